/* The model, read from a lab whose routers are stand-ins that answer with given configs. */
#include "common/base/memory.h"
#include "ctl/lab/change/difference.h"
#include "ctl/lab/model/machines.h"
#include "ctl/lab/model/model.h"
#include "ctl/lab/model/plan.h"
#include "tests/unit/runner.h"

static json_t *replies; /* by name; a router whose reply has "dead" is that */
static struct lab lab;
static struct lab_model model;

/* Single quotes stand for double ones. */
static json_t *parse(const char *text)
{
    char *copy = text_copy(text);

    for (char *at = copy; (at = strchr(at, '\''));)
        *at = '"';
    json_t *json = json_loads(copy, 0, NULL);
    free(copy);
    ck_assert_msg(json, "%s", text);
    return json;
}

static void list(struct machine *machine, int begun, struct names *routers)
{
    const char *name;
    json_t *reply;

    (void)machine, (void)begun;
    json_object_foreach (replies, name, reply)
        names_add(routers, name, strlen(name));
}

static void ask(struct machine *machine, int begun, const struct names *names,
                const struct inquiry *inquiry)
{
    (void)machine, (void)begun;
    for (size_t i = 0; i < inquiry->count; i++) {
        json_t *reply = json_object_get(replies, names_text(names, inquiry->routers[i]));
        char *text = json_dumps(reply, 0);
        inquiry->take(inquiry->context,
                      &(struct answer){inquiry->routers[i],
                                       json_object_get(reply, "dead") ? ASK_DEAD : ASK_ANSWERED,
                                       text, strlen(text)});
        free(text);
    }
}

static bool saved_config(struct machine *machine, const char *router, struct config *config,
                         struct error *error)
{
    (void)machine;
    return config_from_json(json_object_get(json_object_get(replies, router), "config"), config,
                            error);
}

static void do_nothing(struct machine *machine)
{
    (void)machine;
}

/* The line A B C, with a merge patch laid over the replies. */
static void read_line(const char *slip)
{
    static const struct transport transport = {.finish_listing = list,
                                               .finish_asking = ask,
                                               .saved_config = saved_config,
                                               .unlock = do_nothing};
    struct machine *machine = allocate(1, sizeof *machine);
    json_t *patch = parse(slip);
    struct error error;

    replies =
        parse("{'A': {'config': {'name': 'A', 'listen': '127.0.0.1:1', 'neighbors': {"
              "    'B': {'address': '127.0.0.1:2'}}}},"
              " 'B': {'config': {'name': 'B', 'listen': '127.0.0.1:2', 'neighbors': {"
              "    'A': {'address': '127.0.0.1:1', 'cost': 3}, 'C': {'address': '127.0.0.1:3'}}}},"
              " 'C': {'config': {'name': 'C', 'listen': '127.0.0.1:3', 'neighbors': {"
              "    'B': {'address': '127.0.0.1:2'}}}}}");
    json_merge_patch(replies, patch);
    json_decref(patch);
    lab = (struct lab){.name = "test", .folder = {-1, text_copy("")}};
    *machine = (struct machine){.transport = &transport, .is_here = true};
    machines_add(&lab, machine);
    ck_assert_msg(lab_model_read(&lab, &model, &error), "%s", error.message);
}

static void forget_line(void)
{
    lab_model_free(&model);
    lab_close(&lab);
    json_decref(replies);
}

#define AT_A(keys) "'config': {'neighbors': {'B': " keys "}}"
#define B_HAS_NOT_MET_A "'B': {'unmet': {'A': true}}"

