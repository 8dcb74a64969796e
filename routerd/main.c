/* routerd's command line. Flags are turned into the JSON of a config file and checked as one. */
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/lab/confine.h"
#include "common/lab/key.h"
#include "common/lab/launch.h"
#include "common/network/relevance.h"
#include "routerd/io/daemon.h"
#include "routerd/io/launcher.h"
#include "routerd/io/virtual/host.h"

#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>

enum { EXIT_BAD_USAGE = 2 };

static const char help[] =
    "Usage: routerd [--lab NAME] CONFIG\n"
    "       routerd [--lab NAME] --name NAME --listen ADDRESS [OPTION]...\n"
    "\n"
    "Run one router in the foreground. SIGTERM stops it; SIGHUP reloads its config.\n"
    "\n"
    "Options:\n"
    "  --name NAME          the router's name\n"
    "  --listen ADDRESS     its UDP address, such as 127.0.0.1:7001 or [::1]:7001\n"
    "  --neighbor SPEC      NAME=ADDRESS[,KEY=VALUE]..., once for each neighbour; the keys\n"
    "                       are cost, delay, jitter, loss, rate, queue, loss_burst,\n"
    "                       in_order, area, relation, state and external\n"
    "  --protocol P         ls (default), dv, rip, pv, central, static, ospf or ripv2\n"
    "  --set KEY=VALUE      a setting, such as hello=250ms\n"
    "  --as NUMBER          its autonomous system\n"
    "  --ip ADDRESS         its own IPv4 address, which is its router ID in OSPF\n"
    "  --key-file FILE      the file that holds the lab's key\n"
    "  --lab NAME           the lab to join (default: $ROUTERD_LAB, else \"default\")\n"
    "  --check              only check the config and its key\n"
    "  --reload             have the running router load its config, and fail if it cannot\n"
    "  --help               show this help\n"
    "  --version            show the version\n"
    "\n"
    "Example:\n"
    "  routerd --name A --listen 127.0.0.1:7001 --neighbor B=127.0.0.1:7002,cost=2 &\n";

/* Those of kind 'c' are keys of a config. */
static const struct option options[] = {
    {"name", required_argument, NULL, 'c'},
    {"listen", required_argument, NULL, 'c'},
    {"neighbor", required_argument, NULL, 'N'},
    {"neighbour", required_argument, NULL, 'N'},
    {"protocol", required_argument, NULL, 'p'},
    {"set", required_argument, NULL, 's'},
    {"as", required_argument, NULL, 'c'},
    {"ip", required_argument, NULL, 'c'},
    {"key-file", required_argument, NULL, 'k'},
    {"lab", required_argument, NULL, 'L'},
    {"check", no_argument, NULL, 'C'},
    {"reload", no_argument, NULL, 'r'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'v'},
    {0},
};

struct command_line {
    json_t *config;
    const char *lab;
    char *path;
    const char *answer; /* to --help or --version */
    bool only_check;
    bool reloads;
};

static bool set_text(json_t *object, const char *key, const char *text, struct error *error)
{
    return json_object_set_new(object, key, json_string(text)) == 0 ||
           fail(error, "%s \"%s\" is not valid UTF-8", key, text);
}

/* A name may hold '=' and ',', so it ends at the first '=' that an address follows. */
static char *find_address(char *spec)
{
    for (char *equals = strchr(spec, '='); equals; equals = strchr(equals + 1, '=')) {
        size_t length = strcspn(equals + 1, ",=");
        if (equals[1 + length] != '=' && memchr(equals + 1, ':', length))
            return equals;
    }
    return NULL;
}

static bool read_neighbor(json_t *neighbors, char *spec, struct error *error)
{
    char *rest = find_address(spec);

    if (!rest)
        return fail(error, "expected NAME=ADDRESS, as in B=127.0.0.1:7002,cost=2");
    *rest++ = '\0';
    if (!name_check(spec, strlen(spec), error))
        return false;
    if (json_object_get(neighbors, spec))
        return fail(error, "%s is given twice", spec);
    json_t *neighbor = member_object(neighbors, spec);
    if (!set_text(neighbor, "address", strsep(&rest, ","), error))
        return false;
    for (char *value; (value = strsep(&rest, ","));) {
        const char *key = strsep(&value, "=");
        if (strcmp(key, "external") == 0 && !value)
            json_object_set_new(neighbor, key, json_true());
        else if (!value)
            return fail(error, "\"%s\" is not of the form KEY=VALUE", key);
        else if (!set_text(neighbor, key, value, error))
            return false;
    }
    return true;
}

static bool add_neighbor(json_t *config, const char *spec, struct error *error)
{
    AUTO_FREE char *copy = text_copy(spec);

    return read_neighbor(member_object(config, "neighbors"), copy, error) ||
           fail_at(error, "--neighbor %s", spec);
}

static bool set_key_file(json_t *config, const char *path, struct error *error)
{
    /* ctl may restart the router from another folder. */
    char *absolute = realpath(path, NULL);
    bool set = set_text(config, "key_file", absolute ? absolute : path, error);

    free(absolute);
    return set;
}

