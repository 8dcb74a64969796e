/* The routers of this machine, as the lab's folder shows them. */
#include "common/base/clock.h"
#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/base/random.h"
#include "ctl/task/interrupt.h"
#include "ctl/transport/idle_cpu.h"
#include "ctl/transport/transport.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static void list(struct machine *machine, int begun, struct names *routers)
{
    (void)begun;
    lab_folder_members(&machine->folder, routers);
}

static bool is_gone(struct machine *machine)
{
    struct stat folder;

    return fstat(machine->folder.descriptor, &folder) != 0 || folder.st_nlink == 0;
}

static pid_t pid_of(struct machine *machine, const char *router)
{
    return router_pid(&machine->folder, router);
}

static enum presence presence_of(struct machine *machine, const char *router)
{
    pid_t pid = pid_of(machine, router);

    return !pid ? ROUTER_DEAD : process_state(pid) == 'T' ? ROUTER_PAUSED : ROUTER_RUNNING;
}

static int open_stream(struct machine *machine, const char *router, const char *request)
{
    return send_request(socket_connect(router_socket_address(&machine->folder, router)), request);
}

static bool saved_config(struct machine *machine, const char *router, struct config *config,
                         struct error *error)
{
    AUTO_FREE char *path = router_file_path(&machine->folder, router, ".json");

    return config_load(path, config, error);
}

static bool read_log(struct machine *machine, const char *router, struct buffer *text,
                     struct error *error)
{
    static const char *const parts[] = {".old", ".log"};

    (void)error;
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        AUTO_FREE char *path = router_file_path(&machine->folder, router, parts[i]);
        /* A full disk can leave the last line cut short. */
        if (file_read(path, 16 << 20, text, IGNORE_ERROR))
            buffer_add_char(text, '\n');
    }
    return true;
}

/* A config is saved by renaming a file. */
static uint64_t revision(struct machine *machine)
{
    struct stat folder = {0};

    fstat(machine->folder.descriptor, &folder);
    return (uint64_t)folder.st_mtim.tv_sec << 30 ^ (uint64_t)folder.st_mtim.tv_nsec;
}

/* Well within any limit on descriptors, and enough to keep all cores answering. */
enum { AT_ONCE = 64, LOOK_AFTER_MS = 10 };

struct conversations {
    struct machine *machine;
    const struct names *names;
    const struct inquiry *inquiry;
    size_t count;
    struct pollfd sockets[AT_ONCE];
    node_t routers[AT_ONCE];
    struct buffer texts[AT_ONCE];
};

static void tell(const struct conversations *all, node_t router, enum outcome outcome)
{
    all->inquiry->take(all->inquiry->context,
                       &(struct answer){.router = router, .outcome = outcome});
}

/* A router that holds its lock but takes no connection is in the middle of starting or dying. */
static void begin(struct conversations *all, node_t router, usec_t deadline)
{
    const char *name = names_text(all->names, router);
    enum presence presence = ROUTER_RUNNING;

    for (int tries = 0; presence == ROUTER_RUNNING; tries++) {
        int connection = open_stream(all->machine, name, all->inquiry->request);
        if (connection >= 0) {
            all->sockets[all->count] = (struct pollfd){.fd = connection, .events = POLLIN};
            all->routers[all->count] = router;
            buffer_truncate(&all->texts[all->count++], 0);
            return;
        }
        if (clock_now() > deadline)
            break;
        if (tries)
            clock_pause(MILLISECOND);
        presence = presence_of(all->machine, name);
    }
    tell(all, router,
         presence == ROUTER_DEAD     ? ASK_DEAD
         : presence == ROUTER_PAUSED ? ASK_PAUSED
                                     : ASK_SILENT);
}

static void end(struct conversations *all, size_t slot)
{
    struct buffer text = all->texts[slot];
    size_t last = --all->count;

    close(all->sockets[slot].fd);
    all->sockets[slot] = all->sockets[last];
    all->routers[slot] = all->routers[last];
    all->texts[slot] = all->texts[last];
    all->texts[last] = text;
}

/* A killed process may close our connection a moment before it lets go of its lock. */
static enum outcome after_hangup(const struct conversations *all, node_t router)
{
    for (int tries = 0; tries < 1000; tries++) {
        if (!pid_of(all->machine, names_text(all->names, router)))
            return ASK_DEAD;
        clock_pause(MILLISECOND);
    }
    return ASK_SILENT;
}

