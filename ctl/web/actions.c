#include "ctl/web/actions.h"

#include "common/base/memory.h"
#include "ctl/task/child.h"
#include "ctl/web/edits.h"
#include "ctl/web/reply.h"

#include <event2/buffer.h>
#include <event2/event.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { ACTIONS_MAX = 32, OUTCOMES_KEPT = 256, NOTES_MAX_BYTES = 8192 };

/* Nothing here reads or writes a file, names another lab, or reaches beyond this one. */
static const char *const changing[] = {"kill", "start", "pause",  "resume", "link", "cost",
                                       "step", "add",   "remove", "apply",  NULL};
static const char *const others[] = {"show",    "check", "why",  "ping", "vc",
                                     "traffic", "move",  "save", "wait", NULL};
static const char *const options[] = {"--count", "--duration", "--as",   "--area", "--relation",
                                      "--cost",  "--delay",    "--loss", "--rate", NULL};

struct action {
    struct server *server; /* NULL: the slot is free */
    size_t job;
    bool is_edit;
    bool as_text;
    json_t *patches; /* for "apply"; only the child has them */
    struct child child;
    struct event *exited;
    int notes;
};

/* False if the page may not ask for this. Arguments follow "--", so no name can be an option. */
static bool read_command(json_t *body, struct words *words)
{
    const char *command = json_text_or(body, "command", "");

    words_add(words, command);
    MEMBER_FOREACH (json_object_get(body, "options"), name, value) {
        if (!text_is_among(name, options) || !json_is_string(value))
            return false;
        AUTO_FREE char *option = text_format("%s=%s", name, json_string_value(value));
        words_add(words, option);
    }
    words_add(words, "--");
    ITEM_FOREACH (json_object_get(body, "arguments"), index, value) {
        if (!json_is_string(value))
            return false;
        words_add(words, json_string_value(value));
    }
    return text_is_among(command, changing) || text_is_among(command, others);
}

/* NULL if the page may not ask for these. */
static json_t *read_patches(const struct server *server, json_t *body)
{
    json_t *patch = json_object_get(body, "patch"), *jobs = json_object_get(body, "undo");
    json_auto_t *patches = edits_are_harmless(patch) ? json_pack("[O]", patch) : json_array();

    ITEM_FOREACH (jobs, i, job) {
        json_t *inverse = json_array_get(server->inverses, (size_t)json_integer_value(job));
        json_array_append(patches, json_is_object(inverse) ? inverse : NULL);
    }
    return json_array_size(patches) == (jobs ? json_array_size(jobs) : 1) ? json_incref(patches)
                                                                          : NULL;
}

/* The result is {"result": the command's, "inverse": the patch that takes it back}. */
static bool edit(const struct action *action, struct lab *lab, char *const *words, json_t **result,
                 struct failure *failure)
{
    const struct runner *runner = &action->server->runner;
    json_auto_t *before = edits_read_parts(lab);
    json_t *own = NULL;
    bool ok = action->patches ? edits_apply(lab, action->patches, &own, &failure->error)
                              : runner->run(runner, lab->name, words, &own, failure);
    json_auto_t *after = ok && before ? edits_read_parts(lab) : NULL;

    *result = json_pack("{so? so*}", "result", own, "inverse",
                        after ? json_merge_difference(after, before) : NULL);
    return ok;
}

/* In the child. */
static bool perform(const struct runner *own, const char *name, char *const *words, json_t **result,
                    struct failure *failure)
{
    const struct action *action = own->commands;
    const struct runner *runner = &action->server->runner;
    struct lab lab;

    if (action->as_text)
        dup2(STDERR_FILENO, STDOUT_FILENO);
    if (!action->is_edit)
        return runner->run(runner, name, words, action->as_text ? NULL : result, failure);
    if (!lab_open(name, LAB_EVEN_DEAD, &lab, &failure->error))
        return false;
    bool ok = edit(action, &lab, words, result, failure);
    lab_close(&lab);
    return ok;
}