static bool take_option(struct command_line *line, int option, const char *name, const char *word,
                        struct error *error)
{
    switch (option) {
    case 'c':
        return set_text(line->config, name, optarg, error);
    case 'k':
        return set_key_file(line->config, optarg, error);
    case 'N':
        return add_neighbor(line->config, optarg, error);
    case 'p':
        return set_text(member_object(line->config, "settings"), "protocol", optarg, error);
    case 's':
        return settings_assign(member_object(line->config, "settings"), optarg, error);
    case 'L':
        line->lab = optarg;
        return true;
    case 'C':
        line->only_check = true;
        return true;
    case 'r':
        line->reloads = line->only_check = true;
        return true;
    case 'h':
    case 'v':
        line->answer = option == 'h' ? help : "routerd " ROUTERD_VERSION "\n";
        return true;
    case ':':
        return fail(error, "%s needs a value", word);
    default:
        return fail(error, "unknown option %s; --help lists the options", word);
    }
}

static bool parse(int argc, char **argv, struct command_line *line, struct error *error)
{
    for (int option, row = 0; (option = getopt_long(argc, argv, ":h", options, &row)) != -1;)
        if (!take_option(line, option, options[row].name, argv[optind - 1], error))
            return false;
    line->path = argv[optind];
    if (line->answer)
        return true;
    if (line->path && (optind + 1 < argc || json_object_size(line->config) > 0))
        return fail(error, "give either one config file or flags; --help shows both ways");
    if (!line->path &&
        (!json_object_get(line->config, "name") || !json_object_get(line->config, "listen")))
        return fail(error, "give a config file, or --name and --listen; --help shows both ways");
    return true;
}

/* What a start would refuse beyond the config itself. */
static bool check_key(const struct config *config, const char *path, struct error *error)
{
    char *real = path ? realpath(path, NULL) : NULL;
    struct key key;
    bool valid = key_of_config(config, real, &key, error) || fail_at(error, "%s", config->name);

    free(real);
    return valid;
}

static bool reload_running(const char *lab, const char *router, struct error *error)
{
    static const char request[] = "{\"request\":\"reload\"}\n";
    struct lab_folder folder;
    int connection = lab_folder_open(&folder, lab, false, error) == FOLDER_OPEN
                         ? socket_connect(router_socket_address(&folder, router))
                         : -1;
    json_auto_t *reply =
        fcntl(connection, F_SETFL, 0) == 0 && write_all(connection, request, strlen(request))
            ? json_loadfd(connection, JSON_DISABLE_EOF_CHECK, NULL)
            : NULL;

    lab_folder_close(&folder);
    if (!reply)
        return fail(error, "no router %s runs in lab \"%s\"", router, lab);
    return !json_object_get(reply, "error") ||
           fail(error, "%s keeps its old config: %s", router, json_text_or(reply, "error", ""));
}

PRINTF_LIKE(1) static void note(const char *format, ...)
{
    struct error sentence;
    va_list arguments;

    va_start(arguments, format);
    error_set_list(&sentence, format, arguments);
    va_end(arguments);
    fprintf(stderr, "routerd: %s\n", sentence.message);
}

static void note_idle_settings(const struct config *config)
{
    int metric = config->settings.metric;

    settings_note_idle(json_object_get(config->json, "settings"), &config->settings, note);
    if (metric >= METRIC_DELAY && metric <= METRIC_RELIABILITY)
        note("metric %s means nothing to one router: ctl works the costs out from a topology",
             metric_words[metric]);
}

static bool load(const struct command_line *line, struct config *config, struct error *error)
{
    return (line->path ? config_load(line->path, config, error)
                       : config_from_json(line->config, config, error)) &&
           (!line->only_check || check_key(config, line->path, error)) &&
           (!line->reloads || reload_running(lab_name_or_default(line->lab), config->name, error));
}

int main(int argc, char **argv)
{
    struct command_line line = {.config = json_object()};
    struct config config = {0};
    struct error error;
    bool valid = argc > 1 && strcmp(argv[1], CONFINE_OPTION) == 0
                     ? confine_and_run(argv + 2, &error)
                     : parse(argc, argv, &line, &error);

    if (valid && line.path && getenv(LAUNCH_VARIABLE) && strcmp(line.path, VIRTUAL_FILE) == 0)
        virtual_host_run(lab_name_or_default(line.lab));
    if (valid && line.path && getenv(LAUNCH_VARIABLE))
        launcher_run(line.path);
    valid = valid && (line.answer || load(&line, &config, &error));
    json_decref(line.config);
    if (!valid)
        fprintf(stderr, "routerd: %s\n", error.message);
    else if (line.answer)
        fputs(line.answer, stdout);
    /* ctl has told its user, and takes anything on standard error for a failure. */
    else if (!getenv(LAUNCH_VARIABLE))
        note_idle_settings(&config);
    if (!valid || line.answer || line.only_check) {
        config_free(&config);
        return valid ? EXIT_SUCCESS : EXIT_BAD_USAGE;
    }
    launcher_share_directory(&config);
    return daemon_run(lab_name_or_default(line.lab), &config, line.path);
}
