# Builds build/routerd and build/ctl. `make help` lists the other targets.
VERSION := 0.1.0

BUILD ?= build
PYTHON ?= /usr/bin/python3
# A folder of real networks for the checks that need them; they say so when they skip.
TOPOLOGIES ?=
CFLAGS ?= -O2 -g
JOBS ?= $(shell nproc)

WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes \
	-Wformat=2 -Wundef -Wvla -Wwrite-strings -Wpointer-arith $(if $(STRICT),-Werror)
HARDENING := -fPIE -fstack-protector-strong -fstack-clash-protection \
	$(if $(SANITIZE),,-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2)
SANITIZERS := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all)
LANGUAGE = -std=c11 -D_GNU_SOURCE -DROUTERD_VERSION='"$(VERSION)"' -I. -I$(BUILD) \
	-isystem /usr/include/libnl3
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(HARDENING) $(SANITIZERS) $(CPPFLAGS) $(CFLAGS)
LINK = $(CC) $(SANITIZERS) $(CFLAGS) -Wl,-z,relro,-z,now,--as-needed,--gc-sections $(LDFLAGS)

sources = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

COMMON_SOURCES := $(call sources,common)
DAEMON_SOURCES := $(wildcard routerd/main.c) $(call sources,routerd/io)
# The router without its I/O: what the daemon, the simulation and the fuzzers all run.
ROUTER_SOURCES := $(filter-out $(DAEMON_SOURCES),$(call sources,routerd))
CTL_SOURCES := $(filter-out ctl/main.c,$(call sources,ctl))
ARCHIVES := $(BUILD)/libctl.a $(BUILD)/librouter.a $(BUILD)/libcommon.a

# Netlink is libnl's, since Debian has libmnl only as a shared library.
ROUTERD_LIBS := -levent_core -ljansson -lsodium -lnl-3 -lutf8proc -lm
CTL_LIBS := -levent_extra -levent_core -ljansson -lsodium -lnl-3 -lutf8proc -lexpat -lyaml -lz -lbz2 -lncursesw -ltinfo -lm

# routerd runs in thousands of copies and ctl in tight loops, and loading shared libraries is much
# of what a start costs. So libraries are linked in where the system has them as archives; ctl keeps
# the shared C library, for iconv. `make STATIC=` links everything dynamically.
have_archives = $(if $(filter-out /%,$(foreach library,$(1),\
	$(shell $(CC) -print-file-name=$(library:-l%=lib%.a)))),,yes)
STATIC ?= $(if $(SANITIZE),,$(call have_archives,$(CTL_LIBS) -lc))
# libevent and libnl refer to these, and they would need shared libraries at run time. routerd never gets there.
NO_RESOLVER := $(foreach name,getaddrinfo getservbyname getprotobynumber getprotobyname,\
	-Wl,--wrap=$(name),--defsym=__wrap_$(name)=abort)
ROUTERD_LINK = $(if $(STATIC),-static-pie $(NO_RESOLVER),-pie) $(ROUTERD_LIBS)
CTL_LINK = -pie $(if $(STATIC),$(patsubst -l%,-l:lib%.a,$(filter-out -lm,$(CTL_LIBS))) -lm,$(CTL_LIBS))

.PHONY: all clean help demo test quick unit mesh mesh-capped layers lint format tidy
all: $(BUILD)/routerd $(BUILD)/ctl ## build routerd and ctl

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(COMPILE) -MMD -MP -c $< -o $@

$(BUILD)/libcommon.a: $(call objects,$(COMMON_SOURCES))
$(BUILD)/librouter.a: $(call objects,$(ROUTER_SOURCES))
$(BUILD)/libctl.a: $(call objects,$(CTL_SOURCES))
$(ARCHIVES):
	@mkdir -p $(@D) && rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/routerd: $(call objects,$(DAEMON_SOURCES) $(ROUTER_SOURCES)) $(BUILD)/libcommon.a
	@echo "link $@"
	@$(LINK) $^ $(ROUTERD_LINK) -o $@

