#include "ctl/topology/formats/formats.h"

#include <fnmatch.h>
#include <stdio.h>

enum { TELLING_LINES = 40 };

const char *const format_words[] = {"auto",  "json",       "sndlib",      "graphml", "dot",
                                    "gml",   "repetita",   "kathara",     "yaml",    "caida",
                                    "snap",  "rocketfuel", "bare-matrix", "matrix",  "counted",
                                    "edges", NULL};

/* By enum format. A reader may put a more exact title in the draft. */
static const struct format_row {
    const char *title;
    recogniser *recognise;
    format_reader *read;
} formats[] = {
    [FORMAT_JSON] = {NULL, recognise_json, read_document},
    [FORMAT_SNDLIB] = {"an SNDlib network", recognise_sndlib, read_sndlib},
    [FORMAT_GRAPHML] = {"GraphML", recognise_graphml, read_graphml},
    [FORMAT_DOT] = {"Graphviz DOT", recognise_dot, read_dot},
    [FORMAT_GML] = {"GML", recognise_gml, read_gml},
    [FORMAT_REPETITA] = {"a Repetita graph", recognise_repetita, read_repetita},
    [FORMAT_KATHARA] = {"a Kathará lab", recognise_kathara, read_kathara},
    [FORMAT_YAML] = {"node-link YAML", recognise_yaml, read_document},
    [FORMAT_CAIDA] = {"AS relationships in CAIDA's form (-1: the first is the provider)",
                      recognise_relationships, read_relationships},
    [FORMAT_SNAP] = {"AS relationships in SNAP's form (-1: the first is the customer)",
                     recognise_relationships, read_relationships},
    [FORMAT_ROCKETFUEL] = {"Rocketfuel weights", recognise_rocketfuel, read_rocketfuel},
    [FORMAT_BARE_MATRIX] = {"a cost matrix without names", recognise_bare_matrix, read_bare_matrix},
    [FORMAT_MATRIX] = {"a cost matrix with names", recognise_table, read_table},
    [FORMAT_COUNTED] = {"an edge list under a line of counts or names", recognise_counted,
                        read_counted},
    [FORMAT_EDGES] = {"an edge list", recognise_table, read_table},
};

const char *skip_comments(const char *text)
{
    text += strspn(text, BLANKS);
    while (*text == '#' || strncmp(text, "//", 2) == 0) {
        text += strcspn(text, "\n");
        text += strspn(text, BLANKS);
    }
    return text;
}

bool has_line_like(const char *text, const char *pattern)
{
    for (int i = 0; i < TELLING_LINES && *(text = skip_comments(text)); i++) {
        char line[160];
        size_t length = (size_t)(strchrnul(text, '\n') - text);
        snprintf(line, sizeof line, "%.*s", (int)(length < sizeof line ? length : sizeof line),
                 text);
        if (fnmatch(pattern, line, 0) == 0)
            return true;
        text += length;
    }
    return false;
}

static bool refuse_doubt(const enum certainty *claims, enum certainty best, struct error *error)
{
    AUTO(buffer) readings = {0};

    for (size_t i = FORMAT_JSON; i < COUNT_OF(formats); i++)
        if (claims[i] == best)
            buffer_printf(&readings, "%s%s: say --from %s", readings.length ? "; or " : "",
                          formats[i].title, format_words[i]);
    error_set(error, "the file may be %s", buffer_text(&readings));
    return false;
}

static bool recognise(struct draft *draft, int *format)
{
    enum certainty claims[COUNT_OF(formats)] = {NOT_MINE}, best = NOT_MINE;
    size_t claimants = 0;

    for (int i = FORMAT_JSON; best != CERTAIN && i < (int)COUNT_OF(formats); i++) {
        draft->format = i;
        claims[i] = formats[i].recognise(draft);
        if (claims[i] > best) {
            best = claims[i];
            *format = i;
            claimants = 0;
        }
        claimants += claims[i] == best;
    }
    if ((best < CERTAIN && has_foreign_mark(draft->text.data, draft->error)) ||
        (best < LIKELY && has_foreign_shape(draft->text.data, draft->error)))
        return false;
    if (best == NOT_MINE)
        return draft_fail(draft,
                          "the file is of no kind that ctl reads; \"ctl help convert\" lists "
                          "them, and the simplest has one link a row: A B COST");
    return claimants == 1 || refuse_doubt(claims, best, draft->error);
}

bool read_any_format(struct draft *draft)
{
    int format = draft->options->format;

    if (!*skip_comments(draft->text.data))
        return draft_fail(draft, "the file is empty");
    if (format == FORMAT_MATRIX && matrix_lacks_names(draft))
        format = FORMAT_BARE_MATRIX;
    if (!format && !recognise(draft, &format))
        return false;
    if ((format == FORMAT_BARE_MATRIX || format == FORMAT_MATRIX) &&
        matrix_may_lack_diagonal(draft->text.data))
        return draft_fail(draft,
                          "the file looks like one triangle of a matrix without names; fill in "
                          "the whole square, with 0 on its diagonal");
    draft->format = format;
    draft->title = formats[format].title;
    return formats[format].read(draft);
}
