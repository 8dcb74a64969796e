#include "routerd/io/virtual/host.h"

#include "common/base/file.h"
#include "common/base/json.h"
#include "common/lab/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { HEAP_GROWTH = 1 << 20, HEAP_KEPT = 64 << 20 };

static void dispatch(void *context, struct request *request);

/* A lab whose files have been removed could never be taken down. */
static void on_look(evutil_socket_t none, short what, void *owner)
{
    struct virtual_host *host = owner;
    struct stat page;

    (void)none, (void)what;
    host->is_stopping |= fstat(host->page_file, &page) != 0 || page.st_nlink == 0;
}

static bool open_page(struct virtual_host *host, struct error *error)
{
    int file = host->page_file =
        openat(host->folder.descriptor, VIRTUAL_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    struct virtual_page page = {.now = host->world.now,
                                .membership = 1,
                                .numbers_drawn = host->page ? host->page->numbers_drawn : 0};

    if (file < 0 || !write_all(file, (const char *)&page, sizeof page) ||
        (host->page = mmap(NULL, sizeof page, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)) ==
            MAP_FAILED ||
        fcntl(file, F_SETLK, &(struct flock){.l_type = F_WRLCK}) != 0)
        return fail(error, "cannot write in %s: %s", host->folder.path, strerror(errno));
    return true;
}

/* ctl holds the folder's lock. */
static bool open_host(struct virtual_host *host, const char *lab, struct error *error)
{
    if (lab_folder_open(&host->folder, lab, true, error) != FOLDER_OPEN)
        return false;
    if (!(host->base = event_base_new()))
        return fail(error, "cannot start an event loop: %s", strerror(errno));
    event_add(event_new(host->base, -1, EV_PERSIST, on_look, host), &(struct timeval){.tv_sec = 1});
    host->control = control_open(
        &(struct control_owner){host, host->base, &host->folder, SIZE_MAX, .dispatch = dispatch},
        VIRTUAL_SOCKET, error);
    return host->control && open_page(host, error);
}

static _Noreturn void serve(struct virtual_host *host)
{
    while (!host->is_stopping) {
        bool has_run = !cast_holds_clock(host) && host_run_clock(host);
        event_base_loop(host->base, has_run ? EVLOOP_NONBLOCK : EVLOOP_ONCE);
    }
    /* Freeing a large lab would only take time. */
    _exit(EXIT_SUCCESS);
}

/* Of a pipe or a process: ends the host unless a byte comes. */
static void on_lifeline(evutil_socket_t lifeline, short what, void *owner)
{
    struct virtual_host *host = owner;

    (void)what;
    host->is_stopping |= read(lifeline, &(char){0}, 1) != 1;
    close(lifeline);
}

/* Reports on standard error, and closes that when it is ready. */
static _Noreturn void begin(struct virtual_host *host, const char *lab, int lifeline)
{
    struct error error;

    if (!open_host(host, lab, &error)) {
        fputs(error.message, stderr);
        _exit(EXIT_FAILURE);
    }
    if (lifeline >= 0)
        event_base_once(host->base, lifeline, EV_READ, on_lifeline, host, NULL);
    dup2(STDIN_FILENO, STDERR_FILENO);
    serve(host);
}

static bool runs_programs(const struct virtual_host *host)
{
    NODE_FOREACH (node, &host->world)
        if (json_object_get(node->saved, "routing_program"))
            return true;
    return false;
}

/* The copy leaves its parent's clients and loop alone, since closing those would end the parent's.
 */
static void handle_copy(void *state, struct request *request)
{
    struct virtual_host *host = state;
    struct error said = {0};
    int ready[2];

    if (runs_programs(host)) {
        request_refuse(request, REFUSED_AS_INVALID, "a lab with routing programs cannot be copied");
        return;
    }
    while (waitpid(-1, NULL, WNOHANG) > 0)
        continue;
    pid_t pid = pipe(ready) == 0 ? fork() : -1;
    if (pid == 0) {
        dup2(ready[1], STDERR_FILENO);
        closefrom(STDERR_FILENO + 1);
        errands_abandon(host);
        host->on_stage = 0;
        begin(host, json_text_or(request->body, "lab", ""),
              process_open((pid_t)member_count(request->body, "pid")).pidfd);
    }
    if (pid < 0) {
        request_refuse(request, REFUSED_AS_UNABLE, "cannot copy the lab: %s", strerror(errno));
        return;
    }
    close(ready[1]);
    if (read(ready[0], said.message, sizeof said.message - 1) == 0)
        request_reply(request, json_object());
    else
        request_refuse(request, REFUSED_AS_UNABLE, "%s", said.message);
    close(ready[0]);
}

static void handle_down(void *state, struct request *request)
{
    struct virtual_host *host = state;
    json_int_t stopped = 0;

    NODE_FOREACH (node, &host->world) {
        stopped += node->router != NULL;
        if (member_of(node)->program)
            node_crash(node);
    }
    unlinkat(host->folder.descriptor, VIRTUAL_SOCKET, 0);
    unlinkat(host->folder.descriptor, VIRTUAL_FILE, 0);
    host->is_stopping = true;
    request_reply(request, json_pack("{sI}", "stopped", stopped));
}

static void dispatch(void *context, struct request *request)
{
    static const struct request_handler own[] = {{"copy", handle_copy}, {"down", handle_down}, {0}};
    static const struct request_handler *const tables[] = {errand_requests, member_requests,
                                                           cast_requests, own};
    struct virtual_host *host = context;
    const char *name = json_text_or(request->body, "request", "");

    for (size_t i = 0; i < COUNT_OF(tables); i++)
        if (request_hand_to(tables[i], name, host, request))
            return;
    request_refuse(request, REFUSED_AS_INVALID, "a virtual lab has no request \"%s\"", name);
}

void virtual_host_run(const char *lab)
{
    struct virtual_host *host = allocate(1, sizeof *host);

    close(LAUNCH_GATE);
    close(LAUNCH_QUEUE);
    signal(SIGPIPE, SIG_IGN);
    /* Each routing program takes several. */
    process_allow_all_files();
    mallopt(M_TOP_PAD, HEAP_GROWTH);
    mallopt(M_TRIM_THRESHOLD, HEAP_KEPT);
    world_init(&host->world, &lab_medium, ROUTERS_MAX);
    host->world.looks_change_nothing = true;
    host->world.program_pipe = &lab_program_pipe;
    host->members = allocate(ROUTERS_MAX, sizeof *host->members);
    TAILQ_INIT(&host->errands);
    begin(host, lab, LAUNCH_COMMIT);
}
