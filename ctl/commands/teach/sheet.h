/* A worksheet, which is either printed as text as it goes, or gathered as a page for a printer. Its
 * texts are all our own, and need no escaping. */
#pragma once

#include "ctl/cli/table.h"
#include "ctl/topology/topology.h"

/* Set `is_page`, zero the rest. */
struct sheet {
    bool is_page;
    struct buffer page;
    size_t titles;
};

/* Each after the first begins a new leaf. */
void sheet_title(struct sheet *sheet, const char *format, ...) PRINTF_LIKE(2);
void sheet_text(struct sheet *sheet, const char *format, ...) PRINTF_LIKE(2);

/* A map on a page, and else a list of the links if their costs matter. */
void sheet_network(struct sheet *sheet, const struct topology *topology);

/* Frees the table. */
void sheet_table(struct sheet *sheet, struct table table);

/* The same with `rows` rows, which are left to be filled in but for the first column. If that is
 * too short, it counts on. */
void sheet_form(struct sheet *sheet, struct table table, size_t rows);
