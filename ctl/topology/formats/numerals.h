/* Numbers as spreadsheets write them: 1,5 and 1.234,5 and 1,234.5 and 1 234. Most say by their form
 * which mark is the decimal one. 1,250 and 1.250 do not, and follow the rest of their file. */
#pragma once

#include "ctl/topology/draft.h"

struct numerals {
    bool points, commas; /* which decimal marks the file is known to use */
    bool settled;        /* by --decimal */
    char separator;      /* of the table's cells */
    struct draft *draft;
};

struct numerals numerals_start(struct draft *draft, char separator);

/* Show it every numeric cell before reading any. */
void numerals_observe(struct numerals *numerals, const char *cell);

/* True if the cell starts with a number that is in C's form already, whatever was observed. */
bool numeral_is_plain(const char *cell);

/* The cell with its number in C's form, in the draft's scratch; NULL if that is in doubt. A
 * cell that starts with no number stays as it is. */
const char *numerals_plain(struct numerals *numerals, const char *cell);

/* True of a number in any of the forms, with nothing after it. */
bool is_numeral(const char *cell);

/* Of a cell with nothing but digits; otherwise SIZE_MAX. */
size_t whole_number(const char *cell);

/* True of the ports that a program without root can use. */
bool is_port(const char *cell);
