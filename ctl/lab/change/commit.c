/* One router saves its config atomically. A change of more is first written into a journal,
 *
 *   {"undo": {ROUTER: PATCH}, "added": {ROUTER: true}, "removed": {ROUTER: true}}
 *
 * and then all that can be undone is done: the patches, and the start of new routers. Renaming the
 * journal commits the change, and removals follow. Whoever finds a journal left behind undoes the
 * change, or if it was committed completes it.
 *
 * A sweep's outage lasts for many turns, so it has a journal of its own, which only names it.
 *
 * Undoing must work on a full disk, so a second link keeps each old config in the lab's folder
 * until the end. Nothing waits for the disk: a lab does not outlast its machine's kernel. */
#include "ctl/lab/change/commit.h"

#include "ctl/lab/change/operations.h"
#include "ctl/lab/model/ask.h"
#include "ctl/lab/model/model.h"
#include "ctl/lab/model/turn.h"
#include "ctl/lab/namespaces/hosts_file.h"
#include "ctl/lab/observe/wait.h"
#include "ctl/lab/start/process.h"
#include "ctl/lab/start/up.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

static bool patch_file(struct lab *lab, node_t router, const json_t *patch, struct error *error)
{
    AUTO_FREE char *path = router_file_path(&lab->folder, lab_router_name(lab, router), ".json");
    AUTO(config) old = {0};
    AUTO(config) new = {0};
    bool ok = config_load(path, &old, error) && config_patched(&old, patch, &new, error) &&
              (config_save(path, new.json, false, error) || fail_as(error, EXIT_NO_ANSWER));

    if (ok)
        lab_signal(lab, router, SIGHUP); /* A paused router reloads when it continues. */
    return ok;
}

bool commit_patch(struct lab *lab, node_t router, json_t *patch, struct error *error)
{
    struct machine *machine = lab_machine(lab, router);

    if (machine->transport->delegate)
        return machine->transport->delegate(
            machine, "patch",
            json_pack("{sssO}", "router", lab_router_name(lab, router), "patch", patch), NULL,
            error);
    struct error refusal;
    if (lab_ask(lab, router, json_pack("{sssO}", "request", "configure", "patch", patch), 0, NULL,
                &refusal))
        return true;
    if (refusal.status == EXIT_NO_ANSWER && (lab->was_paused[router] || !lab_pid(lab, router)))
        return patch_file(lab, router, patch, error);
    *error = refusal;
    return false;
}

static bool undo_patch(struct lab *lab, node_t router, json_t *patch, struct error *error)
{
    const char *name = lab_router_name(lab, router);
    int folder = lab->folder.descriptor;
    AUTO(lab_model) model = {0};

    if (renameat(folder, router_file_name(name, KEPT_SUFFIX).text, folder,
                 router_file_name(name, ".json").text) == 0 &&
        lab_presence(lab, router) == ROUTER_PAUSED)
        lab_signal(lab, router, SIGHUP);
    if (!lab_model_read_some(lab, &router, 1, &model, error))
        return false;
    json_auto_t *undone = json_deep_copy(model.configs[router].json);
    json_merge_patch(undone, patch);
    return json_equal(undone, model.configs[router].json) ||
           commit_patch(lab, router, patch, error);
}

/* Goes on after a failure, so that as little as possible is left over. */
static bool end_routers(struct lab *lab, json_t *names, struct error *error)
{
    bool ok = true;

    MEMBER_FOREACH (names, name, unused) {
        node_t router = names_find(&lab->names, name);
        if (router != NO_NODE)
            ok &= lab_end_router(lab, router, error);
    }
    lab_relist(lab);
    return ok;
}

static bool undo(struct lab *lab, const json_t *journal, struct error *error)
{
    lab_relist(lab);
    bool ok = end_routers(lab, json_object_get(journal, "added"), error);
    MEMBER_FOREACH (json_object_get(journal, "undo"), name, patch) {
        node_t router = names_find(&lab->names, name);
        if (router != NO_NODE)
            ok &= undo_patch(lab, router, patch, error);
    }
    return ok;
}

/* A circuit breaks by itself, but its source may be set to try again for ever. */
static void close_circuits(struct lab *lab, const json_t *removed)
{
    json_t **replies;

    lab_ask_all(lab, json_pack("{ss}", "request", "circuits"), &replies, IGNORE_ERROR);
    for (node_t router = 0; replies && router < lab->names.count; router++)
        ITEM_FOREACH (replies[router], index, circuit)
            if (json_object_get(circuit, "reconnections") &&
                json_object_get(removed, json_text_or(circuit, "destination", "")))
                json_decref(lab_try_to_ask(lab, router,
                                           json_pack("{sssO}", "request", "circuit_close", "id",
                                                     json_object_get(circuit, "id"))));
    lab_replies_free(lab, replies);
}

