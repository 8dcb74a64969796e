.PHONY: exercise-seeds
EXERCISES ?= 1000
exercise-seeds: all ## judge EXERCISES (1000) seeds of each kind of ctl exercise
	ROUTERD_SEEDS=$(EXERCISES) $(PYTEST) tests/mesh/teaching/test_exercise.py
