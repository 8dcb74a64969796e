#include "ctl/judge/why.h"

#include "common/base/memory.h"
#include "ctl/lab/model/turn.h"

#include <stdarg.h>

enum { PATH_ENDS_TOLD = 8 };

void question_say(struct question *question, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    json_array_append_new(json_object_get(question->answer, "text"),
                          json_vsprintf(format, arguments));
    va_end(arguments);
}

void question_cite(struct question *question, const char *opening, const struct cause *cause)
{
    AUTO(buffer) clause = {0};

    cause_describe(&question->snapshot, cause, &clause);
    question_say(question, "%s%s.", opening, clause.data);
}

char *question_path(const struct question *question)
{
    struct buffer text = {0};

    for (size_t i = 0; i < question->length; i++) {
        if (i == PATH_ENDS_TOLD && question->length > 3 * PATH_ENDS_TOLD) {
            i = question->length - PATH_ENDS_TOLD;
            buffer_printf(&text, " → (%zu more)", i - PATH_ENDS_TOLD);
        }
        buffer_printf(&text, "%s%s", i ? " → " : "", question_name(question, question->path[i]));
    }
    return text.data;
}

/* Packets for a router's address may be taken by another that announces it. */
static bool arrives(const struct question *question)
{
    const struct way *way = &question->walk.ways[question->source];

    return way->fate == FATE_ARRIVES &&
           (question->walk.destination == NO_NODE || way->end == question->walk.destination);
}

static node_t next_astray(const struct walk *walk, node_t router)
{
    size_t count;
    const node_t *via = walk_next_hops(walk, router, &count);

    while (!walk_link(walk, router, *via) || walk->ways[*via].end == walk->destination)
        via++;
    return *via;
}

static void find_path(struct question *question)
{
    const struct walk *walk = &question->walk;
    const node_t *path = walk_path(walk, question->source, &question->length);

    question->path = allocate(walk->graph->node_count + 1, sizeof *question->path);
    memcpy(question->path, path, question->length * sizeof *path);
    if (arrives(question) || walk->ways[question->source].fate != FATE_ARRIVES)
        return;
    question->length = 1;
    for (node_t at = question->source; walk->ways[at].route;)
        question->path[question->length++] = at = next_astray(walk, at);
}

/* With `is_brief`, only the routers that the packets can meet are asked. */
static bool follow(struct question *question, const char *destination, bool is_brief,
                   struct error *error)
{
    struct snapshot *snapshot = &question->snapshot;

    walk_end(&question->walk);
    question->walk = (struct walk){0};
    snapshot_free(snapshot);
    if (!(is_brief
              ? lab_snapshot_from(question->lab, question->source, destination, snapshot, error)
              : lab_snapshot(question->lab, destination, snapshot, error)))
        return false;
    if (settings_count_hops(&snapshot->model.settings))
        graph_count_hops(&snapshot->graph);
    walk_begin(&question->walk, snapshot);
    walk_to_target(&question->walk);
    return true;
}

bool lab_why(struct lab *lab, const char *source, const char *destination, json_t **answer,
             struct error *error)
{
    struct question question = {.lab = lab};

    lab_keep_still(lab);
    bool ok = lab_find(lab, source, &question.source, error) &&
              follow(&question, destination, true, error) &&
              (arrives(&question) || !question.snapshot.is_partial ||
               follow(&question, destination, false, error));
    if (ok) {
        find_path(&question);
        question.answer =
            json_pack("{sbsos[]}", "arrives", arrives(&question), "path",
                      snapshot_names(&question.snapshot, question.path, question.length), "text");
        (arrives(&question) ? explain_route : explain_loss)(&question);
    }
    lab_end_turn(lab);
    *answer = question.answer;
    free(question.path);
    walk_end(&question.walk);
    snapshot_free(&question.snapshot);
    return ok;
}

/* Nothing can be said of packets that leave our sight. */
static bool tell_loss(const json_t *answer, const char *opening, struct buffer *out)
{
    const json_t *text = json_object_get(answer, "text");

    if (strcmp(json_text_or(answer, "cause", "unseen"), "unseen") == 0)
        return false;
    buffer_add_text(out, opening);
    for (size_t i = 0; i < json_array_size(text); i++)
        buffer_printf(out, "%s ", item_text(text, i));
    buffer_printf(out, "Try: %s", json_text_or(answer, "command", ""));
    return true;
}

json_t *lab_why_no_reply(struct lab *lab, const char *source, const char *destination)
{
    struct buffer out = {0};
    json_auto_t *there = NULL;
    json_auto_t *back = NULL;

    lab_why(lab, source, destination, &there, IGNORE_ERROR);
    const json_t *path = json_object_get(there, "path");
    if (member_is_true(there, "arrives"))
        lab_why(lab, item_text(path, json_array_size(path) - 1), source, &back, IGNORE_ERROR);
    if (!tell_loss(there, "", &out))
        tell_loss(back, "The packets arrive, but their replies do not. ", &out);
    return out.length ? json_of_buffer(&out) : NULL;
}
