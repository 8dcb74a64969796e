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
    bool has_failed;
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
        struct hop_change *added =
            hop_changes_add(&journals->changes, (usec_t)time, router, destination);
        TOKEN_FOREACH (next, items[2])
            hop_changes_add_hop(&journals->changes, added, token_node(next, journals->names));
    }
}

static void take_journal(void *context, const struct answer *answer)
{
    struct journals *journals = context;

    if (journals->has_failed || answer->outcome == ASK_DEAD || answer->outcome == ASK_PAUSED)
        return;
    journals->has_failed = !answer_check(journals->lab, answer, journals->error);
    if (journals->has_failed || !journals->names)
        return;
    const struct token *journal = scan(&journals->scanner, answer->text, answer->length);
    usec_t changed_at = (usec_t)token_count_or(journal, "changed_at", 0);
    journals->messages += token_count_or(journal, "messages", 0);
    journals->bytes += token_count_or(journal, "bytes", 0);
    journals->changed_at = changed_at > journals->changed_at ? changed_at : journals->changed_at;
    read_hops(journals, answer->router, token_member(journal, "hops"));
}

static bool ask_journals(struct journals *journals, const char *request)
{
    lab_ask_many(journals->lab,
                 &(struct inquiry){.request = request, .take = take_journal, .context = journals});
    scanner_free(&journals->scanner);
    return !journals->has_failed;
}

bool trial_begin(struct trial *trial, struct error *error)
{
    bool ok = ask_journals(&(struct journals){.lab = trial->lab, .error = error},
                           "{\"request\":\"journal\",\"begin\":true}");

    trial->began = lab_now(trial->lab);
    return ok;
}

/* Nobody can ask an external router whether it is done, and it learns of a death only by its
 * timers. So there the wait goes on until the tables are right, or should long have been. */
bool trial_settle(struct trial *trial, bool wants_findings, struct failure *failure)
{
    usec_t deadline = lab_now(trial->lab) + trial->external_patience;

    for (;; lab_sleep(trial->lab, 10 * MILLISECOND)) {
        bool ok = lab_wait(trial->lab, trial->timeout, failure);

        trial->settled = lab_now(trial->lab);
        if (!ok || (trial->settled >= deadline && !wants_findings))
            return ok;
        trial_free(trial);
        ok = lab_check(trial->lab, &trial->findings, &failure->error);
        if (!ok || trial->settled >= deadline || findings_optimal(&trial->findings))
            return ok;
    }
}

bool trial_finish(struct trial *trial, json_t *row, struct failure *failure)
{
    struct snapshot *snapshot = &trial->findings.snapshot;
    struct journals journals = {
        .lab = trial->lab, .names = &snapshot->tables.names, .error = &failure->error};
    bool ok = trial_settle(trial, true, failure);
    usec_t settled = trial->settled, offset = lab_wall_offset(trial->lab);
    ok = ok && ask_journals(&journals, "{\"request\":\"journal\"}");
    if (ok) {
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
    return ok;
}

void trial_free(struct trial *trial)
{
    findings_free(&trial->findings);
    trial->findings = (struct findings){0};
}

json_t *outages_list(const struct topology *topology, const bool *running, bool of_links,
                     json_t *skipped)
{
    json_t *outages = json_array();

    for (node_t i = 0; i < (of_links ? topology->link_count : topology->names.count); i++) {
        node_t a = of_links ? topology->links[i].source : i;
        node_t b = of_links ? topology->links[i].target : i;
        const char *first = topology_name(topology, a);
        const char *second = of_links ? topology_name(topology, b) : NULL;
        bool a_is_external = topology->nodes[a].external,
             b_is_external = topology->nodes[b].external;

        if (of_links && !link_carries(&topology->links[i]))
            continue;
        if (a_is_external && b_is_external) {
            note("skipped %s%s%s: ctl has no hold on external routers", first, second ? "–" : "",
                 second ? second : "");
            json_array_append_new(skipped, json_pack("[ss*]", first, second));
        } else if (!running || ((running[a] || a_is_external) && (running[b] || b_is_external))) {
            json_array_append_new(outages, json_pack("[ss*]", first, second));
        }
    }
    return outages;
}
