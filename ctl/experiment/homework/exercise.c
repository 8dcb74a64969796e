#include "ctl/experiment/homework/drawing.h"
#include "ctl/experiment/lecture/explain.h"
#include "ctl/experiment/lecture/rounds.h"
#include "ctl/lab/change/operations.h"
#include "ctl/lab/observe/wait.h"
#include "ctl/lab/start/process.h"
#include "ctl/lab/start/up.h"
#include "ctl/task/interrupt.h"
#include "ctl/topology/formats/read.h"

const char *const exercise_words[] = {"dijkstra", "distance-vector", "longest-match", NULL};

/* Far more than any of these networks needs to start. */
enum { ROUNDS_TO_SETTLE = 100 };

static bool read_network(const json_t *network, struct topology *topology, struct error *error)
{
    AUTO(buffer) text = {0};

    buffer_add_json(&text, network);
    return topology_read(text.data, text.length, &(struct read_options){.file = "exercise"},
                         topology, NULL, error);
}

static void copy_key(json_t *to, const json_t *from, const char *key)
{
    json_object_set(to, key, json_object_get(from, key));
}

static bool work_dijkstra_key(struct exercise *exercise, struct error *error)
{
    json_auto_t *key = NULL;
    bool is_worked = explain_topology(
        &exercise->topology, &(struct question){.method = DIJKSTRA, .router = "A"}, &key, error);

    copy_key(exercise->json, key, "routes");
    if (exercise->kind == EXERCISE_DIJKSTRA) {
        copy_key(exercise->json, key, "routers");
        copy_key(exercise->json, key, "steps");
    }
    return is_worked;
}

static bool step_through_change(struct lab *lab, json_t *question, struct failure *failure)
{
    const json_t *change = json_object_get(question, "change");
    struct stepping stepping = {
        .rounds = ROUNDS_TO_SETTLE, .until_settled = true, .timeout = USUAL_TIMEOUT};
    json_auto_t *patch = json_pack("{sO}", "cost", json_object_get(change, "cost"));
    json_auto_t *start = NULL, *key = NULL;
    bool ok = lab_step(lab, &stepping, &start, failure);

    stepping.destination = json_text_or(question, "destination", "");
    ok = ok &&
         lab_set_link(lab, json_text_or(change, "source", ""), json_text_or(change, "target", ""),
                      patch, false, &failure->error) &&
         lab_step(lab, &stepping, &key, failure);
    /* The later rounds are about other destinations. */
    json_t *rounds = json_array();
    ITEM_FOREACH (json_object_get(key, "rounds"), i, round) {
        json_array_append_new(rounds, json_pack("{sIsO}", "round", (json_int_t)i + 1, "routes",
                                                json_object_get(round, "routes")));
        if (json_array_size(json_object_get(round, "changes")) == 0)
            break;
    }
    copy_key(question, key, "start");
    json_object_set_new(question, "rounds", rounds);
    return ok;
}

/* Takes over the network, which is as before the change. */
static bool work_rounds_key(json_t *network, json_t *question, const char *name,
                            struct failure *failure)
{
    struct up_options options = {.is_virtual = true, .waits = true, .timeout = USUAL_TIMEOUT};
    AUTO(topology) topology = {0};
    struct lab lab;

    json_object_set_new(network, "settings",
                        json_pack("{ssssss}", "protocol", "dv", "horizon", "off", "stepped", "on"));
    bool ok = read_network(network, &topology, &failure->error) &&
              lab_up(name, &topology, &options, &lab, failure);
    if (ok) {
        ok = step_through_change(&lab, question, failure);
        lab_tear_down(&lab);
        lab_close(&lab);
    }
    interrupt_pass_on();
    json_decref(network);
    return ok;
}

static bool ask_of_change(struct sketch before, const struct change *change, json_t *question,
                          const char *lab, struct failure *failure)
{
    size_t a = change->ends[0], b = change->ends[1];

    json_object_set_new(question, "change",
                        json_pack("{sososisi}", "source", sketch_name(a), "target", sketch_name(b),
                                  "before", change->before, "cost", before.costs[a][b]));
    json_object_set_new(question, "destination", sketch_name(change->destination));
    before.costs[a][b] = before.costs[b][a] = change->before;
    return work_rounds_key(sketch_to_json(&before), question, lab, failure);
}

bool exercise_make(struct exercise *exercise, const char *lab, struct failure *failure)
{
    struct random random = {random_mix(exercise->seed) + (uint64_t)exercise->kind};
    json_t *question = exercise->json =
        json_pack("{sssIss}", "exercise", exercise_words[exercise->kind], "seed",
                  (json_int_t)exercise->seed, "router", "A");
    bool is_of_prefixes = exercise->kind == EXERCISE_LONGEST_MATCH;
    struct sketch sketch = {0};
    struct change change = {0};

    if (exercise->kind == EXERCISE_DIJKSTRA)
        draw_network(&random, exercise->routers, &sketch);
    else if (!is_of_prefixes)
        draw_change(&random, exercise->routers, &sketch, &change);
    json_t *network = is_of_prefixes ? draw_lookups(&random, exercise->routers, question)
                                     : sketch_to_json(&sketch);
    json_object_set_new(question, "topology", network);
    if (!read_network(network, &exercise->topology, &failure->error) ||
        (!is_of_prefixes && !work_dijkstra_key(exercise, &failure->error)))
        return false;
    return exercise->kind != EXERCISE_DISTANCE_VECTOR ||
           ask_of_change(sketch, &change, question, lab, failure);
}

void exercise_free(struct exercise *exercise)
{
    topology_free(&exercise->topology);
    json_decref(exercise->json);
}
