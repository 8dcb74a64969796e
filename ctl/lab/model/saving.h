/* A lab as a topology file, from which `ctl up` makes the same lab and `ctl apply` returns to it.
 */
#pragma once

#include "ctl/lab/model/lab.h"
#include "ctl/topology/topology.h"

/* Notes what no topology can keep. Unless it `keeps_addresses`, it leaves out those UDP addresses
 * that the lab picked, and IP addresses if `up` would give the same. */
bool lab_save(struct lab *lab, bool keeps_addresses, struct topology *topology,
              struct error *error);
