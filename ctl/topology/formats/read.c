#include "ctl/topology/formats/read.h"

#include "common/network/settings.h"
#include "ctl/topology/decode.h"
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/graph.h"
#include "ctl/topology/rules.h"

const char *const decimal_words[] = {"auto", "point", "comma", NULL};

static char *next_fence(char *text)
{
    while (*text && strncmp(text, "```", 3) != 0)
        text = strchrnul(text, '\n'), text += *text != '\0';
    return *text ? text : NULL;
}

/* Text that was copied from a chat or a README. The lines above the block stay, empty. */
static bool unwrap_markdown(struct draft *draft)
{
    struct buffer *text = &draft->text;
    char *open = !strchr("{[<", *skip_comments(text->data)) ? next_fence(text->data) : NULL;
    char *body = open ? strchrnul(open, '\n') : NULL, *close = open ? next_fence(body) : NULL;

    if (open && !close && open == skip_comments(text->data))
        close = text->data + text->length;
    if (!close)
        return true;
    if (next_fence(strchrnul(close, '\n')))
        return draft_fail(draft,
                          "the file is Markdown with several code blocks; keep the network's");
    size_t lines = 0;
    for (const char *at = text->data; at < body; at++)
        lines += *at == '\n';
    memset(text->data, '\n', lines);
    memmove(text->data + lines, body, (size_t)(close - body));
    buffer_truncate(text, lines + (size_t)(close - body));
    draft_note(draft, lines + 1, "took only the Markdown code block that starts here");
    return true;
}

bool text_of_file(struct draft *draft, const struct buffer *bytes)
{
    struct buffer unpacked = {0};
    const struct buffer *plain = is_packed(bytes->data, bytes->length) ? &unpacked : bytes;
    bool done =
        topology_size_check(bytes->length, draft->error) &&
        (plain == bytes || unpack(bytes->data, bytes->length, &unpacked, draft->error)) &&
        !has_foreign_bytes(plain, draft->error) &&
        decode_text(plain, draft->options->encoding, &draft->text, &draft->line, draft->error);

    buffer_free(&unpacked);
    return done && unwrap_markdown(draft);
}

/* Of the two ways to choose costs, the command line's wins over the file's. */
static bool resolve_settings(struct draft *draft)
{
    struct settings settings;
    const struct read_options *options = draft->options;

    draft->line = 0;
    json_merge_patch(draft->settings, options->settings);
    if (!settings_resolve(draft->settings, &settings, draft->error))
        return false;
    draft->metric = settings.metric;
    if (!options->cost_from || !metric_replaces_costs(draft->metric))
        return true;
    if (json_object_get(options->settings, "metric"))
        return draft_fail(draft, "--cost-from and metric=%s both choose the costs; leave one out",
                          metric_words[draft->metric]);
    json_object_del(draft->settings, "metric");
    draft->metric = METRIC_COST;
    return true;
}

/* A network in pieces is often one that was misread or cut off. */
static void note_pieces(struct draft *draft, const struct topology *topology)
{
    size_t count = topology->names.count, pieces = 0;
    AUTO_FREE node_t *sizes = allocate(count, sizeof *sizes);
    node_t largest = 0, apart = 0;
    AUTO(graph) graph = {0};

    graph_build_planned(&graph, topology);
    AUTO_FREE node_t *parts = graph_parts(&graph, NULL);
    for (node_t node = 0; node < count; node++) {
        node_t piece = parts[node];
        pieces += sizes[piece]++ == 0;
        largest = sizes[piece] > sizes[largest] ? piece : largest;
    }
    while (pieces > 1 && parts[apart] == largest)
        apart++;
    if (pieces > 1)
        draft_note(
            draft, 0,
            "the network is in %zu pieces; the largest has %u of its %zu routers, but not %s",
            pieces, sizes[largest], count, topology_name(topology, apart));
}

static void note_findings(struct draft *draft)
{
    const struct tally *hint = &draft->cost_hint;

    draft_note_tally(draft, &draft->segments, "turned", "shared segment",
                     " into links between all members");
    draft_note_tally(draft, &draft->stubs, "left out", "link", " with no second router");
    if (draft->metric == METRIC_COST && !draft->has_costs && 2 * hint->count >= draft->link_count &&
        hint->count)
        draft_note(draft, hint->line,
                   "every link costs 1, but \"%s\" looks like a cost; --cost-from %s takes it",
                   hint->example, hint->example);
    note_pieces(draft, draft->topology);
}

static bool apply_rules(struct draft *draft)
{
    if (!resolve_settings(draft))
        return false;
    if (draft->node_count == 0)
        return draft_fail(draft, "the file has no routers");
    if (draft->bad_cost_line && !metric_replaces_costs(draft->metric))
        return fail_on_line(draft, draft->bad_cost_line, "%s", draft->bad_cost.message);
    draft->topology->settings = json_incref(draft->settings);
    return name_routers(draft) && merge_links(draft) && derive_delays(draft) &&
           apply_metric(draft) && round_costs(draft);
}

/* What the file was taken for comes before the notes that follow from it. */
static void hand_over_notes(struct draft *draft, struct buffer *notes)
{
    size_t routers = draft->topology->names.count, links = draft->topology->link_count;

    note_findings(draft);
    size_t others = draft->notes.length;
    if (draft->title)
        draft_note(draft, 0, "read as %s: %zu router%s, %zu link%s", draft->title, routers,
                   plural(routers), links, plural(links));
    buffer_add_text(notes, buffer_text(&draft->notes) + others);
    buffer_add(notes, buffer_text(&draft->notes), others);
}

bool topology_read_files(const struct topology_file *files, size_t count,
                         const struct read_options *options, struct topology *topology,
                         struct buffer *notes, struct error *error)
{
    struct draft draft;

    draft_init(&draft, options, error);
    *(draft.topology = topology) = (struct topology){0};
    bool done = (count > 1 || options->is_folder
                     ? read_router_files(&draft, files, count)
                     : text_of_file(&draft, &files->bytes) && read_any_format(&draft));
    buffer_free(&draft.text);
    json_array_clear(draft.kept);
    done = done && apply_rules(&draft);
    if (!done)
        topology_free(topology);
    else if (notes)
        hand_over_notes(&draft, notes);
    return draft_end(&draft, done);
}

bool topology_read(const char *bytes, size_t length, const struct read_options *options,
                   struct topology *topology, struct buffer *notes, struct error *error)
{
    struct topology_file file = {0};

    buffer_add(&file.bytes, bytes, length);
    bool done = topology_read_files(&file, 1, options, topology, notes, error);
    buffer_free(&file.bytes);
    return done;
}
