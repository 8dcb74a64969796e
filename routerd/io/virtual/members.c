/* The routers of a virtual lab: what files and signals do for those of a real one. */
#include "common/base/json.h"
#include "common/lab/launch.h"
#include "common/network/ip_routing.h"
#include "routerd/io/virtual/host.h"

#include <malloc.h>
#include <stdio.h>
#include <time.h>

/* A link without a delay still takes a moment, and so does passing a data packet on. */
enum { WIRE_TIME = 5, FORWARDING_TIME = 1, LOG_PART_BYTES = 64 << 10 };
enum { TRIMMED_FROM = 1000 };

static void carry(struct node *from, struct node *to, const void *bytes, size_t length)
{
    world_launch(from, to, bytes, length, from->world->now + WIRE_TIME);
}

/* The seed varies it by up to a quarter either way. */
static usec_t work_on(const struct datagram *datagram)
{
    usec_t work = datagram->to->router->config.settings.work;

    if (datagram->bytes[0] != '{' && !is_bare_ip(datagram->bytes))
        return FORWARDING_TIME;
    usec_t spread = work / 4;
    return work - spread +
           (usec_t)(random_fraction(&member_of(datagram->to)->random) * (double)(2 * spread + 1));
}

/* An entry is the time, as it lies in memory, and the sentence with its NUL. */
static void add_to_log(struct node *node, const char *sentence)
{
    struct buffer *logs = member_of(node)->logs;

    if (logs[1].length > LOG_PART_BYTES) {
        buffer_free(&logs[0]);
        logs[0] = logs[1];
        logs[1] = (struct buffer){0};
    }
    buffer_add(&logs[1], &node->world->now, sizeof(usec_t));
    buffer_add(&logs[1], sentence, strlen(sentence) + 1);
}

const struct medium lab_medium = {
    .carry = carry, .work = work_on, .log = add_to_log, .hang_up = errands_hang_up};

struct node *host_find(const struct virtual_host *host, const char *name)
{
    node_t number = name ? names_find(&host->names, name) : NO_NODE;

    return number == NO_NODE ? NULL : host->by_name[number];
}

static void note_change(struct virtual_host *host)
{
    host->page->revision++;
    host->witness = (struct witness){0};
}

static void membership_changed(struct virtual_host *host)
{
    host->page->membership++;
    note_change(host);
}

static void handle_members(void *state, struct request *request)
{
    struct virtual_host *host = state;
    struct buffer lines = {0};

    NODE_FOREACH (node, &host->world) {
        if (!member_of(node)->is_enrolled)
            continue;
        buffer_add(&lines, (char[]){(char)('0' + presence_of(node)), ' '}, 2);
        buffer_add_text(&lines, node->name);
        buffer_add_char(&lines, '\n');
    }
    request_reply_text(request, &lines);
}

static bool check_can_be_virtual(const json_t *config, struct error *error)
{
    static const char *const keys[] = {"daemon", "external", "host"};
    static const char *const what[] = {"has a daemon", "is external", "names a host"};

    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (json_object_get(config, keys[i]) && !json_is_false(json_object_get(config, keys[i])))
            return fail(error,
                        "router %s %s, which needs the real clock; start the lab without --virtual",
                        json_text_or(config, "name", ""), what[i]);
    return true;
}

/* ctl has checked the config. */
static bool enrol(struct virtual_host *host, json_t *config, struct error *error)
{
    const char *name = json_text_or(config, "name", "");
    const char *key_file = json_text_or(config, "key_file", NULL);
    struct address address;

    if (!check_can_be_virtual(config, error) ||
        !address_parse(json_text_or(config, "listen", ""), &address, error) ||
        (key_file && !host->world.key.present && !key_read(key_file, &host->world.key, error)))
        return false;
    const struct node *there = world_node_at(&host->world, &address);
    if (there && member_of(there)->is_enrolled)
        return fail(error, "router %s has the address of %s", name, there->name);
    node_t number = names_add(&host->names, name, strlen(name));
    if (number == NO_NODE || (!there && host->world.node_count == ROUTERS_MAX))
        return fail(error, "a lab has at most %d routers", ROUTERS_MAX);
    RESERVE(host->by_name, host->by_name_capacity, host->names.count);
    if (host->by_name[number])
        return fail(error, "router %s exists already", name);
    struct node *node = host->by_name[number] = world_enrol(&host->world, json_incref(config));
    node->sends_batches = true;
    member_of(node)->is_enrolled = member_of(node)->awaits_launch = true;
    return true;
}

