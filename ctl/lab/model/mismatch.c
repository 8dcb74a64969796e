#include "ctl/lab/model/mismatch.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/lab/model/model.h"

#include <stdio.h>

enum { MISMATCHES_TOLD = 20 };

static const char *const kind_words[] = {
    "name",     "address",        "neighbour", "protocol",  "key",
    "relation", "area",           "timers",    "router ID", "network type",
    "MTU",      "authentication", "version",   NULL};

struct end {
    node_t router;
    const struct config *config; /* NULL unless it is a living router of the lab, and was read */
    const struct neighbor_config *link;
    const json_t *reply; /* NULL unless it runs */
};

static struct end end_at(const struct lab_model *model, const struct witnesses *witnesses,
                         node_t router, const struct neighbor_config *link)
{
    bool lives = router < model->member_count && model->configs[router].json &&
                 (witnesses->replies[router] || witnesses->lab->was_paused[router]);

    return (struct end){router, lives ? &model->configs[router] : NULL, link,
                        lives ? witnesses->replies[router] : NULL};
}

static struct mismatch *add(struct lab_model *model, enum mismatch_kind kind, node_t near,
                            node_t far, const char *ours, const char *theirs)
{
    model->mismatches =
        reallocate(model->mismatches, model->mismatch_count + 1, sizeof *model->mismatches);
    struct mismatch *mismatch = &model->mismatches[model->mismatch_count++];
    *mismatch = (struct mismatch){kind, near, far, .breaks_link = true};
    snprintf(mismatch->ours, sizeof mismatch->ours, "%s", ours);
    snprintf(mismatch->theirs, sizeof mismatch->theirs, "%s", theirs);
    return mismatch;
}

/* A link that has come up all the same leads through a proxy or a translator of addresses. */
static bool has_not_met(const struct end *end)
{
    return json_object_get(json_object_get(end->reply, "unmet"), end->link->name);
}

static void check_address(struct lab_model *model, const struct end *near, const struct end *far)
{
    struct address_text listen = address_text(&far->config->listen);
    bool listens_everywhere =
        text_starts_with(listen.text, "0.0.0.0:") || text_starts_with(listen.text, "[::]:");
    struct address_text sent_to = address_text(&near->link->address);
    bool differs = listens_everywhere
                       ? strcmp(strrchr(listen.text, ':'), strrchr(sent_to.text, ':')) != 0
                       : strcmp(listen.text, sent_to.text) != 0;

    if (differs && has_not_met(near) && has_not_met(far))
        add(model, MISMATCH_ADDRESS, near->router, far->router, sent_to.text, listen.text);
}

static struct mismatch_text timers_of(const struct settings *settings)
{
    struct mismatch_text timers;

    snprintf(timers.text, sizeof timers.text, "hello=%s dead=%s",
             duration_text(settings->hello).text, duration_text(settings->dead).text);
    return timers;
}

static void compare_ends(struct lab_model *model, const struct end *near, const struct end *far)
{
    const struct settings *ours = &near->config->settings, *theirs = &far->config->settings;
    const char *our_key = json_text_or(near->reply, "key", "none");
    const char *their_key = json_text_or(far->reply, "key", "none");
    node_t a = near->router, b = far->router;

    check_address(model, near, far);
    check_address(model, far, near);
    if (ours->protocol != theirs->protocol)
        add(model, MISMATCH_PROTOCOL, a, b, protocol_words[ours->protocol],
            protocol_words[theirs->protocol]);
    if (near->reply && far->reply && strcmp(our_key, their_key) != 0)
        add(model, MISMATCH_KEY, a, b, our_key, their_key);
    if (near->link->area != far->link->area)
        add(model, MISMATCH_AREA, a, b, cost_text(near->link->area * COST_UNIT).text,
            cost_text(far->link->area * COST_UNIT).text);
    if ((ours->hello != theirs->hello || ours->dead != theirs->dead) &&
        !near->config->daemon_config && !far->config->daemon_config)
        add(model, MISMATCH_TIMERS, a, b, timers_of(ours).text, timers_of(theirs).text)
            ->breaks_link = traits_of(ours)->needs_equal_timers;
    if (traits_of(ours)->has_policy &&
        near->link->relation != relation_reverse(far->link->relation))
        add(model, MISMATCH_RELATION, a, b, relation_words[near->link->relation],
            relation_words[far->link->relation])
            ->breaks_link = false;
}