static const struct {
    const char *slip;
    const char *text; /* NULL: no mismatch */
    enum link_status status;
} slips[] = {
    {"{}", NULL, LINK_UP},
    {"{'A': {" AT_A("{'state': 'cut'}") "}}", NULL, LINK_CUT},
    {"{'A': {" AT_A("{'area': 2}") "}}", "link A–B: area mismatch: A has 2, and B has 0",
     LINK_DOWN},
    {"{'A': {'dead': true, " AT_A("{'area': 2}") "}}", NULL, LINK_UP},
    {"{'A': {" AT_A("null") "}}", "link B–A: neighbour mismatch: B lists A, and A does not list B",
     LINK_DOWN},
    {"{'A': {'unmet': {'B': true}, " AT_A("{'address': '127.0.0.1:9'}") "}, " B_HAS_NOT_MET_A "}",
     "link A–B: address mismatch: A sends to 127.0.0.1:9, and B listens on 127.0.0.1:2", LINK_DOWN},
    /* Through a proxy. */
    {"{'A': {" AT_A("{'address': '127.0.0.1:9'}") "}}", NULL, LINK_UP},
    {"{'A': {'unmet': {'B': true}}, 'B': {'unmet': {'A': true}, 'config': {'listen': "
     "'0.0.0.0:2'}}}",
     NULL, LINK_UP},
    {"{'A': {'unmet': {'b': true}, " AT_A("null, 'b': {'address': '127.0.0.1:2'}") "}}",
     "link A–B: name mismatch: A calls it \"b\", and its name is \"B\"", LINK_DOWN},
    {"{'A': {'key': 'key 12'}}", "link A–B: key mismatch: A has key 12, and B has none", LINK_DOWN},
    {"{'A': {'config': {'settings': {'dead': '8s'}}}}",
     "link A–B: timers mismatch: A has hello=1s dead=8s, and B has hello=1s dead=4s; the link "
     "works "
     "all the same",
     LINK_UP},
    {"{'B': {'mismatches': {'A': {'kind': 'MTU', 'ours': '1500', 'theirs': '9000'}}}}",
     "link B–A: MTU mismatch: B has 1500, and A has 9000", LINK_DOWN},
};

START_TEST(a_slip_is_named_once)
{
    read_line(slips[_i].slip);
    ck_assert_uint_eq(model.mismatch_count, slips[_i].text != NULL);
    if (slips[_i].text) {
        struct mismatch_text said = mismatch_text(&model, model.mismatches);
        ck_assert_str_eq(said.text, slips[_i].text);
    }
    for (size_t i = 0; i < model.topology.link_count; i++) {
        const struct topology_link *link = &model.topology.links[i];
        ck_assert_int_eq(link->status, link->source && link->target ? LINK_UP : slips[_i].status);
    }
    forget_line();
}
END_TEST

START_TEST(one_router_does_not_speak_for_the_lab)
{
    read_line("{'B': {'config': {'settings': {'protocol': 'dv'}}},"
              " 'C': {'config': {'settings': {'protocol': 'dv'}}}}");
    ck_assert_int_eq(model.settings.protocol, PROTOCOL_DV);
    forget_line();
    read_line("{'A': {'config': {'settings': {'protocol': 'dv'}}}, 'B': {'dead': true},"
              " 'C': {'dead': true}}");
    ck_assert_int_eq(model.settings.protocol, PROTOCOL_DV);
    forget_line();
}
END_TEST

START_TEST(a_missing_address_is_the_lowest_that_nobody_has)
{
    read_line("{'C': {'config': {'ip': '10.0.0.1'}}}");
    for (node_t router = 0; router < 3; router++)
        ck_assert_uint_eq(ip_number(&model.ips[router]) & 0xff, (router + 1) % 3 + 1);
    forget_line();
}
END_TEST

static json_t *plan_by_name(void)
{
    json_t *list = plan_configs(&model.topology, false, &(struct error){0}),
           *by_name = json_object();

    for (node_t node = 0; node < json_array_size(list); node++)
        json_object_set(by_name, topology_name(&model.topology, node), json_array_get(list, node));
    json_decref(list);
    return by_name;
}

START_TEST(removing_a_router_changes_nothing_else_of_the_others)
{
    read_line("{'C': {'config': {'leak': true, 'lies': {'B': 2}}}}");
    model_add_extras(&model);
    json_t *before = plan_by_name();
    topology_remove_node(&model.topology, 0);
    json_t *after = plan_by_name();
    json_t *changes = difference_list(before, after, NULL, (const char *[]){"neighbors", NULL});
    json_t *expected =
        parse("[{'change': 'remove', 'link': ['A', 'B']}, {'change': 'remove', 'router': 'A'}]");

    ck_assert(json_equal(changes, expected));
    ck_assert_str_eq(json_text_or(json_object_get(after, "C"), "ip", ""), "10.0.0.3");
    ck_assert(json_is_true(json_object_get(json_object_get(after, "C"), "leak")));
    json_decref(before);
    json_decref(after);
    json_decref(changes);
    json_decref(expected);
    forget_line();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_slip_is_named_once, 0, COUNT_OF(slips));
    tcase_add_test(tests, one_router_does_not_speak_for_the_lab);
    tcase_add_test(tests, a_missing_address_is_the_lowest_that_nobody_has);
    tcase_add_test(tests, removing_a_router_changes_nothing_else_of_the_others);
}
