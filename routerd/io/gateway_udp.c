/* The relay behind `ctl expose`. Each exposure has two ends. Its entrance listens for clients; its
 * exit gives each client a socket of its own towards the target, so that replies find their way.
 *
 * A client is known across the mesh by a hash of its address, so either end can restart and pick
 * the conversation up at the client's next datagram. */
#include "common/base/memory.h"
#include "common/base/process.h"
#include "common/network/gateway.h"
#include "routerd/forwarding/packet.h"
#include "routerd/io/gateway.h"
#include "routerd/io/reader.h"
#include "routerd/io/udp.h"

#include <errno.h>
#include <linux/sock_diag.h>
#include <search.h>
#include <sys/queue.h>
#include <sys/socket.h>

/* The header before a program's datagram; see docs/programs.md. */
enum { AT_EXPOSURE = 0, AT_IS_REPLY = 4, AT_CLIENT = 8 };

enum { BUFFER_WANTED = 4 << 20 };
#define LISTEN_AGAIN_AFTER (250 * MILLISECOND)

/* One end of one exposure. */
struct end {
    struct end *next;
    struct relay *relay;
    uint32_t id;
    bool is_exit;
    bool is_wanted;
    struct prefix far_ip; /* if names are not routed */
    uint64_t far_router;
    struct address address; /* to listen on, or the target */
    struct event *listener;
    int problem; /* why it does not listen */
    json_int_t sent, received, too_big, overflow, refused, displaced;
};

struct client {
    struct end *end;
    uint64_t key;
    TAILQ_ENTRY(client) by_age;
    struct address address; /* at an entrance */
    struct event *socket;   /* at an exit */
};

struct clients {
    void *tree;                  /* of tsearch */
    TAILQ_HEAD(, client) by_age; /* the quietest first */
    size_t count;
};

struct relay {
    struct router *router;
    struct end *ends;
    struct timer listen_again;
    struct clients clients[2]; /* by is_exit */
};

/* Datagrams that the kernel dropped because the router did not read fast enough. */
static json_int_t overflow_of(const struct event *reader)
{
    uint32_t figures[SK_MEMINFO_VARS] = {0};
    socklen_t size = sizeof figures;

    if (reader)
        getsockopt(event_get_fd(reader), SOL_SOCKET, SO_MEMINFO, figures, &size);
    return figures[SK_MEMINFO_DROPS];
}

static struct clients *clients_beside(const struct end *end)
{
    return &end->relay->clients[end->is_exit];
}

static int compare_clients(const void *left, const void *right)
{
    const struct client *a = left, *b = right;

    return a->end != b->end ? ((uintptr_t)a->end > (uintptr_t)b->end ? 1 : -1)
                            : (a->key > b->key) - (a->key < b->key);
}

static void remove_client(struct clients *clients, struct client *client)
{
    client->end->overflow += overflow_of(client->socket);
    reader_close(&client->socket);
    tdelete(client, &clients->tree, compare_clients);
    TAILQ_REMOVE(&clients->by_age, client, by_age);
    clients->count--;
    free(client);
}

static struct client *note_activity(struct client *client)
{
    struct clients *clients = clients_beside(client->end);

    TAILQ_REMOVE(&clients->by_age, client, by_age);
    TAILQ_INSERT_TAIL(&clients->by_age, client, by_age);
    return client;
}

static struct client *find_client(struct end *end, uint64_t key)
{
    struct client **found = tfind(&(struct client){.end = end, .key = key},
                                  &clients_beside(end)->tree, compare_clients);

    return found ? note_activity(*found) : NULL;
}

/* UDP has no goodbye, so a newcomer displaces whoever has been quiet for longest. */
static struct client *add_client(struct end *end, uint64_t key)
{
    struct clients *clients = clients_beside(end);
    struct client *client = allocate(1, sizeof *client);

    /* Half of the descriptors are left to neighbours and ctl. */
    if (clients->count == EXPOSE_CLIENTS_MAX ||
        (end->is_exit && clients->count >= process_allow_all_files() / 2)) {
        TAILQ_FIRST(&clients->by_age)->end->displaced++;
        remove_client(clients, TAILQ_FIRST(&clients->by_age));
    }
    *client = (struct client){.end = end, .key = key};
    tsearch(client, &clients->tree, compare_clients);
    TAILQ_INSERT_TAIL(&clients->by_age, client, by_age);
    clients->count++;
    return client;
}

