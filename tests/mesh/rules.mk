# Copies of the programs whose clock a test can set.
CLOCK_STEP := $(BUILD)/tests/clock-step
CLOCK_STEP_PARTS := $(call objects,tests/mesh/clock_step.c) $(BUILD)/libcommon.a

$(CLOCK_STEP)/routerd: $(call objects,$(DAEMON_SOURCES) $(ROUTER_SOURCES)) $(CLOCK_STEP_PARTS)
	@mkdir -p $(@D) && $(LINK) -Wl,--wrap=clock_gettime $^ $(ROUTERD_LINK) -o $@

$(CLOCK_STEP)/ctl: $(call objects,ctl/main.c $(CTL_SOURCES)) $(CLOCK_STEP_PARTS)
	@mkdir -p $(@D) && $(LINK) -Wl,--wrap=clock_gettime $^ $(CTL_LINK) -o $@

mesh: $(CLOCK_STEP)/routerd $(CLOCK_STEP)/ctl

DEBIAN_13 ?= $(BUILD)/debian-13
.PHONY: debian-13
debian-13: all ## run the tests of BIRD and FRR on Debian 13's versions (needs root)
	@tests/packages.sh system
	tests/mesh/ip/debian-13.sh $(DEBIAN_13) env $(PYTEST) $(PYTEST_FLAGS) \
		$(addprefix tests/mesh/ip/test_,daemons.py mismatches.py one_network.py)