/* Neither a daemon's own config nor an outsider's is ours to read, but a router sees what is sent.
 */
static bool take_report(struct lab_model *model, const struct end *near, node_t far)
{
    const json_t *seen =
        json_object_get(json_object_get(near->reply, "mismatches"), near->link->name);
    int kind;

    /* A repeated router ID matters wherever it is, so all are compared in the end. */
    return seen && choice_parse(json_text_or(seen, "kind", ""), kind_words, &kind, IGNORE_ERROR) &&
           kind != MISMATCH_ROUTER_ID &&
           add(model, (enum mismatch_kind)kind, near->router, far, json_text_or(seen, "ours", "?"),
               json_text_or(seen, "theirs", "?"));
}

static bool has_neighbor_at(const struct config *config, const struct address *address)
{
    for (size_t i = 0; i < config->neighbor_count; i++)
        if (address_compare(&config->neighbors[i].address, address) == 0)
            return true;
    return false;
}

/* For a neighbour that is no living router of the lab: one may live at its address. */
static void check_name(struct lab_model *model, const struct witnesses *witnesses,
                       const struct end *near)
{
    if (near->link->external || !has_not_met(near))
        return;
    for (node_t router = 0; router < model->member_count; router++) {
        const struct config *config = end_at(model, witnesses, router, NULL).config;
        if (config && address_compare(&config->listen, &near->link->address) == 0)
            add(model, MISMATCH_NAME, near->router, router, near->link->name, config->name);
    }
}

static bool any_breaks_link(const struct lab_model *model, size_t first)
{
    for (size_t i = first; i < model->mismatch_count; i++)
        if (model->mismatches[i].breaks_link)
            return true;
    return false;
}

bool mismatches_find(struct lab_model *model, const struct witnesses *witnesses, node_t near_router,
                     node_t far_router, const struct neighbor_config *outward,
                     const struct neighbor_config *back)
{
    struct end near = end_at(model, witnesses, near_router, outward);
    struct end far = end_at(model, witnesses, far_router, back);
    size_t first = model->mismatch_count;

    if (near.config && far.config && back)
        compare_ends(model, &near, &far);
    else if (near.config && far.config && !has_neighbor_at(far.config, &near.config->listen))
        add(model, MISMATCH_ONE_SIDED, near_router, far_router, "", "");
    else if (near.config && !far.config)
        check_name(model, witnesses, &near);
    else if (far.config && back && !near.config)
        check_name(model, witnesses, &far);
    bool is_dead =
        far_router < model->member_count && !far.config && !model->configs[far_router].external;
    if (!any_breaks_link(model, first) && !is_dead && !take_report(model, &near, far_router) &&
        back && (near.config || model->configs[near_router].external))
        take_report(model, &far, near_router);
    return !any_breaks_link(model, first);
}

void mismatches_find_repeated_ids(struct lab_model *model, const struct witnesses *witnesses)
{
    json_auto_t *owners = json_object();

    for (node_t router = 0; router < model->member_count; router++) {
        struct end end = end_at(model, witnesses, router, NULL);
        if (!end.config || !traits_of(&end.config->settings)->speaks_ip)
            continue;
        struct prefix_text address = ip_text(&end.config->addressing.ip);
        const char *id = json_text_or(end.reply, "router_id", address.text);
        const json_t *owner = json_object_get(owners, id);
        if (owner)
            add(model, MISMATCH_ROUTER_ID, (node_t)json_integer_value(owner), router, id, id);
        else
            json_object_set_new(owners, id, json_integer(router));
    }
}

struct mismatch_text mismatch_text(const struct lab_model *model, const struct mismatch *mismatch)
{
    const char *near = topology_name(&model->topology, mismatch->near);
    const char *far = topology_name(&model->topology, mismatch->far);
    const char *ours = mismatch->ours, *theirs = mismatch->theirs;
    AUTO(buffer) out = {0};
    struct mismatch_text text;