static void handle_enrol(void *host, struct request *request)
{
    const json_t *configs = json_object_get(request->body, "configs");
    struct error error;

    membership_changed(host);
    for (size_t i = 0; i < json_array_size(configs); i++) {
        if (!enrol(host, json_array_get(configs, i), &error)) {
            request_refuse(request, REFUSED_AS_INVALID, "%s", error.message);
            return;
        }
    }
    request_reply(request, json_object());
}

static void start(struct node *node)
{
    if (node->router)
        return;
    node_start(node);
    if (!node->router)
        return;
    member_of(node)->random.state = random_mix(node->router->random.state);
    /* Or a request from a watcher would have it settle earlier than it does without. */
    node_settle(node);
    errands_follow(node);
}

static void reply_after_change(struct virtual_host *host, struct request *request)
{
    membership_changed(host);
    /* Whoever looks next must find no turn due. */
    world_run_until(&host->world, host->world.now, SIZE_MAX);
    if (host->world.has_failed)
        request_refuse(request, REFUSED_AS_INVALID, "%s", host->world.failure.message);
    else
        request_reply(request, json_object());
    host->world.has_failed = false;
}

static void handle_launch(void *state, struct request *request)
{
    struct virtual_host *host = state;
    uint32_t size = (uint32_t)host->world.node_count;

    NODE_FOREACH (node, &host->world)
        size = member_of(node)->awaits_launch ? size : 1;
    names_free(&host->world.roster);
    NODE_FOREACH (node, &host->world)
        if (size >= LAUNCH_RANKED_FROM)
            names_add_text(&host->world.roster, node->name);
    NODE_FOREACH (node, &host->world) {
        if (!member_of(node)->awaits_launch)
            continue;
        member_of(node)->awaits_launch = false;
        node->launch_size = size;
        node->launch_rank = size >= LAUNCH_RANKED_FROM ? (uint32_t)node->index + 1 : 0;
        start(node);
        node->launch_size = 1;
        node->launch_rank = 0;
    }
    reply_after_change(host, request);
}

/* Real routers do this when they are first looked at. */
static void handle_complete(void *state, struct request *request)
{
    struct virtual_host *host = state;

    NODE_FOREACH (node, &host->world) {
        if (presence_of(node) != ROUTER_RUNNING || !node->router->protocol->complete_table)
            continue;
        router_clock(node->router);
        node->router->protocol->complete_table(feature_state(node->router, FEATURE_ROUTING));
        node_settle(node);
    }
    /* A first flood has had many datagrams under way at once. */
    if (!host->is_trimmed && host->world.node_count >= TRIMMED_FROM)
        malloc_trim(0);
    host->is_trimmed = true;
    request_reply(request, json_object());
}

static void kill_router(struct node *node)
{
    if (node->router)
        node_crash(node);
}

static void pause_router(struct node *node)
{
    node->frozen_until = NEVER;
}

static void resume_router(struct node *node)
{
    struct member *member = member_of(node);
    struct config config;
    struct error error;

    if (presence_of(node) != ROUTER_PAUSED)
        return;
    node->frozen_until = 0;
    if (node->saved != node->router->config.json &&
        !(config_from_json(node->saved, &config, &error) &&
          router_reconfigure(node->router, &config, false, &error)))
        report_notice(node->router, "keeping the old config: %s", error.message);
    if (member->program)
        timer_set(&node->world->agenda, &member->answer_due, node->world->now);
    node_wake(node);
}

