.PHONY: scaling
scaling: $(BUILD)/ctl ## measure how ctl convert grows with its input
	$(PYTHON) tests/scaling/convert.py $(BUILD)/ctl
