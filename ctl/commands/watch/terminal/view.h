/* What `ctl watch` shows, and how it is drawn. */
#pragma once

#include "ctl/lab/observe/monitor.h"

struct view {
    struct monitor monitor;
    node_t chosen;    /* a router of the lab */
    json_t *rows;     /* its table; see rows_fetch */
    size_t first_row; /* scrolled to */
    size_t page_rows; /* how many the screen held when last drawn */
    bool shows_messages;
    bool shows_only_chosen;
};

/* A list of {"destination", "cost", "via", "was"?}, all texts, with the changed rows first; "was"
 * marks those. Routes that the change removed are included. Empty if the router does not answer. */
json_t *rows_fetch(const struct monitor *monitor, node_t router);

/* False if the terminal cannot be drawn on. */
bool view_begin(void);
void view_draw(struct view *view);
void view_end(void);
