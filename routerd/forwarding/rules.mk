# These tests run whole routers in the simulation's world. One counts their allocations.
$(BUILD)/tests/test_data_plane: WRAP := -Wl,--wrap=calloc,--wrap=reallocarray
$(addprefix $(BUILD)/tests/test_,data_plane emulation circuits): $(BUILD)/tests/%: \
		$(BUILD)/obj/tests/unit/%.o $(call objects,tests/unit/flows.c tests/unit/runner.c \
		tests/sim/world.c $(ROUTER_SOURCES)) $(BUILD)/libcommon.a
	@mkdir -p $(@D)
	@$(LINK) $(WRAP) $^ $(ROUTERD_LIBS) $$(pkg-config --libs check) -o $@
