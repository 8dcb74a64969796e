#include "ctl/experiment/study/trial.h"

#include "common/base/memory.h"
#include "common/network/scan.h"
#include "ctl/experiment/study/loops.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/clock.h"
#include "ctl/lab/observe/wait.h"

/* The routers' journals; see routerd/control/journal.c. Those of the dead are lost with them. */
struct journals {
    struct lab *lab;
    struct names *names;
    struct scanner scanner;
    uint64_t messages, bytes;
    usec_t changed_at;
    struct hop_changes changes;
    bool lack_hops;
    int status;
    struct error *error;
};

static void read_hops(struct journals *journals, node_t router, const struct token *hops)
{
    const struct token *items[3];
    uint64_t time;

    journals->lack_hops |= !hops;
    TOKEN_FOREACH (change, hops) {
        token_items(change, items, COUNT_OF(items));
        node_t destination = token_node(items[1], journals->names);
        if (destination == NO_NODE || !token_count(items[0], &time))
            continue;
        hop_changes_add(&journals->changes, (usec_t)time, router, destination);
        TOKEN_FOREACH (next, items[2])
            hop_changes_add_hop(&journals->changes, token_node(next, journals->names));
    }
}

static uint64_t number_in(const struct token *object, const char *key)
{
    uint64_t number;

    return token_count(token_member(object, key), &number) ? number : 0;
}

static void take_journal(void *context, const struct answer *answer)
{
    struct journals *journals = context;

    if (journals->status != EXIT_DONE || answer->outcome == ASK_DEAD ||
        answer->outcome == ASK_PAUSED)
        return;
    journals->status = answer_status(journals->lab, answer, journals->error);
    if (journals->status != EXIT_DONE || !journals->names)
        return;
    const struct token *journal = scan(&journals->scanner, answer->text, answer->length);
    usec_t changed_at = (usec_t)number_in(journal, "changed_at");
    journals->messages += number_in(journal, "messages");
    journals->bytes += number_in(journal, "bytes");
    journals->changed_at = changed_at > journals->changed_at ? changed_at : journals->changed_at;
    read_hops(journals, answer->router, token_member(journal, "hops"));
}

static int ask_journals(struct journals *journals, const char *request)
{
    lab_ask_many(journals->lab,
                 &(struct inquiry){.request = request, .take = take_journal, .context = journals});
    scanner_free(&journals->scanner);
    return journals->status;
}

int trial_begin(struct trial *trial, struct error *error)
{
    int status = ask_journals(&(struct journals){.lab = trial->lab, .error = error},
                              "{\"request\":\"journal\",\"begin\":true}");

    trial->began = lab_now(trial->lab);
    return status;
}

/* Nobody can ask an external router whether it is done, and it learns of a death only by its
 * timers. So there the wait goes on until the tables are right, or should long have been. */
int trial_settle(struct trial *trial, struct failure *failure)
{
    usec_t deadline = lab_now(trial->lab) + trial->external_patience;
    int status = lab_wait(trial->lab, trial->timeout, failure);

    while (status == EXIT_DONE && lab_now(trial->lab) < deadline) {
        trial_free(trial);
        status = lab_check(trial->lab, &trial->findings, &failure->error);
        if (status != EXIT_DONE || findings_optimal(&trial->findings))
            break;
        lab_sleep(trial->lab, 10 * MILLISECOND);
        status = lab_wait(trial->lab, trial->timeout, failure);
    }
    return status;
}

int trial_finish(struct trial *trial, json_t *row, struct failure *failure)
{
    struct snapshot *snapshot = &trial->findings.snapshot;
    struct journals journals = {
        .lab = trial->lab, .names = &snapshot->tables.names, .error = &failure->error};
    int status = trial_settle(trial, failure);
    usec_t settled = lab_now(trial->lab), offset = lab_wall_offset(trial->lab);

    trial_free(trial);
    if (status == EXIT_DONE)
        status = lab_check(trial->lab, &trial->findings, &failure->error);
    if (status == EXIT_DONE)
        status = ask_journals(&journals, "{\"request\":\"journal\"}");
    if (status == EXIT_DONE) {
        bool has_loops = !journals.lack_hops;
        struct loops loops = has_loops ? loops_find(snapshot, &journals.changes, settled + offset)
                                       : (struct loops){0};
        usec_t last_change = journals.changed_at - offset - trial->began;
        json_object_update_new(
            row,
            json_pack("{so so sI sI so? so? sb}", "last_change_ms",
                      json_milliseconds(journals.changed_at && last_change > 0 ? last_change : 0),
                      "converged_ms", json_milliseconds(settled - trial->began), "messages",
                      (json_int_t)journals.messages, "bytes", (json_int_t)journals.bytes,
                      "transient_loops", has_loops ? json_integer((json_int_t)loops.count) : NULL,
                      "longest_loop_ms", has_loops ? json_milliseconds(loops.longest) : NULL,
                      "correct", findings_optimal(&trial->findings)));
    }
    hop_changes_free(&journals.changes);
    return status;
}

void trial_free(struct trial *trial)
{
    findings_free(&trial->findings);
    trial->findings = (struct findings){0};
}

struct listing {
    const struct topology *topology;
    const bool *running;
    json_t *outages;
    json_t *skipped;
};

static bool is_external(const struct listing *listing, node_t node)
{
    return listing->topology->nodes[node].external;
}

static bool takes_part(const struct listing *listing, node_t node)
{
    return !listing->running || listing->running[node] || is_external(listing, node);
}

/* For a router, both are that. */
static void list_outage(const struct listing *listing, node_t a, node_t b)
{
    const char *first = topology_name(listing->topology, a);
    const char *second = a == b ? NULL : topology_name(listing->topology, b);
    bool is_beyond_us = is_external(listing, a) && is_external(listing, b);

    if (is_beyond_us)
        note("skipped %s%s%s: ctl has no hold on external routers", first, second ? "–" : "",
             second ? second : "");
    if (takes_part(listing, a) && takes_part(listing, b))
        json_array_append_new(is_beyond_us ? listing->skipped : listing->outages,
                              json_pack("[ss*]", first, second));
}

json_t *outages_list(const struct topology *topology, const bool *running, bool of_links,
                     json_t *skipped)
{
    struct listing listing = {topology, running, json_array(), skipped};

    for (size_t i = 0; of_links && i < topology->link_count; i++)
        if (link_carries(&topology->links[i]))
            list_outage(&listing, topology->links[i].source, topology->links[i].target);
    for (node_t router = 0; !of_links && router < topology->names.count; router++)
        list_outage(&listing, router, router);
    return listing.outages;
}
