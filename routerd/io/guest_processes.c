/* A guest's processes: starting them in order, handing them each new config by their own tool, and
 * passing what they print to the router's log. If one ends, the guest has failed and all are ended.
 */
#include "common/base/file.h"
#include "common/base/memory.h"
#include "routerd/io/guest.h"
#include "routerd/routing/guest/dialect.h"

#include <errno.h>
#include <sys/wait.h>

#define BIRD_CONFIG BIRD_FOLDER "/bird.conf"
#define BIRD_SOCKET BIRD_FOLDER "/bird.ctl"
#define FRR_CONFIG FRR_CONFIG_FOLDER "/frr.conf"
#define FRR_CHANGES FRR_FOLDER "/changes.conf"
#define ZEBRA_SOCKET FRR_FOLDER "/zserv.api"
#define LOOK_INTERVAL (20 * MILLISECOND)
enum { OWN_CONFIG_MAX = 16 << 20 };

/* FRR says these at every start, and they would be taken for the cause of a failure. */
static bool is_harmless(const char *line)
{
    return !*line || strstr(line, "could chown socket") || strstr(line, "Disabling MPLS support");
}

static void stop_all(struct guest *guest)
{
    timer_cancel(&guest->router->timers, &guest->look);
    subprocess_stop(&guest->tool.subprocess, NULL);
    for (size_t i = guest->count; i-- > 0;) {
        subprocess_stop(&guest->members[i].subprocess, NULL);
        unlink(guest->members[i].socket);
    }
}

static void give_up(struct guest *guest, const char *what, const char *last_words)
{
    stop_all(guest);
    guest_fail(guest, what, last_words);
}

static void on_end(struct subprocess *ended, int status)
{
    struct guest *guest = CONTAINER_OF(ended, struct member, subprocess)->guest;
    AUTO(buffer) last_words = {0};
    struct error end = WIFSIGNALED(status)
                           ? error_of("%s was ended by signal %d (%s)", ended->name,
                                      WTERMSIG(status), strsignal(WTERMSIG(status)))
                           : error_of("%s exited with status %d", ended->name, WEXITSTATUS(status));

    subprocess_stop(ended, &last_words);
    router_clock(guest->router);
    if (ended == &guest->tool.subprocess && status == 0) {
        silence_break(&guest->silence);
        processes_follow_config(guest);
    } else {
        give_up(guest, end.message, buffer_text(&last_words));
    }
}

/* Takes over the arguments. */
static void start_member(struct member *member, json_t *arguments, void (*prepare)(void))
{
    const char *name = member->subprocess.name;
    AUTO_FREE char *path = daemon_program_path(name);
    json_auto_t *program = json_pack("{soss}", "command", arguments, "folder", "/");

    json_array_insert_new(arguments, 0, json_string(path ? path : name));
    if (!subprocess_start(&member->subprocess, program, prepare))
        give_up(member->guest, error_of("cannot start %s: %s", name, strerror(errno)).message, "");
}

static void start_next(struct guest *guest)
{
    struct member *member = &guest->members[guest->ready];
    const struct config *config = &guest->router->config;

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
    struct guest *guest = owner;
    const struct member *member = &guest->members[guest->ready];

    if (member->subprocess.pid && access(member->socket, F_OK) == 0)
        guest->ready++;
    if (guest->ready == guest->count) {
        silence_break(&guest->silence);
        processes_follow_config(guest);
        return;
    }
    timer_set(&guest->router->timers, &guest->look, guest->router->now + LOOK_INTERVAL);
    if (!guest->members[guest->ready].subprocess.pid)
        start_next(guest);
}

static struct member member_named(struct guest *guest, const char *name, char *socket)
{
    return (struct member){
        {daemon_site(daemon_of(guest->router)), name, on_end, .is_noise = is_harmless},
        guest,
        socket};
}

static void enlist(struct guest *guest, const char *name, char *socket)
{
    guest->members[guest->count++] = member_named(guest, name, socket);
}

static bool write_file(struct guest *guest, const char *path, const struct buffer *text)
{
    struct error error;
    bool written = file_replace(path, text, false, &error);

    if (!written)
        give_up(guest, error.message, "");
    return written;
}

/* FRR has a process for each protocol, and the config shows which are needed. They start empty,
 * since only vtysh can deal one config out to them. */