    buffer_printf(
        &out, mismatch->kind == MISMATCH_ROUTER_ID ? "routers %s and %s: " : "link %s–%s: ", near,
        far);
    buffer_printf(&out, "%s mismatch: ", kind_words[mismatch->kind]);
    if (mismatch->kind == MISMATCH_NAME)
        buffer_printf(&out, "%s calls it \"%s\", and its name is \"%s\"", near, ours, theirs);
    else if (mismatch->kind == MISMATCH_ADDRESS)
        buffer_printf(&out, "%s sends to %s, and %s listens on %s", near, ours, far, theirs);
    else if (mismatch->kind == MISMATCH_ONE_SIDED)
        buffer_printf(&out, "%s lists %s, and %s does not list %s", near, far, far, near);
    else if (mismatch->kind == MISMATCH_RELATION)
        buffer_printf(&out, "%s takes %s for its %s, and %s takes %s for its %s", near, far, ours,
                      far, near, theirs);
    else if (strcmp(ours, theirs) == 0)
        buffer_printf(&out, "both have %s", ours);
    else
        buffer_printf(&out, "%s has %s, and %s has %s", near, ours, far, theirs);
    if (!mismatch->breaks_link)
        buffer_add_text(&out, "; the link works all the same");
    snprintf(text.text, sizeof text.text, "%s", buffer_text(&out));
    text_make_printable(text.text);
    return text;
}

json_t *mismatches_to_json(const struct lab_model *model)
{
    json_t *list = json_array();

    for (size_t i = 0; i < model->mismatch_count; i++) {
        const struct mismatch *each = &model->mismatches[i];

        json_array_append_new(list, json_pack("{s[ss] ss s[ss] sb ss}", "link",
                                              topology_name(&model->topology, each->near),
                                              topology_name(&model->topology, each->far), "kind",
                                              kind_words[each->kind], "values", each->ours,
                                              each->theirs, "breaks_link", each->breaks_link,
                                              "text", mismatch_text(model, each).text));
    }
    return list;
}

static void add_lines(const struct lab_model *model, node_t router, const char *indent,
                      struct buffer *lines)
{
    size_t count = 0;

    for (size_t i = 0; i < model->mismatch_count; i++) {
        const struct mismatch *each = &model->mismatches[i];
        if ((router == NO_NODE || each->near == router || each->far == router) &&
            count++ < MISMATCHES_TOLD)
            buffer_printf(lines, "%s%s\n", indent, mismatch_text(model, each).text);
    }
    if (count > MISMATCHES_TOLD)
        buffer_printf(lines, "%sand %zu more mismatches\n", indent, count - MISMATCHES_TOLD);
}

void mismatches_note(const struct lab_model *model, node_t router_or_none)
{
    AUTO(buffer) lines = {0};

    add_lines(model, router_or_none, "", &lines);
    note_lines(buffer_text(&lines));
}

size_t lab_note_mismatches(struct lab *lab, size_t told)
{
    AUTO(lab_model) model = {0};
    const struct mismatch *last = NULL;
    size_t count = 0;

    lab_model_read_some(lab, NULL, 0, &model, IGNORE_ERROR);
    for (size_t i = 0; i < model.mismatch_count; i++) {
        const struct mismatch *each = &model.mismatches[i];
        if (each->breaks_link && !(last && last->near == each->near && last->far == each->far))
            count++, last = each;
    }
    if (count != told)
        mismatches_note(&model, NO_NODE);
    return count;
}

bool lab_refuse_mismatches(struct lab *lab, struct failure *failure)
{
    AUTO(lab_model) model = {0};

    if (!lab_model_read_some(lab, NULL, 0, &model, IGNORE_ERROR) || !any_breaks_link(&model, 0))
        return true;
    add_lines(&model, NO_NODE, "  ", &failure->lines);
    failure->facts = json_pack("{so}", "mismatches", mismatches_to_json(&model));
    return refuse(&failure->error, EXIT_REFUSED, "the two ends of a link disagree");
}