static void read_answer(struct conversations *all, size_t slot)
{
    struct buffer *text = &all->texts[slot];
    node_t router = all->routers[slot];
    bool is_open = read_more(all->sockets[slot].fd, text);

    if (text->length && text->data[text->length - 1] == '\n')
        all->inquiry->take(all->inquiry->context,
                           &(struct answer){router, ASK_ANSWERED, text->data, text->length - 1});
    else if (!is_open)
        tell(all, router, after_hangup(all, router));
    else
        return;
    end(all, slot);
}

/* A paused router takes connections and never answers; only /proc tells it from a slow one. */
static void look_at_the_silent(struct conversations *all, bool give_up)
{
    for (size_t slot = all->count; slot-- > 0;) {
        node_t router = all->routers[slot];
        bool paused = presence_of(all->machine, names_text(all->names, router)) == ROUTER_PAUSED;
        if (paused || give_up) {
            end(all, slot);
            tell(all, router, paused ? ASK_PAUSED : ASK_SILENT);
        }
    }
}

/* Many at a time, in the order of their answers. */
static void ask(struct machine *machine, int begun, const struct names *names,
                const struct inquiry *inquiry)
{
    struct conversations all = {.machine = machine, .names = names, .inquiry = inquiry};
    usec_t deadline = clock_now() + inquiry->patience;
    bool interrupted_before = interrupted();
    int look_after_ms = LOOK_AFTER_MS;

    (void)begun;
    for (size_t next = 0; next < inquiry->count || all.count > 0;) {
        for (; next < inquiry->count && all.count < AT_ONCE; next++)
            begin(&all, inquiry->routers[next], deadline);
        if (all.count > 0 && poll(all.sockets, all.count, look_after_ms) <= 0) {
            look_at_the_silent(&all, clock_now() > deadline || interrupted() != interrupted_before);
            look_after_ms += look_after_ms < 20 * LOOK_AFTER_MS ? LOOK_AFTER_MS : 0;
            continue;
        }
        for (size_t slot = all.count; slot-- > 0;)
            if (all.sockets[slot].revents)
                read_answer(&all, slot);
        deadline = clock_now() + inquiry->patience;
    }
    for (size_t slot = 0; slot < AT_ONCE; slot++)
        buffer_free(&all.texts[slot]);
}

static usec_t now(struct machine *machine)
{
    (void)machine;
    return clock_now();
}

/* When its oldest router joined it. Nothing writes to a lock file. */
static usec_t began(struct machine *machine)
{
    const struct lab_folder *folder = &machine->folder;
    usec_t earliest = clock_read(CLOCK_REALTIME);
    AUTO(names) members = {0};
    struct stat lock;

    lab_folder_members(folder, &members);
    for (node_t node = 0; node < members.count; node++) {
        struct file_name name = router_file_name(names_text(&members, node), ".lock");
        if (fstatat(folder->descriptor, name.text, &lock, 0) != 0)
            continue;
        usec_t joined = lock.st_mtim.tv_sec * SECOND + lock.st_mtim.tv_nsec / 1000;
        earliest = joined < earliest ? joined : earliest;
    }
    return earliest - clock_wall_offset();
}

static bool sleep_until(struct machine *machine, usec_t time)
{
    bool was_interrupted = interrupted();

    for (usec_t left; (left = time - now(machine)) > 0 && interrupted() == was_interrupted;)
        clock_pause(left);
    return !interrupted();
}

static void await_lull(struct machine *machine, const struct lull *lull)
{
    if (sleep_until(machine, clock_now() + lull->pause) && lull->busy_most)
        idle_cpu_await(clock_now() + lull->busy_most);
}

static bool await_input(struct machine *machine, int stream, usec_t until)
{
    usec_t left = until - now(machine);

    return poll(&(struct pollfd){.fd = stream, .events = POLLIN}, 1,
                left > 0 ? (int)(left / MILLISECOND) : 0) > 0;
}

static uint64_t draw_number(struct machine *machine)
{
    return random_mix((uint64_t)now(machine) ^ (uint64_t)getpid() << 40);
}

struct machine *local_machine(struct lab_folder folder)
{
    static const struct lab_clock clock = {now,         began,          clock_wall_offset,
                                           sleep_until, await_lull,     await_input,
                                           draw_number, .stands = false};
    static const struct transport transport = {
        .finish_listing = list,
        .finish_asking = ask,
        .is_gone = is_gone,
        .pid = pid_of,
        .presence = presence_of,
        .open_stream = open_stream,
        .saved_config = saved_config,
        .read_log = read_log,
        .revision = revision,
        .lock = machine_lock_folder,
        .unlock = machine_unlock_folder,
    };
    struct machine *machine = allocate(1, sizeof *machine);

    *machine = machine_here(&transport, &clock, folder);
    return machine;
}
