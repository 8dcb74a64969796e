/* Hellos (9.5, 10.5), and the states of a neighbour (10.3). */
#include "common/base/memory.h"
#include "routerd/link/emulation.h"
#include "routerd/routing/ospf/ospf.h"

enum { HELLOS_PER_DEAD_MAX = 64 };
#define FALSE_DEATH_ODDS 1e-7

const char *const adjacency_state_words[] = {"Down",    "Init", "ExStart", "Exchange",
                                             "Loading", "Full", NULL};

/* On a link that is set to lose packets we send enough hellos that one gets through in time.
 * Otherwise adjacencies would end by chance, and no lab with such a link would stay settled. */
static usec_t hello_spacing(const struct adjacency *adjacency)
{
    const struct settings *settings = &adjacency->ospf->router->config.settings;
    double loss = (double)adjacency->neighbor->config.quality.loss / LOSS_ALL;
    double odds = 1;
    usec_t needed = 1;

    for (; odds > FALSE_DEATH_ODDS && needed < HELLOS_PER_DEAD_MAX; needed++)
        odds *= loss;
    return loss > 0 && settings->dead / needed < settings->hello ? settings->dead / needed
                                                                 : settings->hello;
}

/* They fall on the tick of the link's own hellos, to save the router a wake-up. */
static usec_t next_hello_time(const struct adjacency *adjacency)
{
    return neighbor_next_tick(adjacency->ospf->router, hello_spacing(adjacency));
}

static void hello_send(void *owner)
{
    struct adjacency *adjacency = owner;
    struct neighbor *neighbor = adjacency->neighbor;
    struct ospf *ospf = adjacency->ospf;
    struct router *router = ospf->router;

    ospf_packet_begin(ospf, OSPF_HELLO);
    uint8_t *hello = ospf_packet_add(ospf, HELLO_FIXED);
    put32(hello, neighbor->config.ip ? netmask_of(LINK_LENGTH) : 0);
    put16(hello + HELLO_AT_INTERVAL, (uint16_t)(router->config.settings.hello / SECOND));
    hello[HELLO_AT_OPTIONS] = OSPF_OPTION_E;
    hello[HELLO_AT_PRIORITY] = 1;
    put32(hello + HELLO_AT_DEAD, (uint32_t)(router->config.settings.dead / SECOND));
    if (adjacency->state >= STATE_INIT)
        put32(ospf_packet_add(ospf, 4), adjacency->router_id);
    ospf_packet_finish(adjacency);
    router->counters.hellos_sent++;
    ip_link_send(neighbor, (uint8_t *)ospf->packet.data, ospf->packet.length);
    /* See neighbor_link_changing. */
    if (router->now < neighbor->bridge_until && adjacency->state == STATE_FULL)
        emulation_send_at_once(neighbor, ospf->packet.data, ospf->packet.length);
    timer_set(&router->timers, &adjacency->hello, next_hello_time(adjacency));
}

void hello_follow_link(struct adjacency *adjacency)
{
    timer_set_by(&adjacency->ospf->router->timers, &adjacency->hello, next_hello_time(adjacency));
}

void adjacency_enter(struct adjacency *adjacency, enum adjacency_state state, const char *why)
{
    struct ospf *ospf = adjacency->ospf;
    enum adjacency_state was = adjacency->state;

    adjacency->state = state;
    if (state <= STATE_EXSTART) {
        exchange_clear(adjacency);
        transmit_clear(adjacency);
    }
    if (state == STATE_DOWN)
        timer_cancel(&ospf->router->timers, &adjacency->inactivity);
    if (state == STATE_EXSTART)
        exchange_begin(adjacency);
    /* Our router-LSA lists the neighbours that are Full (12.4). */
    if ((was == STATE_FULL) != (state == STATE_FULL))
        ospf->must_originate = ospf->must_compute = true;
    if (state == STATE_FULL || (why && was > STATE_EXSTART))
        report_notice(ospf->router, "OSPF neighbour %s went from %s to %s%s%s",
                      adjacency->neighbor->config.name, adjacency_state_words[was],
                      adjacency_state_words[state], why ? ": " : "", why ? why : "");
}

