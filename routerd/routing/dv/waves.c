/* After a failure, queries spread outwards and answers come back. Left alone, each router that has
 * its answers would advertise the best route found beyond it, which the next router inwards may
 * better: one wave of updates for each. So in a large lab a router that has answered keeps quiet
 * until the neighbour that asked, its leader, has advertised. One wave then goes outwards.
 *
 * A leader always finishes its queries later than its follower, so no two wait for each other.
 * Queries and answers are never put off, so routes stay as free of loops as without this. */
#include "routerd/routing/dv/distance_vector.h"

static bool takes_part(const struct neighbor *neighbor)
{
    return neighbor->router->rank && neighbor->peer_rank && neighbor_is_local(neighbor);
}

bool wave_postpones(const struct distance_vector *dv, const struct neighbor *to, node_t destination)
{
    const struct destination *own = &dv->destinations[destination];

    return (own->held_down || own->follows) && takes_part(to);
}

void wave_begin(struct distance_vector *dv, node_t destination)
{
    dv->destinations[destination].follows = false;
    COLUMN_FOREACH (column, neighbor, dv) {
        node_set_remove(&column->leads, destination);
        if (column->offers[destination].awaited && takes_part(neighbor))
            node_set_add(&column->postponed, destination);
    }
}

static void advertise(struct distance_vector *dv, node_t destination)
{
    COLUMN_FOREACH (column, neighbor, dv)
        if (node_set_has(&column->postponed, destination))
            node_set_add(&column->to_send, destination);
}

void wave_turn(struct distance_vector *dv, node_t destination)
{
    COLUMN_FOREACH (column, neighbor, dv) {
        if (column->offers[destination].owed && takes_part(neighbor)) {
            node_set_add(&column->leads, destination);
            dv->destinations[destination].follows = true;
            return;
        }
    }
    advertise(dv, destination);
}

void wave_pass(struct distance_vector *dv, struct column *from, node_t destination)
{
    if (!node_set_has(&from->leads, destination))
        return;
    node_set_remove(&from->leads, destination);
    dv->destinations[destination].follows = false;
    advertise(dv, destination);
}