/* Whole lines, as many as fit. */
static json_t *read_notes(int file)
{
    char notes[NOTES_MAX_BYTES];
    ssize_t length = pread(file, notes, sizeof notes, 0);
    const char *end = length > 0 ? memrchr(notes, '\n', (size_t)length) : NULL;

    return json_stringn(notes, end ? (size_t)(end - notes) : 0);
}

static void finish(struct action *action)
{
    struct server *server = action->server;
    json_auto_t *result = NULL;
    int status = child_finish(&action->child, &result);

    json_array_set(server->inverses, action->job,
                   action->is_edit ? json_object_get(result, "inverse") : NULL);
    json_array_set_new(server->outcomes, action->job,
                       json_pack("{si sO? so?}", "status", status, "result",
                                 action->is_edit ? json_object_get(result, "result") : result,
                                 "notes", read_notes(action->notes)));
    if (action->job > OUTCOMES_KEPT)
        json_array_set(server->outcomes, action->job - OUTCOMES_KEPT, json_null());
    if (action->exited) {
        int pidfd = event_get_fd(action->exited);
        event_free(action->exited);
        close(pidfd);
    }
    close(action->notes);
    action->server = NULL;
}

static void on_exited(evutil_socket_t pidfd, short what, void *action)
{
    (void)pidfd, (void)what;
    finish(action);
}

static void run(struct action *action, struct evhttp_request *request, const struct words *words)
{
    struct server *server = action->server;
    struct child_task task = {.runner = {.run = perform, .commands = action},
                              .lab = server->monitor.lab->name,
                              .words = words->list,
                              .capture = true,
                              .notes = action->notes};
    struct error error;

    if (!child_start(&action->child, &task, &error)) {
        reply_error(request, HTTP_SERVUNAVAIL, error.message);
        close(action->notes);
        action->server = NULL;
        return;
    }
    json_array_append_new(server->outcomes, json_object());
    json_array_append(server->inverses, json_null());
    reply_json(request, json_pack("{sI}", "job", (json_int_t)action->job));
    int pidfd = (int)syscall(SYS_pidfd_open, action->child.pid, 0);
    if (pidfd < 0)
        finish(action);
    else
        event_add(action->exited = event_new(server->base, pidfd, EV_READ, on_exited, action),
                  NULL);
}

void action_begin(struct server *server, struct evhttp_request *request)
{
    struct evbuffer *input = evhttp_request_get_input_buffer(request);
    json_auto_t *body =
        json_loadb((const char *)evbuffer_pullup(input, -1), evbuffer_get_length(input), 0, NULL);
    const char *command = json_text_or(body, "command", "");
    bool applies = strcmp(command, "apply") == 0;
    json_auto_t *patches = applies ? read_patches(server, body) : NULL;
    struct action *action = server->actions;
    AUTO(words) words = {0};

    while (action < server->actions + ACTIONS_MAX && action->server)
        action++;
    if (!read_command(body, &words) || (applies && !patches)) {
        reply_error(request, HTTP_BADREQUEST, "that is not a command that the page may run");
    } else if (action == server->actions + ACTIONS_MAX) {
        reply_error(request, HTTP_SERVUNAVAIL, "too many commands are running; try again soon");
    } else {
        if (text_is_among(command, changing))
            monitor_end_change(&server->monitor);
        *action = (struct action){server,
                                  json_array_size(server->outcomes),
                                  .is_edit = applies || member_is_true(body, "can_undo"),
                                  .as_text = member_is_true(body, "as_text"),
                                  .patches = patches,
                                  .notes = memfd_create("notes", MFD_CLOEXEC)};
        run(action, request, &words);
    }
}

/* Jobs count from 1. */
void actions_begin(struct server *server)
{
    server->actions = allocate(ACTIONS_MAX, sizeof *server->actions);
    server->outcomes = json_pack("[n]");
    server->inverses = json_pack("[n]");
}

void actions_end(struct server *server)
{
    for (struct action *each = server->actions; each < server->actions + ACTIONS_MAX; each++) {
        if (each->server) {
            kill(each->child.pid, SIGTERM);
            finish(each);
        }
    }
    free(server->actions);
    json_decref(server->outcomes);
    json_decref(server->inverses);
}
