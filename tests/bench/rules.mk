# The benchmark; docs/performance.md has its method and options.
BENCH ?=
RUNS ?= 3
BENCH_FLAGS ?=
# The build folder of another checkout, which the part "scale" then measures in turns with this one.
OTHER_BUILD ?=
BENCH_PACKAGES := bird2 frr babeld libns3-dev g++

$(BUILD)/tests/relay: $(BUILD)/obj/tests/bench/relay.o
	@mkdir -p $(@D)
	@$(LINK) $^ -o $@

# Linked as routerd is, since every mapping of a shared library makes a fork slower.
$(BUILD)/tests/floor: $(BUILD)/obj/tests/bench/floor.o
	@mkdir -p $(@D)
	@$(LINK) $^ $(if $(STATIC),-static-pie) -o $@

NS3_RIP := $(if $(wildcard /usr/include/ns3/rip.h),$(BUILD)/tests/ns3_rip)
$(BUILD)/tests/ns3_rip: tests/bench/ns3_rip.cc
	@mkdir -p $(@D)
	@$(CXX) -O2 -std=c++17 $< $(addprefix -lns3-,internet point-to-point network core) -o $@

.PHONY: bench bench-packages
bench: all $(BUILD)/tests/relay $(BUILD)/tests/floor $(NS3_RIP) ## measure against BIRD, FRR, babeld and ns-3 (BENCH=PARTS RUNS=N TOPOLOGIES=DIR)
	@$(PYTHON) -B tests/bench/bench.py --build $(BUILD) --runs $(RUNS) \
		$(if $(TOPOLOGIES),--topologies $(TOPOLOGIES)) $(if $(OTHER_BUILD),--other-build $(OTHER_BUILD)) \
		$(BENCH_FLAGS) -- $(BENCH)

bench-packages: ## install the benchmark's peers without their services (Debian, as root)
	@tests/bench/install-peers $(BENCH_PACKAGES)