/* It only saves memory, so it does not matter who misses it. */
static void tell_to_forget(struct lab *lab, const json_t *removed)
{
    json_t **replies;

    lab_ask_all(lab, json_pack("{ssso}", "request", "forget", "routers", json_keys(removed)),
                &replies, IGNORE_ERROR);
    lab_replies_free(lab, replies);
}

static bool moves_addresses(const json_t *journal)
{
    MEMBER_FOREACH (json_object_get(journal, "undo"), name, patch)
        if (json_object_get(patch, "ip"))
            return true;
    return json_object_size(json_object_get(journal, "removed")) ||
           json_object_size(json_object_get(journal, "added"));
}

static bool complete(struct lab *lab, const json_t *journal, struct error *error)
{
    json_t *removed = json_object_get(journal, "removed");
    bool ok = true;

    lab_relist(lab);
    if (json_object_size(removed)) {
        close_circuits(lab, removed);
        ok = end_routers(lab, removed, error);
        tell_to_forget(lab, removed);
    }
    return ok && (!moves_addresses(journal) || !hosts_file_exists(lab) ||
                  hosts_file_follow_lab(lab, error));
}

/* The journal stays if the change could not be settled, so that the next command tries again. */
static bool close_journal(const struct lab *lab, const json_t *journal, const char *file, bool ok,
                          struct error *error)
{
    if (!ok) {
        error_locate(error, "a change is half made");
        if (lab->folder.descriptor >= 0)
            error_advise(error, "each command tries again to settle it, until you delete %s/%s",
                         lab->folder.path, file);
        return ok;
    }
    unlinkat(lab->folder.descriptor, file, 0);
    MEMBER_FOREACH (json_object_get(journal, "undo"), name, unused)
        unlinkat(lab->folder.descriptor, router_file_name(name, KEPT_SUFFIX).text, 0);
    return true;
}

static bool write_journal(const struct lab *lab, const json_t *journal, const char *name,
                          struct error *error)
{
    if (lab->folder.descriptor < 0)
        return true;
    int file = openat(lab->folder.descriptor, name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    bool written = (file >= 0 && write_json(file, json_incref((json_t *)journal))) ||
                   fail(error, "cannot write in %s: %s", lab->folder.path, strerror(errno));

    close(file);
    if (!written)
        close_journal(lab, journal, name, true, error);
    return written || fail_as(error, EXIT_NO_ANSWER);
}

static bool set_outage(struct lab *lab, const json_t *outage, bool is_out, struct error *error)
{
    const char *first = item_text(outage, 0);
    const char *second = item_text(outage, 1);
    node_t router;

    if (second) {
        json_auto_t *patch = json_pack("{ss}", "state", is_out ? "down" : "up");

        return lab_set_link(lab, first, second, patch, false, error);
    }
    return lab_find(lab, first, &router, error) &&
           (is_out ? lab_kill_router : lab_start_router)(lab, router, error);
}

bool outage_begin(struct lab *lab, const json_t *outage, struct error *error)
{
    return (!lab->is_reserved || write_journal(lab, outage, OUTAGE_FILE, error)) &&
           set_outage(lab, outage, true, error);
}

bool outage_end(struct lab *lab, const json_t *outage, struct error *error)
{
    return close_journal(lab, outage, OUTAGE_FILE, set_outage(lab, outage, false, error), error);
}

/* As the sweep would have, it waits until the tables no longer show the outage either. */
static bool undo_outage(struct lab *lab, const json_t *outage, struct error *error)
{
    struct machine *machine = lab_machine(lab, names_find(&lab->names, item_text(outage, 0)));
    AUTO(failure) unsettled = {0};

    if (!item_text(outage, 1) && machine != lab->machines[0])
        machine->transport->unlock(machine);
    bool ok = set_outage(lab, outage, false, error);
    if (ok)
        lab_wait(lab, USUAL_TIMEOUT, &unsettled);
    return ok;
}

static bool settle(struct lab *lab, const char *file,
                   bool (*finish)(struct lab *lab, const json_t *journal, struct error *error),
                   struct error *error)
{
    /* One that is cut short had nothing done yet. */
    json_auto_t *journal = lab_read_file(lab, file, NULL);
    bool ok = !journal || finish(lab, journal, error);

