# What users stored with any release must go on working. store.py adds a release's files.
.PHONY: compat
compat: all ## test against the stored files of earlier releases
	$(PYTEST) -n 3 tests/compat $(PYTEST_FLAGS)
