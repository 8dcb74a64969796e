#include "ctl/lab/observe/programs.h"

#include "ctl/lab/model/ask.h"

struct gathering {
    const struct lab *lab;
    json_t *states;
};

/* A router with a built-in protocol refuses the request. */
static void take_state(void *context, const struct answer *answer)
{
    const struct gathering *gathering = context;
    json_auto_t *state = answer_json(answer);

    if (json_object_get(state, "answers"))
        json_object_set(gathering->states, lab_router_name(gathering->lab, answer->router), state);
}

json_t *lab_program_states(struct lab *lab)
{
    struct gathering gathering = {lab, json_object()};

    lab_ask_many(lab, &(struct inquiry){.request = "{\"request\":\"routing_program\"}",
                                        .take = take_state,
                                        .context = &gathering});
    return gathering.states;
}

const char *first_failed_program(json_t *states)
{
    const char *first = NULL;
    json_int_t earliest = NEVER;

    MEMBER_FOREACH (states, router, state) {
        json_int_t failed_at = member_count(state, "failed_at");
        if (json_text_or(state, "failure", NULL) && failed_at < earliest) {
            earliest = failed_at;
            first = router;
        }
    }
    return first;
}

bool lab_report_failed_program(struct lab *lab, struct failure *failure)
{
    json_auto_t *states = lab_program_states(lab);
    const char *router = first_failed_program(states);
    const char *told = json_text_or(router ? json_object_get(states, router) : NULL, "failure",
                                    "a router's program has failed");
    const char *rest = strchrnul(told, '\n');

    error_set(&failure->error, "%.*s", (int)(rest - told), told);
    if (*rest)
        buffer_printf(&failure->lines, "%s\n", rest + 1);
    failure->facts = json_pack("{ssss?}", "error", told, "router", router);
    return fail_as(&failure->error, EXIT_REFUSED);
}
