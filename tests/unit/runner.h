/* Each test_*.c defines add_tests; runner.c supplies main. */
#pragma once

#include <check.h>

void add_tests(TCase *tests);