/* `packet` has the datagram after room for the header, unless the datagram was too long. */
static void send_into_mesh(struct end *end, uint64_t key, uint8_t *packet,
                           const struct arrival *arrival)
{
    struct router *router = end->relay->router;
    size_t length = arrival->length;

    if (length > EXPOSE_PAYLOAD_MAX)
        report_complaint(router, "a program's datagram of %zu bytes is too big; the largest is %d",
                         length, EXPOSE_PAYLOAD_MAX);
    memset(packet, 0, EXPOSE_HEADER);
    put32(packet + AT_EXPOSURE, end->id);
    packet[AT_IS_REPLY] = end->is_exit;
    put64(packet + AT_CLIENT, key);
    struct envelope envelope = {.kind = KIND_DATAGRAM,
                                .service = SERVICE_EXPOSE,
                                .destination = end->far_router,
                                .to = end->far_ip,
                                .flow = (uint32_t)random_mix(key)};
    router->lateness = arrival->waited;
    if (packet_send(router, &envelope, packet, EXPOSE_HEADER + length) == DROP_TOO_BIG)
        end->too_big++;
    else
        end->sent++;
    router->lateness = 0;
}

static void on_client_datagram(evutil_socket_t listener, short what, void *owner)
{
    struct end *end = owner;
    uint8_t packet[PAYLOAD_MAX];

    (void)what;
    router_clock(end->relay->router);
    for (int reads = 0; reads < GATEWAY_READS_PER_TURN; reads++) {
        struct arrival arrival;
        if (!udp_read(listener, packet + EXPOSE_HEADER, EXPOSE_PAYLOAD_MAX, &arrival))
            return;
        uint64_t key = name_hash((const char *)&arrival.from, arrival.from_size);
        if (!find_client(end, key))
            add_client(end, key)->address = arrival.from;
        send_into_mesh(end, key, packet, &arrival);
    }
}

static void count_refusal(struct end *end, int cause)
{
    end->refused++;
    report_complaint(end->relay->router, "cannot pass a datagram on at %s: %s",
                     address_text(&end->address).text, strerror(cause));
}

static void on_target_datagram(evutil_socket_t socket, short what, void *owner)
{
    struct client *client = owner;
    uint8_t packet[PAYLOAD_MAX];

    (void)what;
    router_clock(note_activity(client)->end->relay->router);
    for (int reads = 0; reads < GATEWAY_READS_PER_TURN; reads++) {
        struct arrival arrival;
        if (!udp_read(socket, packet + EXPOSE_HEADER, EXPOSE_PAYLOAD_MAX, &arrival)) {
            if (errno != EAGAIN)
                count_refusal(client->end, errno);
            return;
        }
        send_into_mesh(client->end, client->key, packet, &arrival);
    }
}

