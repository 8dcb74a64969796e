#include "ctl/commands/table.h"

extern const struct command_family lab_family, inspect_family, show_family, check_family,
    why_family, load_family, lookup_family, announce_family, policy_family, change_family,
    process_family, shape_family, route_family, ping_family, traffic_family, circuit_family,
    program_family, step_family, explain_family, observe_family, web_family, draw_family,
    capture_family, course_family, experiment_family, topology_family, examples_family, host_family,
    completion_family;

const struct command_family *const command_families[] = {
    &lab_family,      &inspect_family,  &show_family,    &lookup_family,     &check_family,
    &why_family,      &load_family,     &change_family,  &process_family,    &shape_family,
    &route_family,    &announce_family, &policy_family,  &ping_family,       &traffic_family,
    &circuit_family,  &program_family,  &step_family,    &explain_family,    &observe_family,
    &web_family,      &draw_family,     &capture_family, &course_family,     &experiment_family,
    &topology_family, &examples_family, &host_family,    &completion_family, NULL,
};
