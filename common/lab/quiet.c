#include "common/lab/quiet.h"

static bool has_heard_all(const struct link_end_state *near, const struct link_end_state *far)
{
    for (size_t i = 0; i < near->sum_count && i < far->sum_count; i++)
        if (near->heard[i] != far->told[i])
            return false;
    return near->received >= far->last_news;
}

const char *link_unrest(const struct link_end_state *near, const struct link_end_state *far)
{
    if (near->has_stragglers)
        return "may have hellos under way to";
    if (!far || near->is_blocked || far->is_blocked)
        return near->is_up ? "has not yet noticed the loss of" : NULL;
    bool near_knows_far = near->peer_session == far->session;
    bool far_knows_near = far->peer_session == near->session;
    if (!near->is_up &&
        ((near->is_mismatched && near_knows_far) || (far->is_mismatched && far_knows_near)))
        return NULL;
    if (!near->is_up || !far->is_up || !near_knows_far || !far_knows_near)
        return "has not yet met";
    return has_heard_all(near, far) ? NULL : "has yet to receive messages from";
}
