# The page of `ctl web` is built into ctl, together with d3 (version 5 or 7) where there is one.
# D3=FILE names a copy, and is remembered for a later `make install`. D3= builds without.
D3_CHOICE := $(BUILD)/web/d3.path
D3_FOLDERS := /usr/share/nodejs /usr/lib/node_modules /usr/local/lib/node_modules
ifeq ($(origin D3),undefined)
D3 := $(firstword $(wildcard $(file <$(D3_CHOICE)) $(D3_FOLDERS:%=%/d3/dist/d3.min.js)))
endif
PAGE_FOLDER := ctl/web/page
PAGE_FILES := $(wildcard $(PAGE_FOLDER)/*)

# Link-time optimisation would put off the assembler until the link, where it cannot find page.bin.
$(BUILD)/obj/ctl/web/assets.o: override CFLAGS += -fno-lto
$(BUILD)/obj/ctl/web/assets.o: $(BUILD)/web/page.bin

.PHONY: d3-choice
$(D3_CHOICE): d3-choice
	@test -z '$(D3)' || test -f '$(D3)' || { echo "D3=$(D3): no such file" >&2; exit 1; }
	@mkdir -p $(@D) && echo '$(abspath $(D3))' | cmp -s - $@ || echo '$(abspath $(D3))' >$@

$(BUILD)/web/page.bin: $(PAGE_FILES) $(PAGE_FOLDER) $(D3_CHOICE) $(wildcard $(D3)) ctl/web/rules.mk
	@test -n '$(D3)' || echo 'building without d3, which only "ctl web" needs'
	@set -e; pack() { printf '%s\0' "$$1"; cat "$$2"; printf '\0'; }; \
		{ for file in $(PAGE_FILES); do pack "$${file##*/}" "$$file"; done; \
		$(if $(D3),pack d3.js $(D3);) } >$@.new
	@mv $@.new $@

# Debian has d3 5 and other systems have 7, so the tests try both.
D3_7 := $(BUILD)/web/d3-7/package/dist/d3.min.js
D3_7_SHA256 := 7e36605710a2ba54846797c8c6d888911341b215ae53257dc32a49a0b824355e
$(D3_7):
	@mkdir -p $(BUILD)/web/d3-7 && cd $(BUILD)/web/d3-7 && \
		timeout 60 npm pack --silent --ignore-scripts d3@7.9.0 >/dev/null && \
		echo '$(D3_7_SHA256)  d3-7.9.0.tgz' | sha256sum --quiet -c && \
		tar -xzmf d3-7.9.0.tgz package/dist/d3.min.js || \
		echo 'npm could not fetch d3 7, so the tests with it will be skipped' >&2

.PHONY: browser lint-js
browser: all $(D3_7) ## test the web page in headless Chromium
	D3_7=$(abspath $(D3_7)) $(PYTEST) tests/browser $(PYTEST_FLAGS)

lint-js: ## lint the web page's JavaScript
	NODE_PATH=/usr/share/nodejs eslint --format unix --max-warnings 0 ctl/web/page