static void enlist_frr(struct guest *guest)
{
    static const char *const protocols[][2] = {{"router ospf", "ospfd"},
                                               {"router rip", "ripd"},
                                               {"router bgp", "bgpd"},
                                               {"router eigrp", "eigrpd"},
                                               {"", "staticd"}};
    const struct config *config = &guest->router->config;
    AUTO_FREE char *manager = daemon_program_path("mgmtd");
    AUTO(buffer) text = {0};
    struct error error;

    /* From FRR 9 on, the others get ever more of their config through this one. */
    if (manager)
        enlist(guest, "mgmtd", text_copy(FRR_FOLDER "/mgmtd.vty"));
    enlist(guest, "zebra", text_copy(ZEBRA_SOCKET));
    if (!config->daemon_config)
        frr_config_write(NULL, config, &text);
    else if (!file_read(config->daemon_config, OWN_CONFIG_MAX, &text, &error))
        give_up(guest, error.message, "");
    for (size_t i = 0; i < COUNT_OF(protocols); i++)
        if (strstr(buffer_text(&text), protocols[i][0]))
            enlist(guest, protocols[i][1], text_format(FRR_FOLDER "/%s.vty", protocols[i][1]));
    write_file(guest, FRR_CONFIG, &text);
    buffer_truncate(&text, 0);
    buffer_add_text(&text, "service integrated-vtysh-config\n");
    write_file(guest, FRR_CONFIG_FOLDER "/vtysh.conf", &text);
}

static void configure_frr(struct guest *guest)
{
    const struct config *config = &guest->router->config;
    const struct config *old = guest->applied.json ? &guest->applied : NULL;
    const char *path = config->daemon_config ? config->daemon_config : FRR_CHANGES;
    AUTO(buffer) changes = {0};

    if (!config->daemon_config)
        frr_config_write(old, config, &changes);
    if ((!old || changes.length) && write_file(guest, FRR_CHANGES, &changes))
        start_member(&guest->tool, json_pack("[ss]", "-f", path), NULL);
    config_free(&guest->applied);
    config_from_json(config->json, &guest->applied, IGNORE_ERROR);
}

static void configure_bird(struct guest *guest)
{
    struct buffer text = {0};

    if (guest->router->config.daemon_config)
        return;
    bird_config_write(&guest->router->config, &text);
    if (strcmp(text.data, buffer_text(&guest->text)) != 0 &&
        write_file(guest, BIRD_CONFIG, &text) && guest->ready)
        start_member(&guest->tool, json_pack("[sss]", "-s", BIRD_SOCKET, "configure"), NULL);
    buffer_free(&guest->text);
    guest->text = text;
}

static void begin(struct guest *guest)
{
    guest->look = (struct timer){.fire = look, .owner = guest};
    if (guest->router->config.daemon == DAEMON_FRR) {
        guest->tool = member_named(guest, "vtysh", NULL);
        enlist_frr(guest);
    } else {
        guest->tool = member_named(guest, "birdc", NULL);
        enlist(guest, "bird", text_copy(BIRD_SOCKET));
        configure_bird(guest);
    }
    if (!guest->failure)
        look(guest);
}

/* A change that comes while they start, or while the tool runs, is taken up afterwards. */
void processes_follow_config(struct guest *guest)
{
    if (guest->count == 0)
        begin(guest);
    else if (guest->failure || guest->ready < guest->count || guest->tool.subprocess.pid)
        return;
    else if (guest->router->config.daemon == DAEMON_FRR)
        configure_frr(guest);
    else
        configure_bird(guest);
}

const char *processes_task(const struct guest *guest)
{
    if (guest->ready < guest->count)
        return "starting its daemon";
    return guest->tool.subprocess.pid ? "giving its daemon a new config" : NULL;
}

bool processes_are_runnable(const struct guest *guest)
{
    for (size_t i = 0; i < guest->count; i++)
        if (subprocess_measure(&guest->members[i].subprocess).is_runnable)
            return true;
    return false;
}

void processes_close(struct guest *guest)
{
    stop_all(guest);
    for (size_t i = 0; i < guest->count; i++)
        free(guest->members[i].socket);
    config_free(&guest->applied);
    buffer_free(&guest->text);
}
