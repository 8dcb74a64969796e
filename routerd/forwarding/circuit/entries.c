#include "routerd/forwarding/circuit/entries.h"

#include "common/base/memory.h"
#include "routerd/forwarding/circuit/stream.h"

enum { ENTRIES_MAX = 4096, ENTRIES_PER_NEIGHBOR = 1024, RELIABLE_MAX = 64 };
/* The labels above this are used again at once, so that they cannot run out. */
enum { RESTING_MAX = UINT16_MAX / 2 };
#define PACKET_LIFETIME (30 * SECOND)

struct circuit *entry_add(struct circuits *all, const struct circuit *terms,
                          const struct neighbor *from, struct error *error)
{
    const char *name = all->router->config.name;
    size_t total = 0;
    size_t alike = 0;
    size_t reliable = 0;

    for (const struct circuit *other = all->newest; other; other = other->next) {
        total++;
        alike += other->legs[UPSTREAM].neighbor == from;
        reliable += other->reliable;
    }
    if (total >= ENTRIES_MAX || alike >= ENTRIES_PER_NEIGHBOR) {
        error_set(error, "%s has no room for another circuit from %s", name,
                  from ? from->config.name : "itself");
        return NULL;
    }
    if (terms->reliable && reliable >= RELIABLE_MAX) {
        error_set(error, "%s has buffers for only %d reliable circuits", name, RELIABLE_MAX);
        return NULL;
    }
    struct circuit *circuit = allocate(1, sizeof *circuit);
    *circuit = *terms;
    json_incref(circuit->path);
    json_incref(circuit->route);
    circuit->all = all;
    circuit->next = all->newest;
    circuit->legs[UPSTREAM].circuit = circuit;
    circuit->legs[DOWNSTREAM].circuit = circuit;
    all->newest = circuit;
    return circuit;
}

void entry_remove(struct circuit *circuit)
{
    struct circuit **link = &circuit->all->newest;

    while (*link != circuit)
        link = &(*link)->next;
    *link = circuit->next;
    entry_detach(circuit);
    entry_set_state(circuit, CIRCUIT_OPENING);
    timer_cancel(&circuit->all->router->timers, &circuit->timer);
    json_decref(circuit->route);
    free(circuit);
}

void entry_set_state(struct circuit *circuit, enum circuit_state state)
{
    circuit->all->reconnecting -= circuit->state == CIRCUIT_RECONNECTING;
    circuit->all->reconnecting += state == CIRCUIT_RECONNECTING;
    circuit->state = state;
}

bool entry_fits(const struct circuit *circuit, const struct neighbor *neighbor, struct error *error)
{
    uint64_t rate = neighbor->config.quality.rate;
    uint64_t spare = rate;

    if (!rate || !circuit->rate)
        return true;
    for (const struct circuit *other = circuit->all->newest; other; other = other->next)
        if (other->legs[UPSTREAM].neighbor == neighbor ||
            other->legs[DOWNSTREAM].neighbor == neighbor)
            spare -= other->rate < spare ? other->rate : spare;
    return circuit->rate <= spare ||
           fail(error, "link %s–%s has %s of its %s free, and the circuit needs %s",
                neighbor->router->config.name, neighbor->config.name,
                spare ? rate_text(spare).text : "none", rate_text(rate).text,
                rate_text(circuit->rate).text);
}

static struct label *label_of(const struct leg *leg)
{
    return &leg->circuit->all->links[leg->neighbor->port].labels[leg->own_label];
}

/* A neighbour sends with a label until our release reaches it. One downstream has the release
 * before it accepts the next circuit, but the setup of one upstream may have crossed it. */
static bool is_unused(const struct label *label, enum side side, const struct neighbor *neighbor,
                      size_t number)
{
    /* Between machines a packet can be overtaken by its circuit's release. */
    bool may_be_under_way = label->freed_at && number < RESTING_MAX &&
                            !neighbor_is_local(neighbor) &&
                            neighbor->router->now < label->freed_at + PACKET_LIFETIME;

    return !label->leg && !may_be_under_way &&
           (side == DOWNSTREAM || label->release <= neighbor->channel.acknowledged);
}

void entry_note_release(const struct leg *leg)
{
    label_of(leg)->release = leg->neighbor->channel.last_queued;
}

void entries_forget_link(struct circuits *all, const struct neighbor *neighbor)
{
    if (neighbor->port >= all->link_count)
        return;
    struct link_labels *link = &all->links[neighbor->port];
    for (size_t i = 0; i < link->count; i++)
        link->labels[i].release = 0;
}

