#include "ctl/cli/demand_options.h"

#include "ctl/cli/topology_options.h"

bool call_demands(const struct call *call, const struct topology *topology, struct demands *demands)
{
    const char *path = option_text(call, "--demands");
    AUTO(read_options) options = {0};
    uint64_t rate = 0;

    *demands = (struct demands){0};
    if (!path)
        return !option_given(call, "--capacity") ||
               fail(call->error, "--capacity goes with --demands");
    if (!option_rate(call, "--capacity", &rate))
        return false;
    bool done = call_read_options(call, &options) &&
                demands_load(path, &options, &topology->names, demands, call->error);
    demands->link_rate = rate;
    return done && demands_check_capacities(demands, topology, call->error);
}

bool call_lab_demands(const struct call *call, struct lab *lab, struct demands *demands)
{
    AUTO(lab_model) model = {0};
    bool ok = !option_given(call, "--demands") || lab_model_read(lab, &model, call->error);

    *demands = (struct demands){0};
    return ok && call_demands(call, &model.topology, demands);
}