/* Bound to an entrance's address, or connected to an exit's. -1, with errno, if it cannot be. */
static int open_socket(const struct end *end)
{
    const struct sockaddr *address = &end->address.any;
    socklen_t size = address_size(&end->address);
    int made = socket(address->sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (made < 0)
        return -1;
    if ((end->is_exit ? connect(made, address, size) : bind(made, address, size)) != 0) {
        int cause = errno;
        close(made);
        errno = cause;
        return -1;
    }
    setsockopt(made, SOL_SOCKET, SO_RCVBUF, &(int){BUFFER_WANTED}, sizeof(int));
    udp_note_arrivals(made);
    return made;
}

static bool pass_to_target(struct end *end, uint64_t key, const uint8_t *bytes, size_t length)
{
    struct client *client = find_client(end, key);

    if (!client) {
        int made = open_socket(end);
        if (made < 0)
            return false;
        client = add_client(end, key);
        client->socket =
            reader_open(daemon_of(end->relay->router)->base, made, on_target_datagram, client);
    }
    if (send(event_get_fd(client->socket), bytes, length, 0) >= 0)
        return true;
    if (errno != ECONNREFUSED)
        return false;
    /* That was the news of an earlier datagram; this one has not been tried yet. */
    count_refusal(end, errno);
    return send(event_get_fd(client->socket), bytes, length, 0) >= 0;
}

static bool pass_to_client(struct end *end, uint64_t key, const uint8_t *bytes, size_t length)
{
    const struct client *client = find_client(end, key);

    errno = ENOTCONN;
    return client && sendto(event_get_fd(end->listener), bytes, length, 0, &client->address.any,
                            address_size(&client->address)) >= 0;
}

static struct end *find_end(const struct relay *relay, uint32_t id, bool is_exit)
{
    struct end *end = relay->ends;

    while (end && (end->id != id || end->is_exit != is_exit))
        end = end->next;
    return end;
}

static void receive_from_mesh(void *owner, const struct packet *packet)
{
    struct relay *relay = owner;
    const uint8_t *header = packet->payload;
    struct end *end = packet->payload_length < EXPOSE_HEADER
                          ? NULL
                          : find_end(relay, get32(header + AT_EXPOSURE), !header[AT_IS_REPLY]);

    if (!end || end->far_router != packet->source)
        report_complaint(relay->router, "dropped a datagram for a program not exposed here");
    else if ((end->is_exit ? pass_to_target
                           : pass_to_client)(end, get64(header + AT_CLIENT), header + EXPOSE_HEADER,
                                             packet->payload_length - EXPOSE_HEADER))
        end->received++;
    else
        count_refusal(end, errno);
}

/* Someone may have taken the port while the router was dead, and may give it back. */
static void open_listeners(void *owner)
{
    struct relay *relay = owner;
    struct router *router = relay->router;

    for (struct end *end = relay->ends; end; end = end->next) {
        if (end->is_exit || end->listener)
            continue;
        int made = open_socket(end);
        int problem = made < 0 ? errno : 0;
        if (!problem)
            end->listener = reader_open(daemon_of(router)->base, made, on_client_datagram, end);
        else
            timer_set(&router->timers, &relay->listen_again, router->now + LISTEN_AGAIN_AFTER);
        if (problem && problem != end->problem)
            report_notice(router, "cannot listen for programs on %s: %s",
                          address_text(&end->address).text, strerror(problem));
        end->problem = problem;
    }
}

static void want_end(struct relay *relay, const struct exposure *exposure, bool is_exit)
{
    const char *far = is_exit ? exposure->from : exposure->to;
    struct end wanted = {.next = relay->ends,
                         .relay = relay,
                         .id = exposure->id,
                         .is_exit = is_exit,
                         .far_router = name_hash(far, strlen(far)),
                         .address = is_exit ? exposure->target : exposure->listen};
    struct end *end = find_end(relay, exposure->id, is_exit);

    if (!end || end->far_router != wanted.far_router ||
        address_compare(&end->address, &wanted.address) != 0) {
        end = relay->ends = allocate(1, sizeof *end);
        *end = wanted;
    }
    end->far_ip = is_exit ? exposure->from_ip : exposure->to_ip;
    end->is_wanted = true;
}

/* Closes the ends that nobody has wanted since the last call. */
static void sweep_ends(struct relay *relay)
{
    for (struct end **link = &relay->ends; *link;) {
        struct end *end = *link;
        if (end->is_wanted) {
            end->is_wanted = false;
            link = &end->next;
            continue;
        }
        struct clients *clients = clients_beside(end);
        for (struct client *client = TAILQ_FIRST(&clients->by_age), *next; client; client = next) {
            next = TAILQ_NEXT(client, by_age);
            if (client->end == end)
                remove_client(clients, client);
        }
        *link = end->next;
        reader_close(&end->listener);
        free(end);
    }
}

static void serve_if_used(struct relay *relay)
{
    packet_serve(
        relay->router, SERVICE_EXPOSE,
        (struct service_hooks){.owner = relay, .receive = relay->ends ? receive_from_mesh : NULL});
}

static void follow_config(void *state)
{
    struct relay *relay = state;
    const struct config *config = &relay->router->config;
    json_t *exposed = programs_exposed(config->json);
    struct exposure exposure;
    struct error checked_already;

    MEMBER_FOREACH (exposed, id, value) {
        if (!exposure_read(id, value, &exposure, &checked_already))
            continue;
        if (strcmp(exposure.from, config->name) == 0)
            want_end(relay, &exposure, false);
        if (strcmp(exposure.to, config->name) == 0)
            want_end(relay, &exposure, true);
    }
    sweep_ends(relay);
    open_listeners(relay);
    serve_if_used(relay);
}

static void start(void *state)
{
    struct relay *relay = state;

    TAILQ_INIT(&relay->clients[false].by_age);
    TAILQ_INIT(&relay->clients[true].by_age);
    relay->listen_again = (struct timer){.fire = open_listeners, .owner = relay};
}

static void stop(void *state)
{
    sweep_ends(state);
    serve_if_used(state);
}

static json_t *describe_end(const struct end *end)
{
    const struct client *client;
    json_int_t overflow = end->overflow + overflow_of(end->listener);
    json_int_t count = 0;

    TAILQ_FOREACH (client, &clients_beside(end)->by_age, by_age) {
        if (client->end == end) {
            overflow += overflow_of(client->socket);
            count++;
        }
    }
    return json_pack("{ss*sbs{sIsIsIsIsIsIsI}}", "problem",
                     end->problem ? strerror(end->problem) : NULL, "in_use",
                     end->problem == EADDRINUSE, "counts", "clients", count, "sent", end->sent,
                     "received", end->received, "too_big", end->too_big, "overflow", overflow,
                     "refused", end->refused, "displaced", end->displaced);
}

void relay_describe(const struct relay *relay, json_t *reply)
{
    json_t *sides[] = {json_object(), json_object()};

    for (const struct end *end = relay->ends; end; end = end->next)
        json_object_set_new(sides[end->is_exit], exposure_key(end->id).text, describe_end(end));
    json_object_set_new(reply, "entrances", sides[false]);
    json_object_set_new(reply, "exits", sides[true]);
}

const struct feature relay_feature = {
    .size = sizeof(struct relay), .start = start, .stop = stop, .reconfigured = follow_config};
