#include "routerd/services/traffic/traffic.h"

#include "common/base/json.h"

enum { FLOWS_MAX = 64, LOSSES_MAX = 32 };

/* This router's part in a flow: either end, or with all-pairs traffic both. */
struct flow {
    uint32_t id;
    struct source *source;
    struct sink *sink;
};

/* What this router has dropped of a flow, whatever its part. */
struct losses {
    uint32_t id;
    uint64_t by_cause[DROP_COUNT];
};

struct traffic {
    struct router *router;
    struct flow *flows; /* oldest first */
    size_t flow_count;
    struct losses *losses; /* a ring, made at the first drop */
    size_t loss_count;
};

static struct flow *find_flow(const struct traffic *traffic, uint32_t id)
{
    for (size_t i = traffic->flow_count; i-- > 0;)
        if (traffic->flows[i].id == id)
            return &traffic->flows[i];
    return NULL;
}

static struct flow *flow_of(const struct traffic *traffic, const uint8_t *payload, size_t length)
{
    return length >= AT_NUMBER ? find_flow(traffic, get32(payload + AT_FLOW_ID)) : NULL;
}

static void forget(struct traffic *traffic, struct flow *flow)
{
    source_free(flow->source);
    free(flow->sink);
    traffic->flow_count--;
    memmove(flow, flow + 1, (size_t)(traffic->flows + traffic->flow_count - flow) * sizeof *flow);
}

/* The oldest flow that this router is not sending makes way. NULL if it is sending them all. */
static struct flow *find_or_add(struct traffic *traffic, uint32_t id)
{
    struct flow *flow = find_flow(traffic, id);

    if (flow)
        return flow;
    if (!traffic->flows)
        traffic->flows = allocate(FLOWS_MAX, sizeof *traffic->flows);
    for (size_t i = 0; i < FLOWS_MAX && traffic->flow_count == FLOWS_MAX; i++)
        if (!traffic->flows[i].source || source_is_done(traffic->flows[i].source))
            forget(traffic, &traffic->flows[i]);
    if (traffic->flow_count == FLOWS_MAX)
        return NULL;
    flow = &traffic->flows[traffic->flow_count++];
    *flow = (struct flow){.id = id};
    return flow;
}

static void answer_probe(void *owner, const struct packet *packet)
{
    const struct traffic *traffic = owner;
    uint8_t reply[TRAFFIC_PAYLOAD];

    if (packet->payload_length < TRAFFIC_PAYLOAD)
        return;
    memcpy(reply, packet->payload, sizeof reply);
    gauge_lower(traffic->router, NULL, reply);
    if (packet->service == SERVICE_TRAFFIC_ASK)
        put64(reply + AT_NUMBER, get64(reply + AT_NUMBER) + 1);
    packet_reply(traffic->router, packet, SERVICE_PROBE_REPLY, reply, sizeof reply);
}

static void take_data(void *owner, const struct packet *packet)
{
    const struct traffic *traffic = owner;
    const struct flow *flow = flow_of(traffic, packet->payload, packet->payload_length);

    if (flow && flow->sink && packet->payload_length >= TRAFFIC_PAYLOAD)
        sink_take(flow->sink, traffic->router, packet);
    if (packet->service == SERVICE_TRAFFIC_ASK)
        answer_probe(owner, packet);
}

static void take_reply(void *owner, const struct packet *packet)
{
    const struct flow *flow = flow_of(owner, packet->payload, packet->payload_length);

    if (flow && flow->source && packet->payload_length >= TRAFFIC_PAYLOAD)
        source_take_reply(flow->source, packet->payload);
}

static void take_failure(void *owner, const struct failure *failure)
{
    const struct flow *flow = flow_of(owner, failure->quote, failure->quote_length);

    if (flow && flow->source)
        source_take_failure(flow->source, failure);
}

static struct losses *find_losses(const struct traffic *traffic, uint32_t id)
{
    for (size_t age = 1; age <= LOSSES_MAX && age <= traffic->loss_count; age++)
        if (traffic->losses[(traffic->loss_count - age) % LOSSES_MAX].id == id)
            return &traffic->losses[(traffic->loss_count - age) % LOSSES_MAX];
    return NULL;
}

static void note_drop(void *owner, const struct packet *packet, enum drop cause)
{
    struct traffic *traffic = owner;

    if (packet->payload_length < TRAFFIC_PAYLOAD)
        return;
    uint32_t id = get32(packet->payload + AT_FLOW_ID);
    struct losses *losses = find_losses(traffic, id);
    if (!losses) {
        if (!traffic->losses)
            traffic->losses = allocate(LOSSES_MAX, sizeof *traffic->losses);
        losses = &traffic->losses[traffic->loss_count++ % LOSSES_MAX];
        *losses = (struct losses){.id = id};
    }
    losses->by_cause[cause]++;
}

