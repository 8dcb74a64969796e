FUZZ_SECONDS ?= 5
FUZZ_TARGETS ?= $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_SUPPORT := $(call objects,tests/fuzz/fuzz.c tests/fuzz/mutate.c tests/sim/world.c \
	$(ROUTER_SOURCES) $(CTL_SOURCES))

.PHONY: fuzz
fuzz: ## fuzz each parser for FUZZ_SECONDS (5); needs clang
	@$(MAKE) --no-print-directory -s -j$(JOBS) -Otarget CC=clang BUILD=$(BUILD)/fuzz CFLAGS='-O1 -g' \
		SANITIZE=fuzzer-no-link,address,undefined $(FUZZ_TARGETS:%=run-fuzz-%)

$(BUILD)/tests/fuzz_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(FUZZ_SUPPORT) $(BUILD)/libcommon.a
	@mkdir -p $(@D)
	@$(LINK) -fsanitize=fuzzer $^ $(CTL_LIBS) -o $@

# The corpus grows from run to run. A fixed seed makes a run from a clean tree much like the last.
run-fuzz-%: $(BUILD)/tests/fuzz_%
	@mkdir -p $(BUILD)/corpus/$*
	@ASAN_OPTIONS=quarantine_size_mb=8:malloc_context_size=6 $< -seed=1 -timeout=60 -max_len=4096 \
		-max_total_time=$(FUZZ_SECONDS) -dict=tests/fuzz/words.dict \
		-artifact_prefix=$(BUILD)/$*- $(BUILD)/corpus/$* tests/fuzz/seeds/$* >$(BUILD)/$*.log 2>&1 \
		|| { grep -av '^#[0-9]*	' $(BUILD)/$*.log | tail -n 80; exit 1; }
	@echo "fuzz $*: $$(grep -a '^Done' $(BUILD)/$*.log)"