$(BUILD)/ctl: $(call objects,ctl/main.c $(CTL_SOURCES)) $(BUILD)/libcommon.a
	@echo "link $@"
	@$(LINK) $^ $(CTL_LINK) -o $@

# Each file in tests/unit is one Check program.
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/tests/%,$(wildcard tests/unit/test_*.c))
.SECONDARY:
$(BUILD)/tests/test_%: $(BUILD)/obj/tests/unit/test_%.o $(BUILD)/obj/tests/unit/runner.o $(ARCHIVES)
	@mkdir -p $(@D)
	@$(LINK) $^ $(CTL_LIBS) $$(pkg-config --libs check) -o $@

unit: $(UNIT_TESTS) ## run the unit tests
	@set -e; for program in $^; do $$program; done

PYTEST = ROUTERD_BUILD=$(abspath $(BUILD)) TOPOLOGIES=$(abspath $(TOPOLOGIES)) \
	$(PYTHON) -m pytest -q -rs -p no:cacheprovider

mesh: all ## run the tests on real daemons (TOPOLOGIES=DIR adds real networks)
	$(PYTEST) -n 3 tests/mesh $(PYTEST_FLAGS)

mesh-capped: ## run them with the small socket buffers that Linux allowed before 6.18
	@ROUTERD_SOCKET_BUFFER=212992 $(MAKE) --no-print-directory mesh

demo: ## install what is missing, build, and tour a small lab
	@PYTHON=$(PYTHON) tests/packages.sh build web
	@echo "Building routerd and ctl; the log is in $(BUILD)/make.log"
	@mkdir -p $(BUILD)
	@$(MAKE) --no-print-directory -j$(JOBS) all >$(BUILD)/make.log 2>&1 || \
		{ cat $(BUILD)/make.log >&2; exit 1; }
	@PATH="$(abspath $(BUILD)):$$PATH" configs/demo.sh

test: ## install what is missing, build, and run the unit, simulation and mesh tests
	@PYTHON=$(PYTHON) tests/packages.sh build web test
	@$(MAKE) --no-print-directory -j$(JOBS) all $(UNIT_TESTS)
	@$(MAKE) --no-print-directory unit sim mesh

quick: ## run a sample of those tests, in under a minute
	@$(MAKE) --no-print-directory -j$(JOBS) all $(UNIT_TESTS)
	@$(MAKE) --no-print-directory unit sim mesh HISTORIES=200 \
		PYTEST_FLAGS='-m "not large" --one-in=16 --ignore=tests/mesh/ip --ignore=tests/mesh/deployment'

FOLDERS := common routerd ctl tests configs systemd docs .ci
files = $(sort $(shell find $(FOLDERS) -name '$(1)' 2>/dev/null))

format: ## lay out the C code
	clang-format -i $(call files,*.[ch])

# One target a file, so that -j spreads the slow part of the lint. At its default depth of 225,000
# the analyzer alone would take most of the time that CI has.
ANALYZER_NODES ?= 15000
tidy: $(patsubst %.c,$(BUILD)/tidy/%.ok,$(call files,*.c))
$(BUILD)/tidy/%.ok: %.c $(BUILD)/obj/%.o .clang-tidy
	@echo "clang-tidy $<"
	@clang-tidy --quiet $< -- $(LANGUAGE) $(WARNINGS) -fno-caret-diagnostics \
		-Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_NODES)
	@mkdir -p $(@D) && touch $@

layers: ## check that includes point only down the layers
	$(PYTHON) tests/layers.py

lint: layers tidy lint-lua lint-js ## run the formatter's check and every linter
	clang-format --dry-run --Werror $(call files,*.[ch])
	shellcheck .ci/run $(call files,*.sh) $(call files,*.bash)
	$(PYTHON) -m flake8 $(call files,*.py)
	$(PYTHON) -m mypy --strict --cache-dir $(BUILD)/mypy $(wildcard configs/*.py tests/*.py tests/sim/*.py) tests/bench

clean: ## remove everything that was built
	rm -rf $(BUILD)

help: ## list these targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 16

# A folder with targets of its own keeps them beside its files.
include $(call files,rules.mk)
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
