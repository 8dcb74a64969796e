#include "ctl/web/actions.h"

#include "common/base/memory.h"
#include "ctl/lab/model/clock.h"
#include "ctl/task/child.h"
#include "ctl/web/reply.h"

#include <event2/buffer.h>
#include <event2/event.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { ACTIONS_MAX = 8, NOTES_MAX_BYTES = 8192 };

/* Nothing here reads or writes a file, names another lab, or reaches beyond this one. */
static const char *const changing[] = {"kill", "start", "pause",  "resume",   "link", "cost",
                                       "step", "add",   "remove", "announce", NULL};
static const char *const others[] = {"show",    "check", "ping", "vc",
                                     "traffic", "move",  "save", NULL};
static const char *const options[] = {
    "--count",      "--duration", "--vc",    "--size",    "--as",       "--area",
    "--relation",   "--cost",     "--delay", "--jitter",  "--in-order", "--loss",
    "--loss-burst", "--rate",     "--queue", "--one-way", NULL};

struct action {
    struct action *next;
    struct server *server;
    struct evhttp_request *request;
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
        if (!is_among(name, options) || !(json_is_string(value) || json_is_true(value)))
            return false;
        char *option = json_is_true(value) ? text_copy(name)
                                           : text_format("%s=%s", name, json_string_value(value));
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
    free(action);
}

static void finish(struct action *action)
{
    json_t *result;
    int status = child_finish(&action->child, &result);
    char notes[NOTES_MAX_BYTES];
    ssize_t length = pread(action->notes, notes, sizeof notes, 0);

    reply_json(action->request,
               json_pack("{si so? so?}", "status", status, "result", result, "notes",
                         json_stringn(notes, length > 0 ? (size_t)length : 0)));
    forget(action);
}

static void on_exited(evutil_socket_t pidfd, short what, void *action)
{
    (void)pidfd, (void)what;
    finish(action);
}

static void run(struct server *server, struct evhttp_request *request, const struct words *words)
{
    struct action *action = allocate(1, sizeof *action);
    struct error error;

    *action = (struct action){.next = server->actions,
                              .server = server,
                              .request = request,
                              .notes = memfd_create("notes", MFD_CLOEXEC)};
    server->actions = action;
    struct child_task task = {.runner = server->runner,
                              .lab = server->monitor.lab->name,
                              .words = words->list,
                              .capture = true,
                              .notes = action->notes};
    if (!child_start(&action->child, &task, &error)) {
        reply_error(request, HTTP_SERVUNAVAIL, error.message);
        forget(action);
        return;
    }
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
    struct words words = {0};
    size_t running = 0;

    for (const struct action *each = server->actions; each; each = each->next)
        running++;
    if (!read_command(body, &words)) {
        reply_error(request, HTTP_BADREQUEST, "that is not a command that the page may run");
    } else if (running >= ACTIONS_MAX) {
        reply_error(request, HTTP_SERVUNAVAIL, "too many commands are running; try again soon");
    } else {
        if (is_among(json_text_or(body, "command", ""), changing))
            history_end_change(&server->monitor.history, lab_now(server->monitor.lab));
        run(server, request, &words);
    }
    words_free(&words);
    json_decref(body);
}

void actions_abandon(struct server *server)
{
    for (struct action *each = server->actions, *next; each; each = next) {
        next = each->next;
        kill(each->child.pid, SIGTERM);
        finish(each);
    }
}