void entry_attach(struct circuit *circuit, enum side side, struct neighbor *neighbor)
{
    struct circuits *all = circuit->all;
    struct leg *leg = &circuit->legs[side];
    size_t label = 1;

    RESERVE(all->links, all->link_count, (size_t)neighbor->port + 1);
    struct link_labels *link = &all->links[neighbor->port];
    while (label < link->count && !is_unused(&link->labels[label], side, neighbor, label))
        label++;
    RESERVE(link->labels, link->count, label + 1);
    leg->neighbor = neighbor;
    leg->own_label = (uint16_t)label;
    label_of(leg)->leg = leg;
    if (circuit->reliable && !leg->stream) {
        stream_create(leg);
        stream_create(leg_opposite(leg));
    }
}

/* No circuit has the label 0. */
static void void_label(uint8_t *packet, void *label)
{
    if (kind_has_label(packet[0]) && get16(packet + AT_LABEL) == *(uint16_t *)label)
        put16(packet + AT_LABEL, 0);
}

void entry_detach(struct circuit *circuit)
{
    for (struct leg *leg = circuit->legs; leg < circuit->legs + 2; leg++) {
        if (leg->own_label) {
            label_of(leg)->leg = NULL;
            label_of(leg)->freed_at = circuit->all->router->now;
        }
        /* A release overtakes them, and the next circuit may get the label at once. */
        if (leg->peer_label)
            emulation_visit(leg->neighbor, void_label, &leg->peer_label);
        stream_free(leg->stream);
        *leg = (struct leg){.circuit = circuit};
    }
    json_decref(circuit->path);
    circuit->path = NULL;
}

struct circuit *circuit_find_end(const struct router *router, const char *id)
{
    for (struct circuit *circuit = circuits_of(router)->newest; circuit; circuit = circuit->next)
        if ((circuit->is_ours || !circuit->legs[DOWNSTREAM].neighbor) &&
            strcmp(circuit->id, id) == 0)
            return circuit;
    return NULL;
}

void entry_record_fate(const struct circuit *circuit, char *text)
{
    struct fate *fate = &circuit->all->fates[circuit->all->fate_count++ % FATES_KEPT];

    free(fate->id);
    free(fate->text);
    *fate = (struct fate){text_copy(circuit->id), text};
}

const char *circuit_fate(const struct router *router, const char *id)
{
    const struct circuits *all = circuits_of(router);

    for (size_t age = 1; age <= FATES_KEPT && age <= all->fate_count; age++) {
        const struct fate *fate = &all->fates[(all->fate_count - age) % FATES_KEPT];
        if (strcmp(fate->id, id) == 0)
            return fate->text;
    }
    return NULL;
}

static json_t *neighbor_or_null(const struct leg *leg)
{
    return leg->neighbor ? json_string(leg->neighbor->config.name) : json_null();
}

static json_t *label_or_null(uint16_t label)
{
    return label ? json_integer(label) : json_null();
}

/* The labels are those of packets from the source to the destination. */
json_t *entry_describe(const struct circuit *circuit)
{
    static const char *const state_words[] = {"opening", "open", "reconnecting"};
    const struct leg *in = &circuit->legs[UPSTREAM];
    const struct leg *out = &circuit->legs[DOWNSTREAM];
    json_t *row =
        json_pack("{sssssssssosososo}", "id", circuit->id, "state", state_words[circuit->state],
                  "source", circuit->source, "destination", circuit->destination, "in",
                  neighbor_or_null(in), "in_label", label_or_null(in->own_label), "out",
                  neighbor_or_null(out), "out_label", label_or_null(out->peer_label));

    json_object_set_new(row, "packets", json_integer((json_int_t)circuit->packets));
    if (circuit->rate)
        json_object_set_new(row, "rate", json_string(rate_text(circuit->rate).text));
    if (circuit->reliable)
        json_object_set_new(row, "reliable", json_true());
    if (circuit->reconnect)
        json_object_set_new(row, "reconnections", json_integer(circuit->reconnections));
    if (circuit->state == CIRCUIT_OPEN)
        json_object_set(row, "path", circuit->path);
    return row;
}

void entries_free(void *state)
{
    struct circuits *all = state;

    for (struct circuit *circuit = all->newest, *next; circuit; circuit = next) {
        next = circuit->next;
        entry_remove(circuit);
    }
    for (size_t i = 0; i < FATES_KEPT; i++) {
        free(all->fates[i].id);
        free(all->fates[i].text);
    }
    for (size_t port = 0; port < all->link_count; port++)
        free(all->links[port].labels);
    free(all->links);
}