/* If the link is as silent as OSPF, the neighbour may only be waiting for a core. The link's own
 * probes tell that from a death, and then take the interface down. */
static void give_up(void *owner)
{
    struct adjacency *adjacency = owner;
    struct router *router = adjacency->ospf->router;
    usec_t hello = router->config.settings.hello;

    if (adjacency->neighbor->heard_at > adjacency->heard_at + hello)
        adjacency_enter(adjacency, STATE_DOWN, "no hello for the dead interval");
    else
        timer_set(&router->timers, &adjacency->inactivity, router->now + hello);
}

/* The link's own dead interval is OSPF's, with an allowance for jitter. */
void adjacency_heard(struct adjacency *adjacency)
{
    struct router *router = adjacency->ospf->router;

    adjacency->heard_at = router->now;
    timer_set(&router->timers, &adjacency->inactivity,
              router->now + adjacency->neighbor->peer_dead);
}

void adjacency_open(void *ospf, struct neighbor *neighbor)
{
    struct adjacency *adjacency = allocate(1, sizeof *adjacency);

    *adjacency = (struct adjacency){.ospf = ospf,
                                    .neighbor = neighbor,
                                    .hello = {.fire = hello_send, .owner = adjacency},
                                    .inactivity = {.fire = give_up, .owner = adjacency},
                                    .exchange.sequence = (uint32_t)random_mix(neighbor->session)};
    neighbor->routing = adjacency;
    hello_send(adjacency);
}

void adjacency_close(void *ospf, struct neighbor *neighbor)
{
    struct adjacency *adjacency = neighbor->routing;

    (void)ospf;
    adjacency_enter(adjacency, STATE_DOWN, NULL);
    timer_cancel(&adjacency->ospf->router->timers, &adjacency->hello);
    reassembly_free(&adjacency->reassembly);
    neighbor->routing = NULL;
    free(adjacency);
}

/* The network mask is not compared on a point-to-point link. */
static bool agrees_with_us(const struct adjacency *from, const uint8_t *hello)
{
    struct router *router = from->ospf->router;
    const struct settings *settings = &router->config.settings;
    unsigned interval = get16(hello + HELLO_AT_INTERVAL);
    unsigned dead = get32(hello + HELLO_AT_DEAD);

    if (interval != settings->hello / SECOND || dead != settings->dead / SECOND)
        report_complaint(router,
                         "ignored an OSPF hello from %s: it has hello=%us and dead=%us, and "
                         "this router hello=%s and dead=%s",
                         from->neighbor->config.name, interval, dead,
                         duration_text(settings->hello).text, duration_text(settings->dead).text);
    else if (!(hello[HELLO_AT_OPTIONS] & OSPF_OPTION_E))
        report_complaint(router, "ignored an OSPF hello from %s: it takes the area for a stub",
                         from->neighbor->config.name);
    else
        return true;
    return false;
}

static bool lists_us(const struct ospf *ospf, struct body body)
{
    for (size_t at = HELLO_FIXED; at < body.length; at += 4)
        if (get32(body.bytes + at) == ospf->router_id)
            return true;
    return false;
}

bool hello_receive(struct adjacency *from, uint32_t router_id, struct body body)
{
    if (body.length < HELLO_FIXED || body.length % 4)
        return false;
    from->is_mismatched = !agrees_with_us(from, body.bytes);
    if (from->is_mismatched)
        return true;
    bool is_new = from->state == STATE_DOWN || router_id != from->router_id;
    bool is_two_way = lists_us(from->ospf, body);
    from->router_id = router_id;
    adjacency_heard(from);
    if (is_new || (!is_two_way && from->state > STATE_INIT)) {
        adjacency_enter(from, STATE_INIT, "its hello shows that it has started anew");
        /* An answer at once saves the two a hello interval. */
        hello_send(from);
    }
    if (is_two_way && from->state == STATE_INIT)
        adjacency_enter(from, STATE_EXSTART, NULL);
    return true;
}
