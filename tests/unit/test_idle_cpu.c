#include "ctl/transport/idle_cpu.h"
#include "tests/unit/runner.h"

START_TEST(runnable_processes_are_read_from_the_load_average)
{
    ck_assert_uint_eq(loadavg_runnable("0.20 0.18 0.12 1/80 11206\n"), 1);
    ck_assert_uint_eq(loadavg_runnable("812.50 90.18 7.12 3790/3901 9\n"), 3790);
}
END_TEST

START_TEST(an_unknown_format_holds_nobody_up)
{
    ck_assert_uint_eq(loadavg_runnable(""), 0);
    ck_assert_uint_eq(loadavg_runnable("7.20 7.18 7.12\n"), 0);
    ck_assert_uint_eq(loadavg_runnable("9/80"), 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, runnable_processes_are_read_from_the_load_average);
    tcase_add_test(tests, an_unknown_format_holds_nobody_up);
}
