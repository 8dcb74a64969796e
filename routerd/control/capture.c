/* Streams a copy of each datagram to whoever captures; common/lab/capture.h has the format.
 * The router never waits for a slow reader: it leaves datagrams out and says how many. */
#include "common/lab/capture.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/node_set.h"
#include "routerd/core/request.h"
#include "routerd/link/ip_link.h"

#include <endian.h>
#include <inttypes.h>

enum { CAPTURES_MAX = 16 };

struct losses {
    uint64_t by_direction[2];
};

struct capture {
    struct capture *next;
    struct request *request;
    node_t neighbor; /* NO_NODE: all */
    bool wants_routing;
    bool wants_data;
    usec_t wall_offset;
    struct losses *lost; /* by port */
    size_t capacity;
};

struct captures {
    struct router *router;
    struct capture *first;
    size_t count;
};

static usec_t wall_time(const struct capture *capture, const struct router *router)
{
    return router->host.now(router->host.context) + capture->wall_offset;
}

static struct capture_record describe(const struct capture *capture,
                                      const struct neighbor *neighbor, bool outgoing, size_t length,
                                      uint64_t lost)
{
    const struct address *address = &neighbor->config.address;
    struct capture_record record = {
        .time = htobe64((uint64_t)wall_time(capture, neighbor->router)),
        .neighbor = htobe64(names_hash(&neighbor->router->names, neighbor->node)),
        .lost = htobe64(lost),
        .port = htons(address_port(address)),
        .length = htons((uint16_t)length),
        .outgoing = outgoing};

    if (address->any.sa_family == AF_INET6)
        memcpy(record.ip, &address->v6.sin6_addr, sizeof address->v6.sin6_addr);
    else
        memcpy(record.ip, &address->v4.sin_addr, sizeof address->v4.sin_addr);
    return record;
}

/* Beneath OSPF and RIP our own hellos stand for the cable, and no capture shows a cable. */
static bool is_keepalive(const struct router *router, const void *bytes, size_t length)
{
    static const char *const starts[] = {"{\"v\":1,\"type\":\"hello\"",
                                         "{\"v\":1,\"type\":\"goodbye\""};

    for (size_t i = 0; i < COUNT_OF(starts) && settings_speak_ip(&router->config.settings); i++)
        if (length >= strlen(starts[i]) && memcmp(bytes, starts[i], strlen(starts[i])) == 0)
            return true;
    return false;
}

static void tap(struct neighbor *neighbor, bool outgoing, const void *bytes, size_t length)
{
    const struct captures *captures = feature_state(neighbor->router, FEATURE_CAPTURE);
    bool is_routing = (length > 0 && *(const char *)bytes == '{') || ip_is_routing(bytes, length);

    if (is_keepalive(neighbor->router, bytes, length))
        return;
    for (struct capture *each = captures->first; each; each = each->next) {
        if ((each->neighbor != NO_NODE && each->neighbor != neighbor->node) ||
            !(is_routing ? each->wants_routing : each->wants_data))
            continue;
        RESERVE(each->lost, each->capacity, (size_t)neighbor->port + 1);
        uint64_t *lost = &each->lost[neighbor->port].by_direction[outgoing];
        struct capture_record record = describe(each, neighbor, outgoing, length, *lost);
        if (request_stream(each->request, &record, sizeof record)) {
            each->request->write(each->request, bytes, length);
            *lost = 0;
        } else {
            ++*lost;
        }
    }
}

static void forget(void *owner, struct request *request)
{
    struct captures *captures = owner;
    struct capture **link = &captures->first;

    while ((*link)->request != request)
        link = &(*link)->next;
    struct capture *capture = *link;
    *link = capture->next;
    free(capture->lost);
    free(capture);
    if (--captures->count == 0)
        captures->router->tap = NULL;
}

static void begin(struct captures *captures, struct request *request, node_t neighbor)
{
    struct router *router = captures->router;
    const char *only = json_text_or(request->body, "only", "");
    struct capture *capture = allocate(1, sizeof *capture);
    AUTO(buffer) line = {0};

    *capture = (struct capture){.next = captures->first,
                                .request = request,
                                .neighbor = neighbor,
                                .wall_offset = host_wall_offset(&router->host),
                                .wants_routing = strcmp(only, "data") != 0,
                                .wants_data = strcmp(only, "routing") != 0};
    captures->first = capture;
    captures->count++;
    router->tap = tap;
    request->on_hangup = forget;
    request->owner = captures;
    usec_t since = wall_time(capture, router);
    buffer_printf(&line, "{\"since_us\":%" PRId64 ",\"time_us\":%" PRId64 ",\"address\":\"%s\"}\n",
                  since, since - capture->wall_offset, address_text(&router->config.listen).text);
    request->write(request, line.data, line.length);
}

static void handle_capture(void *state, struct request *request)
{
    struct captures *captures = state;
    const struct router *router = captures->router;
    const char *neighbor = json_text_or(request->body, "neighbor", NULL);

    if (captures->count == CAPTURES_MAX)
        request_refuse(request, REFUSED_AS_UNABLE, "%s serves %d captures already; end one",
                       router->config.name, CAPTURES_MAX);
    else if (neighbor && !config_neighbor(&router->config, neighbor))
        request_refuse(request, REFUSED_AS_INVALID, "%s has no link to %s", router->config.name,
                       neighbor);
    else
        begin(captures, request, neighbor ? names_find(&router->names, neighbor) : NO_NODE);
}

static void end(struct captures *captures, const struct capture *capture)
{
    struct request *stream = capture->request;

    for (size_t i = 0; i < 2 * capture->capacity; i++) {
        uint64_t lost = capture->lost[i / 2].by_direction[i % 2];
        if (!lost)
            continue;
        struct capture_record record =
            describe(capture, captures->router->neighbors[i / 2], i % 2, 0, lost);
        stream->write(stream, &record, sizeof record);
    }
    forget(captures, stream);
    stream->finish(stream);
}

static void handle_capture_end(void *state, struct request *request)
{
    struct captures *captures = state;
    const json_t *id = json_object_get(request->body, "id");
    struct capture *capture = captures->first;

    while (capture && !json_equal(id, json_object_get(capture->request->body, "id")))
        capture = capture->next;
    if (capture)
        end(captures, capture);
    request_reply(request, json_object());
}

static void mark_names(void *state, struct node_set *used)
{
    for (const struct capture *each = ((struct captures *)state)->first; each; each = each->next)
        if (each->neighbor != NO_NODE)
            node_set_add(used, each->neighbor);
}

static const struct request_handler requests[] = {
    {"capture", handle_capture},
    {"capture_end", handle_capture_end},
    {0},
};

const struct feature capture_feature = {
    .size = sizeof(struct captures), .mark_names = mark_names, .requests = requests};