static void remove_router(struct node *node)
{
    struct virtual_host *host = host_of(node);
    struct member *member = member_of(node);

    if (node->router)
        router_say_goodbye(node->router);
    kill_router(node);
    host->by_name[names_find(&host->names, node->name)] = NULL;
    member->is_enrolled = member->awaits_launch = false;
    buffer_free(&member->logs[0]);
    buffer_free(&member->logs[1]);
}

/* Refuses the request if there is none. */
static struct node *router_of(const struct virtual_host *host, struct request *request)
{
    const char *name = json_text_or(request->body, "router", "");
    struct node *node = host_find(host, name);

    if (!node)
        request_refuse(request, REFUSED_AS_UNABLE, "router %s has left the lab", name);
    return node;
}

static const struct action {
    const char *name;
    void (*act)(struct node *node);
    bool needs_it_alive;
} actions[] = {{"start", start, false},
               {"kill", kill_router, false},
               {"pause", pause_router, true},
               {"resume", resume_router, true},
               {"remove", remove_router, false}};

static void handle_action(void *host, struct request *request)
{
    const struct action *action = actions;

    while (strcmp(action->name, json_text_or(request->body, "request", "")) != 0)
        action++;
    struct node *node = router_of(host, request);
    if (node && action->needs_it_alive && !node->router) {
        request_refuse(request, REFUSED_AS_UNABLE,
                       "router %s is not running; \"ctl start\" starts it", node->name);
    } else if (node) {
        action->act(node);
        reply_after_change(host, request);
    }
}

static bool patch(struct node *node, const json_t *changes, struct error *error)
{
    struct config config;

    if (!config_patched(&(struct config){.json = node->saved}, changes, &config, error))
        return false;
    bool is_valid = check_can_be_virtual(config.json, error);
    if (is_valid && presence_of(node) == ROUTER_RUNNING) {
        is_valid = router_reconfigure(node->router, &config, true, error);
        node_settle(node);
    } else if (is_valid) {
        json_decref(node->saved);
        node->saved = json_incref(config.json);
    }
    config_free(&config);
    return is_valid;
}

static void handle_patch(void *host, struct request *request)
{
    struct node *node = router_of(host, request);
    struct error error;

    if (!node)
        return;
    note_change(host);
    if (patch(node, json_object_get(request->body, "patch"), &error))
        request_reply(request, json_object());
    else
        request_refuse(request, REFUSED_AS_INVALID, "%s: %s", node->name, error.message);
}

static void handle_config(void *host, struct request *request)
{
    const struct node *node = router_of(host, request);

    if (node)
        request_reply(request, json_incref(node->saved));
}

/* As a real router's log has them, with the lab's beginning as that of 1970. */
static void write_log(const struct node *node, const struct buffer *log, struct buffer *out)
{
    for (size_t at = 0; at < log->length; at += strlen(log->data + at) + 1) {
        char stamp[24];
        usec_t time;
        memcpy(&time, log->data + at, sizeof time);
        at += sizeof time;
        strftime(stamp, sizeof stamp, "%FT%T",
                 gmtime_r(&(time_t){(time - VIRTUAL_EPOCH) / SECOND}, &(struct tm){0}));
        buffer_printf(out, "%s.%06dZ %s: %s\n", stamp, (int)(time % SECOND), node->name,
                      log->data + at);
    }
}

static void handle_log(void *host, struct request *request)
{
    const struct node *node = router_of(host, request);
    struct buffer lines = {0};

    if (!node)
        return;
    write_log(node, &member_of(node)->logs[0], &lines);
    write_log(node, &member_of(node)->logs[1], &lines);
    request_reply_text(request, &lines);
}

const struct request_handler member_requests[] = {
    {"members", handle_members},
    {"complete", handle_complete},
    {"enrol", handle_enrol},
    {"launch", handle_launch},
    {"start", handle_action},
    {"kill", handle_action},
    {"pause", handle_action},
    {"resume", handle_action},
    {"remove", handle_action},
    {"patch", handle_patch},
    {"config", handle_config},
    {"log", handle_log},
    {0},
};
