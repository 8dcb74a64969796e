#include "ctl/topology/formats/read.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/network/settings.h"
#include "ctl/topology/decode.h"
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/graph.h"
#include "ctl/topology/rules.h"
#include "ctl/topology/unpack.h"

const char *const decimal_words[] = {"auto", "point", "comma", NULL};

static char *next_fence(char *text)
{
    while (*text && strncmp(text, "```", 3) != 0)
        text = strchrnul(text, '\n'), text += *text != '\0';
    return *text ? text : NULL;
}

/* Text that was copied from a chat or a README. The lines above the block stay, empty. */
static bool unwrap_markdown(struct draft *draft, struct buffer *text, struct error *error)
{
    char *open =
        text->data && !strchr("{[<", *skip_comments(text->data)) ? next_fence(text->data) : NULL;
    char *body = open ? strchrnul(open, '\n') : NULL, *close = open ? next_fence(body) : NULL;

    if (open && !close && open == skip_comments(text->data))
        close = text->data + text->length;
    if (!close)
        return true;
    if (next_fence(strchrnul(close, '\n')))
        return fail(error, "the file is Markdown with several code blocks; keep the network's");
    size_t lines = 0;
    for (const char *at = text->data; at < body; at++)
        lines += *at == '\n';
    memset(text->data, '\n', lines);
    memmove(text->data + lines, body, (size_t)(close - body));
    buffer_truncate(text, lines + (size_t)(close - body));
    draft_note(draft, lines + 1, "took only the Markdown code block that starts here");
    return true;
}

bool text_of_file(struct draft *draft, const struct buffer *bytes, struct buffer *text,
                  struct error *error)
{
    struct buffer unpacked = {0};
    const struct buffer *plain = is_packed(bytes->data, bytes->length) ? &unpacked : bytes;
    bool done = topology_size_check(bytes->length, error) &&
                (plain == bytes || unpack(bytes->data, bytes->length, &unpacked, error)) &&
                !has_foreign_bytes(plain, error) &&
                decode_text(plain, draft->options->encoding, text, &draft->line, error);

    buffer_free(&unpacked);
    return done && unwrap_markdown(draft, text, error);
}

static bool read_bytes(struct draft *draft, const char *bytes, size_t length, struct error *error)
{
    struct buffer copy = {0}, text = {0};

    buffer_add(&copy, bytes, length);
    bool done = text_of_file(draft, &copy, &text, error);
    buffer_free(&copy);
    done = done && read_any_format(draft, buffer_text(&text), error);
    buffer_free(&text);
    return done;
}

/* Of the two ways to choose costs, the command line's wins over the file's. */
static bool resolve_settings(struct draft *draft, struct settings *settings, struct error *error)
{
    const struct read_options *options = draft->options;

    draft->line = 0;
    json_merge_patch(draft->settings, options->settings);
    if (!settings_resolve(draft->settings, settings, error))
        return false;
    if (!options->cost_from || !metric_replaces_costs(settings->metric))
        return true;
    if (json_object_get(options->settings, "metric"))
        return fail(error, "--cost-from and metric=%s both choose the costs; leave one out",
                    metric_words[settings->metric]);
    json_object_del(draft->settings, "metric");
    settings->metric = METRIC_COST;
    return true;
}

/* A network in pieces is often one that was misread or cut off. */
static void note_pieces(struct draft *draft, const struct topology *topology)
{
    size_t count = topology->names.count, pieces = 0;
    node_t *sizes = allocate(count, sizeof *sizes);
    node_t largest = 0, apart = 0;
    struct graph graph;

    graph_build_planned(&graph, topology);
    node_t *parts = graph_parts(&graph, NULL);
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
    graph_free(&graph);
    free(parts);
    free(sizes);
}

static void note_findings(struct draft *draft, const struct topology *topology, int metric)
{
    const struct tally *hint = &draft->cost_hint;

    draft_note_tally(draft, &draft->segments, "turned", "shared segment",
                     " into links between all members");
    draft_note_tally(draft, &draft->stubs, "left out", "link", " with no second router");
    if (metric == METRIC_COST && !draft->has_costs && 2 * hint->count >= draft->link_count &&
        hint->count)
        draft_note(draft, hint->line,
                   "every link costs 1, but \"%s\" looks like a cost; --cost-from %s takes it",
                   hint->example, hint->example);
    note_pieces(draft, topology);
}

/* What the file was taken for comes before the notes that follow from it. */
static void note_format(struct draft *draft, const struct topology *topology, size_t start)
{
    char *others = text_copy(buffer_text(draft->notes) + start);

    draft->notes->length = start;
    if (draft->title)
        draft_note(draft, 0, "read as %s: %zu router%s, %zu link%s", draft->title,
                   topology->names.count, plural(topology->names.count), topology->link_count,
                   plural(topology->link_count));
    buffer_add_text(draft->notes, others);
    free(others);
}

static bool apply_rules(struct draft *draft, struct topology *topology, struct error *error)
{
    struct settings settings;

    if (!resolve_settings(draft, &settings, error))
        return false;
    if (draft->node_count == 0)
        return fail(error, "the file has no routers");
    if (draft->bad_cost_line && !metric_replaces_costs(settings.metric)) {
        draft->line = draft->bad_cost_line;
        return fail(error, "%s", draft->bad_cost.message);
    }
    topology->settings = json_incref(draft->settings);
    if (!name_routers(draft, topology, error) ||
        !merge_links(draft, settings.metric, topology, error) ||
        !derive_delays(draft, topology, error) ||
        !apply_metric(draft, settings.metric, topology, error) ||
        !round_costs(draft, topology, error))
        return false;
    note_findings(draft, topology, settings.metric);
    return true;
}

static bool finish(struct draft *draft, bool was_read, size_t first_note, struct topology *topology,
                   struct error *error)
{
    *topology = (struct topology){0};
    bool done = was_read && apply_rules(draft, topology, error);

    if (done) {
        note_format(draft, topology, first_note);
    } else {
        draft_locate(draft, error);
        topology_free(topology);
    }
    draft_free(draft);
    return done;
}

bool topology_read(const char *bytes, size_t length, const struct read_options *options,
                   struct topology *topology, struct buffer *notes, struct error *error)
{
    struct buffer unwanted = {0};
    size_t first_note = notes ? notes->length : 0;
    struct draft draft;

    draft_init(&draft, options, notes ? notes : &unwanted);
    bool done =
        finish(&draft, read_bytes(&draft, bytes, length, error), first_note, topology, error);
    buffer_free(&unwanted);
    return done;
}

bool topology_read_files(const struct topology_file *files, size_t count,
                         const struct read_options *options, struct topology *topology,
                         struct buffer *notes, struct error *error)
{
    size_t first_note = notes->length;
    struct draft draft;

    draft_init(&draft, options, notes);
    return finish(&draft, read_router_files(&draft, files, count, error), first_note, topology,
                  error);
}
