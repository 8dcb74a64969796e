/* A file a router, as socket assignments have them. Each row is a neighbour, its cost, and perhaps
 * an address and a port, which are not used. Above the rows may stand their number, and the
 * router's own name; without that, the file's name tells it: configA.txt. */
#include "ctl/topology/decode.h"
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/numerals.h"

struct router_file {
    const char *path, *base;
    size_t stem;   /* the length of `base` without its extension */
    char *name;    /* NULL: it does not say */
    json_t *links; /* each [NEIGHBOUR, COST, LINE] */
    size_t fault_line;
    char *fault; /* NULL: it is a list of neighbours */
};

/* What the files' names have before and after the router's. */
struct affixes {
    size_t before, after;
};

static bool is_address(const char *cell)
{
    return strcmp(cell, "localhost") == 0 || strchr(cell, ':') ||
           strchr(cell, '.') != strrchr(cell, '.');
}

/* The one number that is no port. NULL if the row is no neighbour's. */
static const char *cost_in(const struct row *row)
{
    const char *numbers[2];
    size_t count = 0;

    for (size_t i = 1; i < row->count; i++) {
        const char *cell = row_cell(row, i);
        if (is_address(cell))
            continue;
        if (!is_numeral(cell) || count == 2)
            return NULL;
        numbers[count++] = cell;
    }
    if (count == 2)
        return is_port(numbers[1]) ? numbers[0] : is_port(numbers[0]) ? numbers[1] : NULL;
    return count == 1 && !is_port(numbers[0]) ? numbers[0] : NULL;
}

/* "A", "A 5000" or "A 127.0.0.1 5000". */
static bool is_own_name(const struct row *row)
{
    for (size_t i = 1; i < row->count; i++)
        if (!is_port(row_cell(row, i)) && !is_address(row_cell(row, i)))
            return false;
    return row->count > 1 || !is_numeral(row_cell(row, 0));
}

static bool parse_rows(struct draft *draft, struct rows rows, struct router_file *file)
{
    const struct row *row = &draft->row;
    size_t promised = SIZE_MAX;

    for (bool first = true; draft_next_row(draft, &rows); first = false) {
        const char *name = row_cell(row, 0), *cost = cost_in(row);
        if (first && is_own_name(row))
            file->name = text_copy(name);
        else if (row->count == 1 && !json_array_size(file->links) && whole_number(name) != SIZE_MAX)
            promised = is_port(name) ? promised : whole_number(name);
        else if (cost && !row->fault)
            json_array_append_new(file->links,
                                  json_pack("[ssI]", name, cost, (json_int_t)row->line));
        else
            return draft_fail(
                draft, "the row is not NEIGHBOUR COST or NEIGHBOUR COST PORT; each of several "
                       "files, or of a folder's, must list the neighbours of one router");
    }
    if (promised != SIZE_MAX && promised != json_array_size(file->links))
        return draft_fail(draft, "the file promises %zu neighbours, but lists %zu", promised,
                          json_array_size(file->links));
    return promised == 0 || json_array_size(file->links) ||
           draft_fail(draft, "the file lists no neighbour");
}

static void parse_file(struct draft *draft, const struct topology_file *given,
                       struct router_file *file)
{
    const char *slash = strrchr(given->path, '/'), *base = slash ? slash + 1 : given->path;
    const char *dot = strrchr(base, '.');

    *file = (struct router_file){given->path, base, dot ? (size_t)(dot - base) : strlen(base),
                                 .links = draft_keep(draft, json_array())};
    draft->text.length = 0;
    bool done = decode_text(&given->bytes, draft->options->encoding, &draft->text, &draft->line,
                            draft->error);
    for (char *at = draft->text.data; (at = strpbrk(at, ",;"));)
        *at++ = ' ';
    if (!done || !parse_rows(draft, rows_of(draft->text.data, ' '), file)) {
        file->fault_line = has_foreign_mark(draft->text.data, draft->error) ? 0 : draft->line;
        file->fault = text_copy(draft->error->message);
    }
}

static bool has_affixes(const struct router_file *file, const struct router_file *model,
                        struct affixes cut)
{
    return file->stem > cut.before + cut.after && model->stem > cut.before + cut.after &&
           strncasecmp(file->base, model->base, cut.before) == 0 &&
           strcasecmp(file->base + file->stem - cut.after, model->base + model->stem - cut.after) ==
               0;
}

