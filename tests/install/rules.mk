.PHONY: install-test
install-test: all ## test installing, the package, the units and the manuals (some need root)
	$(PYTEST) tests/install $(PYTEST_FLAGS)
