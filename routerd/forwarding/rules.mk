# This test runs whole routers in the simulation's world, and counts their allocations.
$(BUILD)/tests/test_data_plane: $(call objects,tests/unit/test_data_plane.c tests/unit/runner.c \
		tests/sim/world.c $(ROUTER_SOURCES)) $(BUILD)/libcommon.a
	@mkdir -p $(@D)
	@$(LINK) -Wl,--wrap=calloc,--wrap=reallocarray $^ $(ROUTERD_LIBS) \
		$$(pkg-config --libs check) -o $@
