/* Scenario files. They are only read, never run. */
#include "ctl/commands/table.h"
#include "ctl/experiment/scenario.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct scenario scenario = {.runner =
                                    call_runner(&(struct call){.families = command_families})};
    struct error error = {0};

    if (!scenario_read((const char *)data, size, "input", &scenario, &error))
        require(strstr(error.message, "input") != NULL, "an error names no file", error.message);
    scenario_free(&scenario);
    return 0;
}
