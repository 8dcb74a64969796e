#include "ctl/lab/relay/relay.h"

#include "common/base/json.h"
#include "common/base/process.h"
#include "common/lab/folder.h"
#include "ctl/transport/ssh.h"
#include "ctl/transport/system_lab.h"
#include "ctl/transport/tunnel.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

struct relay {
    const char *lab;
    bool is_system;
};

/* Byte by byte, since what follows belongs to the tunnel. */
static json_t *read_hello(void)
{
    char line[1024];

    for (size_t length = 0; length < sizeof line && read(STDIN_FILENO, line + length, 1) == 1;
         length++)
        if (line[length] == '\n')
            return json_loadb(line, length, 0, NULL);
    return NULL;
}

static int start_operation(const struct relay *relay)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return -1;
    /* If the fork fails, the stream just ends. */
    if (fork() == 0) {
        signal(SIGCHLD, SIG_DFL);
        dup2(open("/dev/null", O_RDWR), STDIN_FILENO);
        dup2(STDIN_FILENO, STDOUT_FILENO);
        close_others(ends[1]);
        relay_serve_operation(relay->lab, relay->is_system, ends[1]);
        _exit(EXIT_SUCCESS);
    }
    close(ends[1]);
    return ends[0];
}

static int connect_to(void *context, const char *router)
{
    const struct relay *relay = context;
    struct lab_folder folder;

    if (!*router)
        return start_operation(relay);
    if (lab_folder_open(&folder, relay->lab, false, IGNORE_ERROR) != FOLDER_OPEN)
        return -1;
    int control = socket_connect(router_socket_address(&folder, router));
    lab_folder_close(&folder);
    return control;
}

static bool choose_folder(struct relay *relay, struct error *error)
{
    struct lab_folder folder;
    enum folder_result result = lab_folder_open(&folder, relay->lab, false, error);

    lab_folder_close(&folder);
    relay->is_system = result == FOLDER_ABSENT && system_lab_exists(relay->lab);
    return relay->is_system ? system_lab_enter(relay->lab, error) : result != FOLDER_REFUSED;
}

bool relay_serve(struct error *error)
{
    json_auto_t *hello = isatty(STDIN_FILENO) ? NULL : read_hello();
    struct relay relay = {.lab = json_text_or(hello, "lab", NULL)};

    if (!relay.lab)
        return fail(error, "relay is for another machine's ctl to run, over ssh");
    if (member_count(hello, "relay") != 1)
        return fail(error,
                    "its ctl " ROUTERD_VERSION " is too old; install one release on all hosts");
    if (!choose_folder(&relay, error))
        return false;
    process_allow_all_files();
    signal(SIGPIPE, SIG_IGN);
    signal(SIGCHLD, SIG_IGN);
    tunnel_run(STDIN_FILENO, STDOUT_FILENO, -1, connect_to, &relay);
    return true;
}
