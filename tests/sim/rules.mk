HISTORIES ?= 2000
SIM_OBJECTS := $(call objects,$(wildcard tests/sim/*.c) $(ROUTER_SOURCES) \
	ctl/lab/observe/convergence.c ctl/lab/observe/settling.c common/lab/quiet.c)

$(BUILD)/tests/sim: $(SIM_OBJECTS) $(BUILD)/libcommon.a
	@mkdir -p $(@D)
	@$(LINK) $^ $(ROUTERD_LINK) -o $@

# These unit tests run several routers.
LINE_TESTS := $(addprefix $(BUILD)/tests/test_,ospf ripv2 ip_routing)
$(LINE_TESTS): $(call objects,tests/unit/line.c)
$(LINE_TESTS) $(BUILD)/tests/test_silence $(BUILD)/tests/test_slow_links: \
		$(BUILD)/tests/%: $(BUILD)/obj/tests/unit/%.o \
		$(call objects,tests/unit/runner.c tests/sim/world.c $(ROUTER_SOURCES)) $(BUILD)/libcommon.a
	@mkdir -p $(@D)
	@$(LINK) $(filter %.o,$^) $(BUILD)/libcommon.a $(ROUTERD_LIBS) $$(pkg-config --libs check) -o $@

.PHONY: sim soak planted
sim: $(BUILD)/tests/sim ## run HISTORIES (2,000) random histories of faults in simulation
	$< --jobs $(JOBS) --histories $(HISTORIES)

soak: $(BUILD)/tests/sim ## run 100,000 of them
	$< --jobs $(JOBS) --histories 100000

planted: $(BUILD)/tests/sim ## plant known bugs in copies of the source; the simulation must catch each
	@$(PYTHON) tests/sim/planted.py --sim $< --jobs $(JOBS) --compiler "$(COMPILE)" \
		--libraries "$(ROUTERD_LIBS)" $(SIM_OBJECTS) $(BUILD)/libcommon.a