    if (journal && ok)
        note("a change that had been cut off is now %s",
             finish == complete ? "completed" : "undone");
    return close_journal(lab, journal, file, ok, error);
}

bool commit_settle_journal(struct lab *lab, struct error *error)
{
    return settle(lab, COMMITTED_FILE, complete, error) && settle(lab, JOURNAL_FILE, undo, error) &&
           (!lab_has_forsaken_outage(lab) || settle(lab, OUTAGE_FILE, undo_outage, error));
}

/* The old links come first: one left by an earlier change must not pass for this one's. A link to a
 * file of the user's is kept as it is, and so undone by its patch alone. */
static bool open_journal(const struct lab *lab, const json_t *journal, struct error *error)
{
    int folder = lab->folder.descriptor;

    MEMBER_FOREACH (json_object_get(journal, "undo"), name, unused) {
        struct file_name kept = router_file_name(name, KEPT_SUFFIX);
        while (linkat(folder, router_file_name(name, ".json").text, folder, kept.text, 0) != 0 &&
               errno == EEXIST && unlinkat(folder, kept.text, 0) == 0)
            continue;
    }
    return write_journal(lab, journal, JOURNAL_FILE, error);
}

struct steps {
    json_t *patches; /* by name */
    json_t *new_configs;
    json_t *journal;
};

static bool take_undoable_steps(struct lab *lab, const struct steps *steps, struct error *error)
{
    struct launch launch = {{-1, -1}};
    bool ok = true;

    MEMBER_FOREACH (steps->patches, name, patch)
        ok = ok && commit_patch(lab, names_find(&lab->names, name), patch, error);
    if (ok && json_array_size(steps->new_configs))
        ok = lab_start_new_routers(lab, steps->new_configs, &launch, error);
    launch_end(&launch, ok);
    return ok;
}

static bool take_steps(struct lab *lab, const struct steps *steps, struct error *error)
{
    const json_t *journal = steps->journal;
    bool reshapes = json_array_size(steps->new_configs) ||
                    json_object_size(json_object_get(journal, "removed"));
    struct error second;

    if (!reshapes && json_object_size(steps->patches) <= 1)
        return take_undoable_steps(lab, steps, error);
    if (!open_journal(lab, journal, error))
        return false;
    if (!take_undoable_steps(lab, steps, error)) {
        if (!close_journal(lab, journal, JOURNAL_FILE, undo(lab, journal, &second), &second))
            note("%s", second.message);
        return false;
    }
    if (!reshapes)
        return close_journal(lab, journal, JOURNAL_FILE, true, error);
    renameat(lab->folder.descriptor, JOURNAL_FILE, lab->folder.descriptor, COMMITTED_FILE);
    return close_journal(lab, journal, COMMITTED_FILE, complete(lab, journal, error), error);
}

static bool add_step(struct steps *steps, const char *name, const json_t *old, json_t *draft,
                     struct error *error)
{
    AUTO(config) checked = {0};

    if (json_is_null(draft)) {
        json_object_set_new(json_object_get(steps->journal, "removed"), name, json_true());
        return true;
    }
    if (json_equal(old, draft))
        return true;
    if (!config_from_json(draft, &checked, error))
        return fail_at(error, "router %s", name);
    if (old) {
        json_object_set_new(steps->patches, name, json_merge_difference(old, draft));
        json_object_set_new(json_object_get(steps->journal, "undo"), name,
                            json_merge_difference(draft, old));
    } else {
        json_array_append(steps->new_configs, draft);
        json_object_set_new(json_object_get(steps->journal, "added"), name, json_true());
    }
    return true;
}

bool commit(struct lab *lab, const struct config *configs, json_t *drafts, bool is_dry_run,
            struct error *error)
{
    struct steps steps = {json_object(), json_array(),
                          json_pack("{s{}s{}s{}}", "undo", "added", "removed")};
    sigset_t endings, before;
    bool valid = true;

    MEMBER_FOREACH (drafts, name, draft) {
        node_t router = names_find(&lab->names, name);
        valid = valid && add_step(&steps, name, router == NO_NODE ? NULL : configs[router].json,
                                  draft, error);
    }
    /* Ctrl-C takes effect when the change is whole. */
    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGHUP);
    sigprocmask(SIG_BLOCK, &endings, &before);
    bool ok = !valid ? false : is_dry_run ? true : take_steps(lab, &steps, error);
    sigprocmask(SIG_SETMASK, &before, NULL);
    json_decref(steps.patches);
    json_decref(steps.new_configs);
    json_decref(steps.journal);
    return ok;
}