/* Refuses the request if it names no flow. */
static bool read_id(struct request *request, uint32_t *id)
{
    uint64_t number = 0;
    struct error error;

    if (!body_count(request->body, "id", 1, UINT32_MAX, &number, &error) || !number) {
        request_refuse(request, REFUSED_AS_INVALID, "\"id\" must be a flow's number");
        return false;
    }
    *id = (uint32_t)number;
    return true;
}

/* Refuses the request if it returns NULL. */
static struct flow *flow_to_begin(struct traffic *traffic, struct request *request)
{
    uint32_t id;

    if (!read_id(request, &id))
        return NULL;
    struct flow *flow = find_or_add(traffic, id);
    if (!flow)
        request_refuse(request, REFUSED_BY_NETWORK, "%s is sending %d flows, which is the limit",
                       traffic->router->config.name, FLOWS_MAX);
    return flow;
}

static void handle_expect(void *state, struct request *request)
{
    struct flow *flow = flow_to_begin(state, request);

    if (!flow)
        return;
    free(flow->sink);
    flow->sink =
        sink_create(((struct traffic *)state)->router, !member_is_true(request->body, "many"));
    request_reply(request, json_object());
}

static void handle_start(void *state, struct request *request)
{
    struct traffic *traffic = state;
    struct flow *flow = flow_to_begin(traffic, request);
    struct error error;

    if (!flow)
        return;
    source_free(flow->source);
    flow->source = source_create(traffic->router, flow->id, request->body, &error);
    if (flow->source)
        request_reply(request, source_describe(flow->source));
    else
        request_refuse(request, REFUSED_AS_INVALID, "%s", error.message);
}

static json_t *describe_losses(const struct losses *losses)
{
    json_t *causes = json_object();

    for (int cause = 0; losses && cause < DROP_COUNT; cause++)
        if (losses->by_cause[cause])
            json_object_set_new(causes, drop_words[cause],
                                json_integer((json_int_t)losses->by_cause[cause]));
    return causes;
}

static json_t *describe_flow(const struct flow *flow, bool with_latencies)
{
    return json_pack("{sIso*so*}", "id", (json_int_t)flow->id, "source",
                     flow->source ? source_describe(flow->source) : NULL, "sink",
                     flow->sink ? sink_describe(flow->sink, with_latencies) : NULL);
}

/* "stop" ends the sending. "collect" gives the whole result, and forgets the flow. */
static void handle_flow(void *state, struct request *request)
{
    struct traffic *traffic = state;
    uint32_t id;

    if (!read_id(request, &id))
        return;
    struct flow *flow = find_flow(traffic, id);
    if (flow && flow->source && member_is_true(request->body, "stop"))
        source_stop(flow->source);
    json_t *reply =
        flow ? describe_flow(flow, member_is_true(request->body, "collect")) : json_object();
    json_object_set_new(reply, "dropped", describe_losses(find_losses(traffic, id)));
    if (flow && member_is_true(request->body, "collect"))
        forget(traffic, flow);
    request_reply(request, reply);
}

static void handle_flows(void *state, struct request *request)
{
    const struct traffic *traffic = state;
    json_t *reply = json_array();

    for (size_t i = 0; i < traffic->flow_count; i++)
        json_array_append_new(reply, describe_flow(&traffic->flows[i], false));
    request_reply(request, reply);
}

static void settle(void *state)
{
    const struct traffic *traffic = state;

    for (size_t i = 0; i < traffic->flow_count; i++)
        if (traffic->flows[i].source)
            source_settle(traffic->flows[i].source);
}

static void start(void *state)
{
    struct traffic *traffic = state;
    struct router *router = traffic->router;
    struct service_hooks data = {traffic, take_data, take_failure, note_drop};

    packet_serve(router, SERVICE_TRAFFIC, data);
    packet_serve(router, SERVICE_TRAFFIC_ASK, data);
    packet_serve(router, SERVICE_PROBE,
                 (struct service_hooks){traffic, answer_probe, take_failure, NULL});
    packet_serve(router, SERVICE_PROBE_REPLY,
                 (struct service_hooks){.owner = traffic, .receive = take_reply});
}

static void stop(void *state)
{
    struct traffic *traffic = state;

    for (enum service service = SERVICE_TRAFFIC; service <= SERVICE_PROBE_REPLY; service++)
        packet_serve(traffic->router, service, (struct service_hooks){0});
    while (traffic->flow_count)
        forget(traffic, traffic->flows);
    free(traffic->flows);
    free(traffic->losses);
}

static const struct request_handler requests[] = {{"flow_expect", handle_expect},
                                                  {"flow_start", handle_start},
                                                  {"flow", handle_flow},
                                                  {"flows", handle_flows},
                                                  {0}};

const struct feature traffic_feature = {.size = sizeof(struct traffic),
                                        .start = start,
                                        .stop = stop,
                                        .settle = settle,
                                        .requests = requests};
