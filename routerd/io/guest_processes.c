#include "routerd/io/guest_processes.h"

#include "common/base/file.h"
#include "common/base/memory.h"
#include "routerd/io/guest_home.h"
#include "routerd/routing/guest/dialect.h"

#include <errno.h>
#include <sys/wait.h>

#define BIRD_CONFIG BIRD_FOLDER "/bird.conf"
#define BIRD_SOCKET BIRD_FOLDER "/bird.ctl"
#define FRR_CONFIG FRR_CONFIG_FOLDER "/frr.conf"
#define FRR_CHANGES FRR_FOLDER "/changes.conf"
#define ZEBRA_SOCKET FRR_FOLDER "/zserv.api"
#define LOOK_INTERVAL (20 * MILLISECOND)
enum { MEMBERS_MAX = 8, OWN_CONFIG_MAX = 16 << 20 };

struct member {
    struct subprocess subprocess;
    struct processes *all;
    char *socket; /* appears when it is ready */
};

struct processes {
    struct daemon *daemon;
    struct router *router;
    struct silence *silence;
    guest_failure *failed;
    void *owner;
    bool has_failed;

    struct member members[MEMBERS_MAX];
    size_t count;
    size_t ready; /* each is started when those before it are ready */
    struct member tool;
    struct timer look;

    struct config applied; /* what the daemon has been given; zeroed before that */
    struct buffer text;    /* the same in BIRD's words */
};

/* FRR says these at every start, and they would be taken for the cause of a failure. */
static bool is_harmless(const char *line)
{
    return !*line || strstr(line, "could chown socket") || strstr(line, "Disabling MPLS support");
}

static void stop_all(struct processes *processes)
{
    timer_cancel(&processes->router->timers, &processes->look);
    subprocess_stop(&processes->tool.subprocess, NULL);
    for (size_t i = processes->count; i-- > 0;) {
        subprocess_stop(&processes->members[i].subprocess, NULL);
        unlink(processes->members[i].socket);
    }
}

static void give_up(struct processes *processes, const char *what, const char *last_words)
{
    stop_all(processes);
    processes->has_failed = true;
    processes->failed(processes->owner, what, last_words);
}

static void on_end(struct subprocess *ended, int status)
{
    struct processes *processes = CONTAINER_OF(ended, struct member, subprocess)->all;
    struct buffer last_words = {0};
    struct error end = WIFSIGNALED(status)
                           ? error_of("%s was ended by signal %d (%s)", ended->name,
                                      WTERMSIG(status), strsignal(WTERMSIG(status)))
                           : error_of("%s exited with status %d", ended->name, WEXITSTATUS(status));

    subprocess_stop(ended, &last_words);
    router_clock(processes->router);
    if (ended == &processes->tool.subprocess && status == 0) {
        silence_break(processes->silence);
        processes_follow_config(processes);
    } else {
        give_up(processes, end.message, buffer_text(&last_words));
    }
    buffer_free(&last_words);
}

/* Takes over the arguments. */
static void start_member(struct member *member, json_t *arguments, void (*prepare)(void))
{
    const char *name = member->subprocess.name;
    char *path = daemon_program_path(name);
    json_t *program = json_pack("{soss}", "command", arguments, "folder", "/");

    json_array_insert_new(arguments, 0, json_string(path ? path : name));
    if (!subprocess_start(&member->subprocess, program, prepare))
        give_up(member->all, error_of("cannot start %s: %s", name, strerror(errno)).message, "");
    json_decref(program);
    free(path);
}

static void start_next(struct processes *processes)
{
    struct member *member = &processes->members[processes->ready];
    const struct config *config = &processes->router->config;

    if (config->daemon == DAEMON_BIRD)
        start_member(member,
                     json_pack("[sssss]", "-f", "-s", BIRD_SOCKET, "-c",
                               config->daemon_config ? config->daemon_config : BIRD_CONFIG),
                     NULL);
    else
        start_member(member,
                     json_pack("[ssssssssssss]", "-u", "root", "-g", "frrvty", "-P", "0", "--log",
                               "stdout", "--log-level", "warnings", "--limit-fds", "1024"),
                     home_hide_temporary_files);
}

static void look(void *owner)
{
    struct processes *processes = owner;
    const struct member *member = &processes->members[processes->ready];

    if (member->subprocess.pid && access(member->socket, F_OK) == 0)
        processes->ready++;
    if (processes->ready == processes->count) {
        silence_break(processes->silence);
        processes_follow_config(processes);
        return;
    }
    timer_set(&processes->router->timers, &processes->look, processes->router->now + LOOK_INTERVAL);
    if (!processes->members[processes->ready].subprocess.pid)
        start_next(processes);
}

static struct member member_named(struct processes *processes, const char *name, char *socket)
{
    return (struct member){
        {daemon_site(processes->daemon), name, on_end, .is_noise = is_harmless}, processes, socket};
}

static void enlist(struct processes *processes, const char *name, char *socket)
{
    processes->members[processes->count++] = member_named(processes, name, socket);
}