/* `known` has the neighbours that any file lists, by their names in lower case. */
static const char *name_between(const struct router_file *file, struct affixes cut,
                                const json_t *known)
{
    AUTO_FREE char *part =
        text_copy_part(file->base + cut.before, file->stem - cut.before - cut.after);
    const char *name = json_string_value(json_object_get(known, name_fold(part).text));

    return name;
}

/* The cut that makes the most files those of known neighbours; the first few files are enough. */
static struct affixes find_affixes(const struct router_file *files, size_t count,
                                   const struct router_file *model, const json_t *known)
{
    struct affixes best = {0}, cut;
    size_t most = 0;

    for (cut.before = 0; cut.before < model->stem; cut.before++) {
        for (cut.after = 0; cut.before + cut.after < model->stem; cut.after++) {
            size_t hits = 0, tried = 0;
            for (const struct router_file *file = model; file < files + count && tried < 32;
                 file++, tried++)
                hits +=
                    !file->fault && has_affixes(file, model, cut) && name_between(file, cut, known);
            if (hits > most) {
                most = hits;
                best = cut;
            }
        }
    }
    return best;
}

static bool refuse_file(struct draft *draft, const struct router_file *file)
{
    draft->file = file->path;
    return fail_on_line(draft, file->fault_line, "%s",
                        file->fault ? file->fault
                                    : "no other file lists a neighbour that this file's name could "
                                      "stand for; put the router's name on its first line");
}

static bool add_links(struct draft *draft, const struct router_file *file, const char *name)
{
    draft->file = file->path;
    draft->line = 0;
    if (!draft_declare_node(draft, name))
        return false;
    if (draft->repeated_ids.count)
        return draft_fail(draft, "this is a second file of router %s", name);
    ITEM_FOREACH (file->links, i, link) {
        if (strcmp(item_text(link, 0), name) == 0)
            continue;
        draft->line = (size_t)json_integer_value(json_array_get(link, 2));
        if (!cost_parse(item_text(link, 1), &(cost_t){0}, draft->error))
            return false;
        /* Later notes are about the whole, which has no lines. */
        draft->line = 0;
        draft_put(draft, "cost", item_text(link, 1));
        if (!draft_add_link(draft, name, item_text(link, 0), DIRECTION_ARC))
            return false;
    }
    return true;
}

/* A folder also holds programs and notes. A file that is named like the routers' is never one. */
static bool add_routers(struct draft *draft, const struct router_file *files, size_t count,
                        const json_t *known)
{
    const struct router_file *model = files;
    struct tally others = {0};

    while (model < files + count && model->fault)
        model++;
    if (model == files + count)
        return refuse_file(draft, files);
    struct affixes cut = find_affixes(files, count, model, known);
    for (const struct router_file *file = files; file < files + count; file++) {
        const char *named = has_affixes(file, model, cut) ? name_between(file, cut, known) : NULL;
        bool akin = named || (has_affixes(file, model, cut) && cut.before + cut.after > 0);
        if (file->fault && !akin && draft->options->is_folder) {
            tally_add(&others, 0, file->base, NULL);
            continue;
        }
        if (file->fault || !(file->name || named))
            return refuse_file(draft, file);
        if (!add_links(draft, file, file->name ? file->name : named))
            return false;
    }
    draft->file = draft->options->file;
    draft_note_tally(draft, &others, "passed over", "file", " without a list of neighbours");
    return true;
}

bool read_router_files(struct draft *draft, const struct topology_file *given, size_t count)
{
    AUTO_FREE struct router_file *files = allocate(count, sizeof *files);
    json_t *known = draft_keep(draft, json_object());

    draft->title = "a file for each router";
    draft->arcs_come_in_pairs = true;
    for (size_t i = 0; i < count; i++) {
        parse_file(draft, &given[i], &files[i]);
        ITEM_FOREACH (files[i].links, k, link)
            json_object_set_nocheck(known, name_fold(item_text(link, 0)).text,
                                    json_array_get(link, 0));
    }
    bool done = add_routers(draft, files, count, known);
    for (size_t i = 0; i < count; i++) {
        free(files[i].name);
        free(files[i].fault);
    }
    return done;
}
