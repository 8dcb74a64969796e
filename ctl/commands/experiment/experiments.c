#include "ctl/commands/experiment/experiments.h"

void print_results(const struct call *call, struct table *table)
{
    if (option_given(call, "--csv"))
        table_print_csv(table);
    else
        table_print(table);
}
