/* What a lab must remember beyond its routers' configs. It is a file in the lab's folder:
 *
 *   "template"      what a new router inherits, while there is no router to tell. A folder with
 * this and no routers is an empty lab "last_address"  the highest UDP address that the lab has had,
 * so that none is used twice "ips"           {ROUTER: IP} for those started by hand without one,
 * from when ctl first met them "prefixes"      no more than so many are announced, so that they
 * need not be counted each time */
#pragma once

#include "ctl/lab/model/lab.h"

/* An empty object if there is none. */
json_t *record_read(const struct lab *lab);

/* Does nothing if the lab has no folder here. */
bool record_write(const struct lab *lab, const json_t *record, struct error *error);
