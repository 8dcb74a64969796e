/* Which IP address each router has.
 *
 * Routers count up from 10.0.0.1 in the order in which people list them. Where addresses are
 * aggregated, area N has 10.N.0.0/16 instead, or a smaller block if some area's number is over 255.
 * A router takes its address from its lowest area other than the backbone. It is written into the
 * config when the router is made, and stays. OSPF and RIPv2 need more (ip_links.c). */
#pragma once

#include "ctl/lab/model/lab.h"

/* Gives "ip" to each of a lab's configs that has none, and "blocks" to its borders. The keys of
 * `movable`, which may be NULL, get another if theirs is not of their area's block. */
bool addresses_plan(json_t *configs, const json_t *movable, struct error *error);

/* For configs that have their "ip": gives each the directory of all, and a /30 to every link that
 * has none. The addresses that links have already stay. */
bool ip_links_plan(json_t *configs, struct error *error);

bool looks_like_address(const char *word);
/* For a word that names no router: reads it as an address or a prefix, if it looks like one, and
 * otherwise complains as lab_find does. */
bool lab_find_address(const struct lab *lab, const char *word, struct prefix *address,
                      struct error *error);
