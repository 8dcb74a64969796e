# The starters and the stages are built into ctl, so that grading needs no installed files.
COURSE_FILES := $(sort $(wildcard configs/course/router.* configs/course/stages/*.scenario))

# Link-time optimisation would put off the assembler until the link, where it cannot find pack.bin.
$(BUILD)/obj/ctl/experiment/grading/pack.o: override CFLAGS += -fno-lto
$(BUILD)/obj/ctl/experiment/grading/pack.o: $(BUILD)/course/pack.bin

$(BUILD)/course/pack.bin: $(COURSE_FILES) configs/course/stages
	@mkdir -p $(@D)
	@set -e; for file in $(COURSE_FILES); do \
		printf '%s\0' "$${file##*/}"; cat "$$file"; printf '\0'; done >$@.new
	@mv $@.new $@

.PHONY: grade-soak
GRADINGS ?= 50
grade-soak: all ## grade each reference solution GRADINGS (50) times while every core is busy
	ROUTERD_GRADINGS=$(GRADINGS) $(PYTEST) tests/mesh/teaching/test_grade.py -k "busy_machine or usual_mistake"

.PHONY: grade-mutants
MUTANTS ?= 200
grade-mutants: all ## grade MUTANTS (200) mutants of the reference solutions; none that is wrong may pass
	ROUTERD_MUTANTS=$(MUTANTS) $(PYTEST) tests/mesh/teaching/test_mutants.py

.PHONY: diagrams
diagrams: all ## draw the guided exercises' diagrams again: images/NAME.svg shows configs/NAME.json
	@set -e; for name in $$(sed -n 's|.*](images/\(.*\)\.svg).*|\1|p' docs/labs/*.md | sort -u); do \
		$(BUILD)/ctl draw configs/$$name.json -o docs/labs/images/$$name.svg; done
