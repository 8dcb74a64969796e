/* Why a router does not take what a neighbour offers, as the routers tell it
 * (routerd/routing/offers.h), in words. */
#pragma once

#include "ctl/lab/model/lab.h"

/* A router's answer to "offers"; NULL if it does not say, as a program or a daemon does not. */
json_t *lab_offers(struct lab *lab, node_t router, const char *destination);

/* The entry for one neighbour in such an answer, or NULL. */
const json_t *offer_of(const json_t *offers, const char *neighbor);

/* For json_array_sort: by "via", and then by "kind". */
int offers_compare(const void *left, const void *right);

/* The one or two words for it. `told` is the neighbour's own entry for the router, or NULL. */
const char *offer_reason(const json_t *offer, const json_t *told);

/* A clause about the neighbour, with no capital and no full stop. `used` is the router's entry for
 * one of its next hops, or NULL. */
json_t *offer_describe(const char *router, const json_t *offer, const json_t *told,
                       const json_t *used);

/* Why entries of the router's distance table are infinite:
 * [{"via", "kind", "reason", "destinations": [...]}...] */
json_t *lab_explain_infinities(struct lab *lab, node_t router);
