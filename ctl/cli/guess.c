#include "ctl/cli/guess.h"

#include "common/base/buffer.h"
#include "common/base/memory.h"

#include <strings.h>

struct guess {
    const char *typed; /* alternatives, separated by '|' */
    const char *meant;
    const char *with_arguments; /* if arguments change the meaning; they follow either way */
};

/* These begin with a real command, and can never be right. */
static const struct guess phrases[] = {
    {"show ip route|show route|show table|show tables|show fib|show rib", "show routes", NULL},
    {"show ip ospf neighbor|show neighbor|show neighbour|show peers", "show neighbors", NULL},
    {"show ip ospf database|show database|show lsa|show lsas", "show lsdb", NULL},
    {"show interfaces|show interface|show link", "show links", NULL},
    {"show stats|show statistics", "show counters", NULL},
    {"show routers|show nodes|show status", "status", NULL},
    {"show topology", "save", NULL},
    {"show log|show logs", "logs", NULL},
    {"vc list|vc show|show vc", "show circuits", NULL},
    {"route show", "route list", NULL},
    {"route delete|route remove|route rm", "route del", NULL},
    {0},
};

static const struct guess commands[] = {
    {"stop|shutdown|halt|destroy|teardown|down", "down", "kill"},
    {"quit|exit|clean|cleanup", "down", NULL},
    {"crash|fail", "kill ROUTER", "kill"},
    {"start|deploy|launch|create|load|boot", "up FILE", "up"},
    {"restart|revive|recover", "start ROUTER", "start"},
    {"freeze|suspend", "pause ROUTER", "pause"},
    {"unpause|continue", "resume ROUTER", "resume"},
    {"ls|list|ps|nodes|routers|info|inspect|dump", "status", NULL},
    {"routes|table|tables|fib|rib", "show routes", NULL},
    {"neighbors|neighbours|peers|net", "show neighbors", NULL},
    {"lsdb|database", "show lsdb", NULL},
    {"distances", "show distances", NULL},
    {"links|interfaces|intfs", "show links", NULL},
    {"paths", "show paths", NULL},
    {"prefixes", "show prefixes", NULL},
    {"circuits", "show circuits", NULL},
    {"counters|stats", "show counters", NULL},
    {"tree", "show tree DESTINATION", "show tree"},
    {"pingall", "ping --all", NULL},
    {"traceroute|tracert|tracepath|mtr|path", "trace A B", "trace"},
    {"iperf|iperf3|send|flow", "traffic A B", "traffic"},
    {"tcpdump|pcap|sniff", "capture -w FILE", "capture -w FILE"},
    {"shell|sh|xterm|ssh|console", "exec ROUTER", "exec"},
    {"verify|validate|test", "check", NULL},
    {"converge|settle", "wait", NULL},
    {"round|next|tick", "step", NULL},
    {"weight|metric", "cost A B COST", "cost"},
    {"dijkstra|spf", "explain dijkstra ROUTER", "explain dijkstra"},
    {"gui|ui|map|graph|draw", "web", NULL},
    {"top|monitor", "watch", NULL},
    {"export", "save", NULL},
    {"version", "--version", NULL},
    {0},
};

static const char *const option_words[][2] = {{"--bw", "--rate"},
                                              {"--bandwidth", "--rate"},
                                              {"--speed", "--rate"},
                                              {"--latency", "--delay"},
                                              {"--drop", "--loss"},
                                              {"--ttl", "--hop-limit"},
                                              {"--time", "--duration"},
                                              {"--format", "--to"},
                                              {"--output", "-w"},
                                              {"--tail", "--lines"},
                                              {"-n", "--lines"},
                                              {"-n", "--count"},
                                              {"-o", "-w"},
                                              {"--name", "--lab"},
                                              {"--algorithm", "--protocol"}};

/* How many of the words the phrase at the start of `typed` takes; 0 if they differ. */
static size_t match(const char *typed, const char *const *words, size_t count)
{
    for (size_t taken = 0; taken < count; typed++) {
        size_t length = strcspn(typed, " |");
        if (strlen(words[taken]) != length || strncasecmp(typed, words[taken++], length) != 0)
            return 0;
        typed += length;
        if (*typed != ' ')
            return taken;
    }
    return 0;
}

static bool offer(const struct guess *guess, const char *const *words, size_t taken, size_t count,
                  struct error *error)
{
    AUTO(buffer) line = {0};

    buffer_add_text(&line,
                    taken < count && guess->with_arguments ? guess->with_arguments : guess->meant);
    for (size_t i = taken; i < count; i++)
        buffer_printf(&line, strchr(words[i], ' ') ? " '%s'" : " %s", words[i]);
    error_set(error, "did you mean \"ctl %s\"?", buffer_text(&line));
    return false;
}

static bool refuse_guessed(const struct guess *guess, const char *const *words, size_t count,
                           struct error *error)
{
    for (; guess->typed; guess++) {
        for (const char *typed = guess->typed; typed; typed = strchr(typed, '|')) {
            typed += *typed == '|';
            size_t taken = match(typed, words, count);
            if (taken)
                return offer(guess, words, taken, count, error);
        }
    }
    return true;
}

bool guess_refuse_phrase(const char *const *words, size_t count, struct error *error)
{
    return refuse_guessed(phrases, words, count, error);
}

bool guess_refuse_command(const char *const *words, size_t count, struct error *error)
{
    return refuse_guessed(commands, words, count, error);
}

const char *guess_option(const struct command_option *options, const char *typed)
{
    for (const struct command_option *option = options; option && option->name; option++)
        for (size_t i = 0; i < COUNT_OF(option_words); i++)
            if (strcmp(typed, option_words[i][0]) == 0 &&
                strcmp(option->name, option_words[i][1]) == 0)
                return option->name;
    /* "-c" and "-count" for "--count", and "--proto" for "--protocol". */
    typed += strspn(typed, "-");
    for (; *typed && options && options->name; options++)
        if (strncasecmp(options->name + 2, typed, strlen(typed)) == 0)
            return options->name;
    return NULL;
}
