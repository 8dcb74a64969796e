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
    struct action *next;
    struct server *server;
    uint64_t job;
    bool is_edit;
    bool as_text;
    json_t *patches; /* for "apply" */
    struct child child;
    struct event *exited;
    int notes;
};

static bool is_among(const char *word, const char *const *words)
{
    while (*words && strcmp(*words, word) != 0)
        words++;
    return *words != NULL;
}

/* False if the page may not ask for this. Arguments follow "--", so no name can be an option. */
static bool read_command(json_t *body, struct words *words)
{
    const char *command = json_text_or(body, "command", "");
    const char *name;
    json_t *value;
    size_t index;

    words_add(words, command);
    json_object_foreach (json_object_get(body, "options"), name, value) {
        if (!is_among(name, options) || !json_is_string(value))
            return false;
        char *option = text_format("%s=%s", name, json_string_value(value));
        words_add(words, option);
        free(option);
    }
    words_add(words, "--");
    json_array_foreach (json_object_get(body, "arguments"), index, value) {
        if (!json_is_string(value))
            return false;
        words_add(words, json_string_value(value));
    }
    return is_among(command, changing) || is_among(command, others);
}

/* NULL if the page may not ask for these. */
static json_t *read_patches(const struct server *server, json_t *body)
{
    json_t *patch = json_object_get(body, "patch"), *jobs = json_object_get(body, "undo");
    json_t *patches = edits_are_harmless(patch) ? json_pack("[O]", patch) : json_array();

    for (size_t i = 0; i < json_array_size(jobs); i++)
        json_array_append(patches, json_object_get(server->inverses,
                                                   json_scalar_text(json_array_get(jobs, i)).text));
    if (json_array_size(patches) == (jobs ? json_array_size(jobs) : 1))
        return patches;
    json_decref(patches);
    return NULL;
}

/* The result is {"result": the command's, "inverse": the patch that takes it back}. */
static int edit(const struct action *action, struct lab *lab, char *const *words, json_t **result,
                struct failure *failure)
{
    const struct runner *runner = &action->server->runner;
    json_t *before = edits_read_parts(lab), *own = NULL;
    int status = action->patches ? edits_apply(lab, action->patches, &own, &failure->error)
                                 : runner->run(runner, lab->name, words, &own, failure);
    json_t *after = status == EXIT_DONE && before ? edits_read_parts(lab) : NULL;

    *result = json_pack("{so? so*}", "result", own, "inverse",
                        after ? json_merge_difference(after, before) : NULL);
    json_decref(before);
    json_decref(after);
    return status;
}

/* In the child. */
static int perform(const struct runner *own, const char *name, char *const *words, json_t **result,
                   struct failure *failure)
{
    const struct action *action = own->commands;
    const struct runner *runner = &action->server->runner;
    struct lab lab;

    if (action->as_text)
        dup2(STDERR_FILENO, STDOUT_FILENO);
    if (!action->is_edit)
        return runner->run(runner, name, words, action->as_text ? NULL : result, failure);
    int status = lab_open(name, LAB_EVEN_DEAD, &lab, &failure->error);
    if (status != EXIT_DONE)
        return status;
    status = edit(action, &lab, words, result, failure);
    lab_close(&lab);
    return status;
}

static void forget(struct action *action)
{
    struct action **link = &action->server->actions;

    while (*link != action)
        link = &(*link)->next;
    *link = action->next;
    if (action->exited) {
        int pidfd = event_get_fd(action->exited);
        event_free(action->exited);
        close(pidfd);
    }
    close(action->notes);
    json_decref(action->patches);
    free(action);
}

static struct scalar_text job_key(uint64_t job)
{
    json_t *number = json_integer((json_int_t)job);
    struct scalar_text key = json_scalar_text(number);

    json_decref(number);
    return key;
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
    json_t *result;
    int status = child_finish(&action->child, &result);
    json_t *inverse = action->is_edit ? json_object_get(result, "inverse") : NULL;

    json_object_set(server->inverses, job_key(action->job).text, inverse);
    json_object_set_new(server->outcomes, job_key(action->job).text,
                        json_pack("{si sO? so?}", "status", status, "result",
                                  action->is_edit ? json_object_get(result, "result") : result,
                                  "notes", read_notes(action->notes)));
    if (json_object_size(server->outcomes) > OUTCOMES_KEPT)
        json_object_del(server->outcomes, json_object_iter_key(json_object_iter(server->outcomes)));
    json_decref(result);
    forget(action);
}

static void on_exited(evutil_socket_t pidfd, short what, void *action)
{
    (void)pidfd, (void)what;
    finish(action);
}

static void run(struct action plan, struct evhttp_request *request, const struct words *words)
{
    struct action *action = allocate(1, sizeof *action);
    struct server *server = plan.server;
    struct error error;

    *action = plan;
    action->next = server->actions;
    action->job = ++server->last_job;
    action->notes = memfd_create("notes", MFD_CLOEXEC);
    json_incref(action->patches);
    server->actions = action;
    struct child_task task = {.runner = {.run = perform, .commands = action},
                              .lab = server->monitor.lab->name,
                              .words = words->list,
                              .capture = true,
                              .notes = action->notes};
    if (!child_start(&action->child, &task, &error)) {
        reply_error(request, HTTP_SERVUNAVAIL, error.message);
        forget(action);
        return;
    }
    reply_json(request, json_pack("{sI}", "job", (json_int_t)action->job));
    int pidfd = (int)syscall(SYS_pidfd_open, action->child.pid, 0);
    if (pidfd < 0) {
        finish(action);
        return;
    }
    action->exited = event_new(server->base, pidfd, EV_READ, on_exited, action);
    event_add(action->exited, NULL);
}

void action_begin(struct server *server, struct evhttp_request *request)
{
    struct evbuffer *input = evhttp_request_get_input_buffer(request);
    json_t *body =
        json_loadb((const char *)evbuffer_pullup(input, -1), evbuffer_get_length(input), 0, NULL);
    const char *command = json_text_or(body, "command", "");
    bool applies = strcmp(command, "apply") == 0;
    struct action plan = {.server = server,
                          .is_edit = applies || json_is_true(json_object_get(body, "can_undo")),
                          .as_text = json_is_true(json_object_get(body, "as_text")),
                          .patches = applies ? read_patches(server, body) : NULL};
    struct words words = {0};
    size_t running = 0;

    for (const struct action *each = server->actions; each; each = each->next)
        running++;
    if (!read_command(body, &words) || (applies && !plan.patches)) {
        reply_error(request, HTTP_BADREQUEST, "that is not a command that the page may run");
    } else if (running >= ACTIONS_MAX) {
        reply_error(request, HTTP_SERVUNAVAIL, "too many commands are running; try again soon");
    } else {
        if (is_among(command, changing))
            monitor_end_change(&server->monitor);
        run(plan, request, &words);
    }
    words_free(&words);
    json_decref(plan.patches);
    json_decref(body);
}

json_t *action_outcome(const struct server *server, uint64_t job)
{
    for (const struct action *each = server->actions; each; each = each->next)
        if (each->job == job)
            return json_object();
    return json_incref(json_object_get(server->outcomes, job_key(job).text));
}

void actions_abandon(struct server *server)
{
    for (struct action *each = server->actions, *next; each; each = next) {
        next = each->next;
        kill(each->child.pid, SIGTERM);
        finish(each);
    }
}
