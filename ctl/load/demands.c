#include "ctl/load/demand_reader.h"
#include "ctl/task/report.h"
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/load.h"

#include <stdio.h>

#define MBIT_MOST 1e9

static bool find_router(struct demand_reader *reader, const char *name, node_t *router)
{
    if ((*router = names_find(reader->routers, name)) != NO_NODE)
        return true;
    struct suggestion near = names_suggest(reader->routers, name);
    return demand_fail(reader, "the network has no router \"%.128s\"%s", name,
                       near.best ? near.phrase : "; \"ctl status\" lists them");
}

/* A unit may hold a factor, as in 10Mbit. */
static bool learn_unit(struct demand_reader *reader, const char *unit)
{
    double factor;
    AUTO_FREE char *one = text_format("%s%s", decimal_parse(unit, &factor) ? "" : "1", unit);
    uint64_t bits = 0;
    bool valid = rate_parse(one, &bits, reader->draft.error);

    snprintf(reader->last_unit, sizeof reader->last_unit, "%s", valid ? unit : "");
    reader->last_scale = (double)bits / 1e6;
    return valid;
}

bool demand_add(struct demand_reader *reader, const char *from, const char *to, const char *rate)
{
    struct demands *demands = reader->demands;
    double number;
    const char *unit = decimal_parse(rate, &number);
    bool is_as_before =
        reader->source != NO_NODE && strcmp(from, names_text(reader->routers, reader->source)) == 0;
    node_t target;

    if (!(is_as_before || find_router(reader, from, &reader->source)) ||
        !find_router(reader, to, &target))
        return false;
    if (!unit || !(number >= 0))
        return demand_fail(reader, "\"%.40s\" is not a rate such as 64kbit or 10Mbit", rate);
    unit += *unit == ' ';
    unit = *unit ? unit : reader->unit;
    if (number == 0)
        return true;
    if (!unit)
        return demand_fail(
            reader,
            "the rate \"%.40s\" needs a unit, as in 10Mbit; --unit rate=Mbit gives the "
            "whole file one",
            rate);
    if ((!*unit || strcmp(unit, reader->last_unit) != 0) && !learn_unit(reader, unit))
        return fail_at(reader->draft.error, "the unit of \"%.40s\"", rate);
    if (!(number * reader->last_scale <= MBIT_MOST))
        return demand_fail(reader, "the rate \"%.40s\" is more than 1000Tbit", rate);
    /* What a router sends to itself takes no link. */
    if (reader->source == target || number * reader->last_scale == 0)
        return true;
    if (demands->count == demands->capacity)
        RESERVE(demands->each, demands->capacity, demands->count + 1);
    demands->each[demands->count++] =
        (struct demand){reader->source, target, number * reader->last_scale};
    demands->total += number * reader->last_scale;
    return true;
}

static void sort_by_target(struct demands *demands, size_t routers)
{
    size_t *places = allocate(routers + 1, sizeof *places);
    struct demand *sorted = allocate(demands->count, sizeof *sorted);

    for (size_t i = 0; i < demands->count; i++)
        places[demands->each[i].target + 1]++;
    for (size_t router = 1; router < routers; router++)
        places[router] += places[router - 1];
    for (size_t i = 0; i < demands->count; i++)
        sorted[places[demands->each[i].target]++] = demands->each[i];
    free(demands->each);
    free(places);
    demands->each = sorted;
    demands->capacity = demands->count;
}

static bool read_text(struct demand_reader *reader)
{
    struct draft *draft = &reader->draft;

    if (recognise_json(draft))
        return read_topohub_demands(reader);
    if (recognise_graphml(draft) || recognise_sndlib(draft) ||
        has_line_like(draft->text.data, "DEMANDS ("))
        return read_sndlib_demands(reader);
    if (has_line_like(draft->text.data, "DEMANDS [0-9]*"))
        return read_repetita_demands(reader);
    if (recognise_repetita(draft))
        return demand_fail(reader, "this is Repetita's network; give its .demands file");
    return read_demand_table(reader);
}

bool demands_read(const struct buffer *bytes, const struct read_options *options,
                  const struct names *routers, struct demands *demands, struct error *error)
{
    struct demand_reader reader = {.routers = routers,
                                   .demands = demands,
                                   .source = NO_NODE,
                                   .unit = json_text_or(options->units, "rate", NULL)};

    *demands = (struct demands){0};
    draft_init(&reader.draft, options, error);
    bool done =
        text_of_file(&reader.draft, bytes) && read_text(&reader) &&
        (demands->count ||
         fail_on_line(&reader.draft, 0, "the file has no demands; write one a row, as A,B,10Mbit"));
    if (done) {
        names_add_all(&demands->routers, routers);
        sort_by_target(demands, routers->count);
        note_lines(buffer_text(&reader.draft.notes));
    } else {
        demands_free(demands);
    }
    return draft_end(&reader.draft, done);
}

bool demands_load(const char *path, const struct read_options *options, const struct names *routers,
                  struct demands *demands, struct error *error)
{
    struct read_options named = *options;
    AUTO(buffer) bytes = {0};

    *demands = (struct demands){0};
    named.file = path_in_words(path);
    return read_named_file(path, &bytes, error) &&
           demands_read(&bytes, &named, routers, demands, error);
}

void demands_free(struct demands *demands)
{
    names_free(&demands->routers);
    free(demands->each);
    *demands = (struct demands){0};
}