static bool write_file(struct processes *processes, const char *path, const struct buffer *text)
{
    struct error error;
    bool written = file_replace(path, text, false, &error);

    if (!written)
        give_up(processes, error.message, "");
    return written;
}

/* FRR has a process for each protocol, and the config shows which are needed. They start empty,
 * since only vtysh can deal one config out to them. */
static void enlist_frr(struct processes *processes)
{
    static const char *const protocols[][2] = {{"router ospf", "ospfd"},
                                               {"router rip", "ripd"},
                                               {"router bgp", "bgpd"},
                                               {"router eigrp", "eigrpd"},
                                               {"", "staticd"}};
    const struct config *config = &processes->router->config;
    char *manager = daemon_program_path("mgmtd");
    struct buffer text = {0};
    struct error error;

    /* From FRR 9 on, the others get ever more of their config through this one. */
    if (manager)
        enlist(processes, "mgmtd", text_copy(FRR_FOLDER "/mgmtd.vty"));
    free(manager);
    enlist(processes, "zebra", text_copy(ZEBRA_SOCKET));
    if (!config->daemon_config)
        frr_config_write(NULL, config, &text);
    else if (!file_read(config->daemon_config, OWN_CONFIG_MAX, &text, &error))
        give_up(processes, error.message, "");
    for (size_t i = 0; i < COUNT_OF(protocols); i++)
        if (strstr(buffer_text(&text), protocols[i][0]))
            enlist(processes, protocols[i][1], text_format(FRR_FOLDER "/%s.vty", protocols[i][1]));
    write_file(processes, FRR_CONFIG, &text);
    buffer_truncate(&text, 0);
    buffer_add_text(&text, "service integrated-vtysh-config\n");
    write_file(processes, FRR_CONFIG_FOLDER "/vtysh.conf", &text);
    buffer_free(&text);
}

static void configure_frr(struct processes *processes)
{
    const struct config *config = &processes->router->config;
    const struct config *old = processes->applied.json ? &processes->applied : NULL;
    const char *path = config->daemon_config ? config->daemon_config : FRR_CHANGES;
    struct buffer changes = {0};

    if (!config->daemon_config)
        frr_config_write(old, config, &changes);
    if ((!old || changes.length) && write_file(processes, FRR_CHANGES, &changes))
        start_member(&processes->tool, json_pack("[ss]", "-f", path), NULL);
    config_free(&processes->applied);
    config_from_json(config->json, &processes->applied, IGNORE_ERROR);
    buffer_free(&changes);
}

static void configure_bird(struct processes *processes)
{
    struct buffer text = {0};

    if (processes->router->config.daemon_config)
        return;
    bird_config_write(&processes->router->config, &text);
    if (strcmp(text.data, buffer_text(&processes->text)) != 0 &&
        write_file(processes, BIRD_CONFIG, &text) && processes->ready)
        start_member(&processes->tool, json_pack("[sss]", "-s", BIRD_SOCKET, "configure"), NULL);
    buffer_free(&processes->text);
    processes->text = text;
}

static void begin(struct processes *processes)
{
    if (processes->router->config.daemon == DAEMON_FRR) {
        enlist_frr(processes);
    } else {
        enlist(processes, "bird", text_copy(BIRD_SOCKET));
        configure_bird(processes);
    }
    if (!processes->has_failed)
        look(processes);
}

/* A change that comes while they start, or while the tool runs, is taken up afterwards. */
void processes_follow_config(struct processes *processes)
{
    if (processes->count == 0)
        begin(processes);
    else if (processes->has_failed || processes->ready < processes->count ||
             processes->tool.subprocess.pid)
        return;
    else if (processes->router->config.daemon == DAEMON_FRR)
        configure_frr(processes);
    else
        configure_bird(processes);
}

const char *processes_task(const struct processes *processes)
{
    if (processes->ready < processes->count)
        return "starting its daemon";
    return processes->tool.subprocess.pid ? "giving its daemon a new config" : NULL;
}

bool processes_are_runnable(const struct processes *processes)
{
    for (size_t i = 0; i < processes->count; i++)
        if (subprocess_measure(&processes->members[i].subprocess).is_runnable)
            return true;
    return false;
}

struct processes *processes_open(struct daemon *daemon, struct silence *silence,
                                 guest_failure *failed, void *owner)
{
    struct processes *processes = allocate(1, sizeof *processes);

    processes->daemon = daemon;
    processes->router = silence->router;
    processes->silence = silence;
    processes->failed = failed;
    processes->owner = owner;
    processes->tool = member_named(
        processes, processes->router->config.daemon == DAEMON_FRR ? "vtysh" : "birdc", NULL);
    processes->look = (struct timer){.fire = look, .owner = processes};
    return processes;
}

void processes_close(struct processes *processes)
{
    stop_all(processes);
    for (size_t i = 0; i < processes->count; i++)
        free(processes->members[i].socket);
    config_free(&processes->applied);
    buffer_free(&processes->text);
    free(processes);
}
