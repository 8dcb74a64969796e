#include "ctl/web/actions.h"

#include "common/clock.h"
#include "common/memory.h"
#include "ctl/web/reply.h"

#include <event2/buffer.h>
#include <event2/event.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ACTIONS_MAX = 8 };

/* Nothing here reads or writes a file, names another lab, or reaches beyond this one. */
static const char *const changing[] = {"kill", "start", "pause", "resume",
                                       "link", "cost",  "step",  NULL};
static const char *const others[] = {"show", "check", "ping", "vc", "traffic", NULL};
static const char *const options[] = {"--count",    "--delay", "--loss", "--rate",
                                      "--duration", "--vc",    "--size", NULL};

struct action {
    struct action *next;
    struct server *server;
    struct evhttp_request *request;
    pid_t pid;
    struct event *exited;
    int output;
    int notes;
};

static bool is_among(const char *word, const char *const *words)
{
    while (*words && strcmp(*words, word) != 0)
        words++;
    return *words != NULL;
}

/* NULL if the page may not ask for this. Arguments follow "--", so no name can be an option. */
static json_t *command_line(const char *lab, json_t *body)
{
    const char *command = json_text_or(body, "command", "");
    json_t *words = json_pack("[s s+ s s]", "ctl", "--lab=", lab, "--json", command);
    bool allowed = is_among(command, changing) || is_among(command, others);
    const char *name;
    json_t *value;
    size_t index;

    json_object_foreach (json_object_get(body, "options"), name, value) {
        allowed = allowed && is_among(name, options) && json_is_string(value);
        if (allowed)
            json_array_append_new(words, json_sprintf("%s=%s", name, json_string_value(value)));
    }
    json_array_append_new(words, json_string("--"));
    json_array_foreach (json_object_get(body, "arguments"), index, value) {
        allowed = allowed && json_is_string(value);
        json_array_append(words, value);
    }
    if (allowed)
        return words;
    json_decref(words);
    return NULL;
}

static bool spawn(struct action *action, const json_t *words)
{
    char **list = allocate(json_array_size(words) + 1, sizeof *list);
    posix_spawn_file_actions_t files;

    for (size_t i = 0; i < json_array_size(words); i++)
        list[i] = (char *)json_string_value(json_array_get(words, i));
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&files, action->output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&files, action->notes, STDERR_FILENO);
    int failure = posix_spawn(&action->pid, "/proc/self/exe", &files, NULL, list, environ);
    posix_spawn_file_actions_destroy(&files);
    free(list);
    return failure == 0;
}

static struct buffer read_back(int file)
{
    struct buffer text = {0};
    char bytes[16 << 10];

    for (ssize_t got; (got = pread(file, bytes, sizeof bytes, (off_t)text.length)) > 0;)
        buffer_add(&text, bytes, (size_t)got);
    return text;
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
    close(action->output);
    close(action->notes);
    free(action);
}

static void finish(struct action *action)
{
    int status = 0;

    waitpid(action->pid, &status, 0);
    struct buffer output = read_back(action->output);
    struct buffer notes = read_back(action->notes);
    reply_json(action->request,
               json_pack("{si so? so?}", "status",
                         WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), "result",
                         json_loads(buffer_text(&output), 0, NULL), "notes",
                         json_string(buffer_text(&notes))));
    buffer_free(&output);
    buffer_free(&notes);
    forget(action);
}

static void on_exited(evutil_socket_t pidfd, short what, void *action)
{
    (void)pidfd, (void)what;
    finish(action);
}

static void run(struct server *server, struct evhttp_request *request, const json_t *words)
{
    struct action *action = allocate(1, sizeof *action);

    *action = (struct action){.next = server->actions,
                              .server = server,
                              .request = request,
                              .output = memfd_create("output", MFD_CLOEXEC),
                              .notes = memfd_create("notes", MFD_CLOEXEC)};
    server->actions = action;
    if (action->output < 0 || action->notes < 0 || !spawn(action, words)) {
        reply_error(request, HTTP_SERVUNAVAIL, "cannot start ctl");
        forget(action);
        return;
    }
    int pidfd = (int)syscall(SYS_pidfd_open, action->pid, 0);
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
    json_t *words = command_line(server->monitor.lab->name, body);
    size_t running = 0;

    for (const struct action *each = server->actions; each; each = each->next)
        running++;
    if (!words) {
        reply_error(request, HTTP_BADREQUEST, "that is not a command that the page may run");
    } else if (running >= ACTIONS_MAX) {
        reply_error(request, HTTP_SERVUNAVAIL, "too many commands are running; try again soon");
    } else {
        if (is_among(json_text_or(body, "command", ""), changing))
            history_end_change(&server->monitor.history, clock_now());
        run(server, request, words);
    }
    json_decref(words);
    json_decref(body);
}

void actions_abandon(struct server *server)
{
    for (struct action *each = server->actions, *next; each; each = next) {
        next = each->next;
        kill(each->pid, SIGTERM);
        finish(each);
    }
}
