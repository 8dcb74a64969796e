#include "ctl/commands/experiment/experiments.h"

#include <stdio.h>
#include <unistd.h>

int own_lab_begin(const struct call *call, struct own_lab *own)
{
    struct lab_folder folder;
    struct error error;

    own->call = *call;
    own->call.json = false;
    snprintf(own->name, sizeof own->name, "%s-%d", call->command->name, (int)getpid());
    if (!option_given(call, "--lab"))
        own->call.lab_name = own->name;
    enum folder_result result = lab_folder_open(&folder, own->call.lab_name, false, &error);
    bool is_live = result == FOLDER_OPEN && lab_folder_is_live(&folder);
    lab_folder_close(&folder);
    if (result == FOLDER_REFUSED)
        return bad_input(call, &error);
    return !is_live ? EXIT_DONE
                    : complain(call, EXIT_USAGE,
                               "lab \"%s\" is running, and %s needs one of its own; "
                               "leave --lab out",
                               own->call.lab_name, call->command->name);
}

void print_results(const struct call *call, struct table *table)
{
    if (option_given(call, "--csv"))
        table_print_csv(table);
    else
        table_print(table);
}
