# The benchmark; docs/performance.md has its method and options.
BENCH ?=
RUNS ?= 3
BENCH_FLAGS ?=
BENCH_PACKAGES := bird2 frr babeld

$(BUILD)/tests/relay: $(BUILD)/obj/tests/bench/relay.o
	@mkdir -p $(@D)
	@$(LINK) $^ -o $@

.PHONY: bench bench-packages
bench: all $(BUILD)/tests/relay ## measure against BIRD, FRR and babeld (BENCH=PARTS RUNS=N TOPOLOGIES=DIR)
	@$(PYTHON) -B tests/bench/bench.py --build $(BUILD) --runs $(RUNS) \
		$(if $(TOPOLOGIES),--topologies $(TOPOLOGIES)) $(BENCH_FLAGS) -- $(BENCH)

bench-packages: ## install the benchmark's peers without their services (Debian, as root)
	@tests/bench/install-peers $(BENCH_PACKAGES)
