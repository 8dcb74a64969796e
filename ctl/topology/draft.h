/* A network as its file gives it: nodes by id, links that may repeat or loop. Every reader hands
 * over its nodes and links as records of text attributes, so that an attribute means the same in
 * every format. A function that fails fills `error`, and leaves the line of the fault in `line`. */
#pragma once

#include "ctl/topology/read_options.h"
#include "ctl/topology/rows.h"

#define BLANKS " \t\n"

/* A key is written once and copied into every record, so a longer one is cut. */
enum { KEY_MAX_BYTES = 128, ID_MAX_BYTES = 1024 };

/* Attributes in the order given, packed as key, NUL, value, NUL. A zeroed record is empty. */
struct record {
    struct buffer packed;
};

struct attribute {
    const char *key;
    const char *value;
};

void record_add(struct record *record, const char *key, const char *value);

/* As record_add, for the text of a document: line breaks and the space around them are layout. */
void record_add_prose(struct record *record, const char *key, const char *value);
void record_add_all(struct record *record, const struct record *others);
void record_clear(struct record *record);

/* Steps a zeroed attribute through the record. */
bool record_next(const struct record *record, struct attribute *attribute);

/* The first value under the key, in any letter case. */
const char *record_get(const struct record *record, const char *key, const char *fallback);

/* How a link that the file gives from A to B relates to one from B to A. */
enum direction {
    DIRECTION_UNSAID, /* as the draft's; if that is unsaid too, as arcs, but one may stand for both
                       */
    DIRECTION_ARC,    /* they are the two ways of one link, and neither may be missing */
    DIRECTION_BOTH,   /* they are parallel links */
};

struct draft_node {
    char *id;
    char *name; /* NULL: the id is the name */
    struct topology_node details;
    size_t line;
    size_t declared; /* 1 for the first node that the file declares; 0 if only links name it */
    node_t router;   /* set by name_routers */
};

/* Until round_costs, costs are this many times finer than the routers'. */
#define FINE ((cost_t)1000)

/* The ends are indexes of draft nodes. A cost of 0 is one that --cost-from did not find. */
struct draft_link {
    struct topology_link details;
    size_t line;
    enum direction direction;
    bool kept; /* set by merge_links */
};

/* How often one kind of change was made, and the first place, for a summary note. */
struct tally {
    size_t count;
    size_t line;
    char example[2 * NAME_MAX_BYTES + 8];
};

struct draft {
    const struct read_options *options;
    struct error *error;
    struct buffer notes;
    struct buffer text; /* of the file, decoded */
    const char *file;   /* of several, the one being read */
    int format;         /* enum format */
    int metric;         /* enum metric, once the settings are known */
    const char *title;  /* what the file was taken for; NULL for the native format */
    size_t line;        /* 0: the file as a whole */
    json_t *settings;
    enum direction direction;
    bool foreign;            /* another tool wrote it, so a name that breaks our rules is mended */
    bool arcs_come_in_pairs; /* by the nature of the format, so it takes no note */

    /* For readers, which so have nothing of their own to free */
    struct record record; /* of the next node or link, which takes it and leaves it empty */
    struct row row;
    struct buffer scratch;
    json_t *kept;

    json_t *index_by_id;
    struct draft_node *nodes;
    size_t node_count, node_capacity, declared_count;
    bool links_declare_nodes; /* the format has no list of nodes to be missing from */
    struct draft_link *links;
    size_t link_count, link_capacity;

    struct tally repeated_ids;
    struct tally segments, stubs; /* of more than two routers, and of fewer */
    struct tally cost_hint;       /* links without a cost that have the attribute in `example` */
    bool has_costs;
    json_t *unknown_keys[2]; /* by enum subject: the key that each nearly is, or null */
    struct error bad_cost;   /* the first; it counts only if the metric uses costs */
    size_t bad_cost_line;    /* 0: none */
    struct buffer near_key;  /* what --cost-from may have meant */

    struct topology *topology; /* what the rules make of it */
};

#define draft_fail(draft, ...) fail((draft)->error, __VA_ARGS__)
#define fail_on_line(draft, number, ...) ((draft)->line = (number), draft_fail(draft, __VA_ARGS__))

void draft_init(struct draft *draft, const struct read_options *options, struct error *error);

/* Frees it, and returns `done`. Without that, the file and the line go in front of the error. */
bool draft_end(struct draft *draft, bool done);

/* Takes over the value until the file has been read. */
json_t *draft_keep(struct draft *draft, json_t *value);

/* Reads into `row`, and moves to its line. */
bool draft_next_row(struct draft *draft, struct rows *rows);

/* These add to `record`. The second is for the y of a drawing, which grows downwards. */
void draft_put(struct draft *draft, const char *key, const char *value);
void draft_put_negated(struct draft *draft, const char *key, const char *value);

/* For a format that fixes the unit of bare numbers, unless --unit gives another. */
void draft_put_figure(struct draft *draft, const char *key, const char *value, const char *unit);

/* For an attribute that is of no use unless --cost-from names it. */
void draft_put_chosen(struct draft *draft, const char *key, const char *value);
bool is_chosen(const struct draft *draft, const char *key);

/* The second adds the node if it is new, but does not declare it. */
bool draft_declare_node(struct draft *draft, const char *id);
bool draft_describe_node(struct draft *draft, const char *id);

/* NULL if there is none so far. */
const struct draft_node *draft_find(const struct draft *draft, const char *id);

/* The value under the first `length` bytes of `key`, which are at most ID_MAX_BYTES. */
const json_t *value_under(const json_t *object, const char *key, size_t length);

bool draft_add_link(struct draft *draft, const char *source, const char *target,
                    enum direction direction);

/* A router on a segment. `cost` is that of its way in, or NULL for the segment's. */
struct member {
    const char *id, *cost;
};

/* Links every two members, both ways. */
bool draft_add_segment(struct draft *draft, const struct member *members, size_t count);

/* Takes a JSON object, or KEY=VALUE words as text. */
bool draft_take_settings(struct draft *draft, const json_t *settings);
bool draft_take_settings_text(struct draft *draft, const char *text);

/* Its name if it has one so far, else its id. */
const char *draft_node_label(const struct draft *draft, size_t node);

void draft_note(struct draft *draft, size_t line, const char *format, ...) PRINTF_LIKE(3);

/* `other` is the second end of a link, or NULL for a node. */
void tally_add(struct tally *tally, size_t line, const char *name, const char *other);

/* If there were any: "VERB 3 NOUNs REST (first: EXAMPLE)". */
void draft_note_tally(struct draft *draft, const struct tally *tally, const char *verb,
                      const char *noun, const char *rest);

/* A finite decimal number with nothing after it. */
bool number_parse(const char *text, double *number);

/* The same for names that a person would take for one: "São Paulo", "sao  paulo ", or that with a
 * no-break space or a combining accent. */
struct folded_name {
    char text[4 * NAME_MAX_BYTES];
};

struct folded_name name_fold(const char *name);
