/* What the libFuzzer targets share. Those that need routers put them in the simulation's world. */
#pragma once

#include "tests/sim/world.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);

/* The mutator for inputs with one JSON value a line, perhaps after a letter. */
size_t mutate_json_lines(uint8_t *data, size_t size, size_t max_size, unsigned seed);

struct text {
    const char *bytes;
    size_t length;
};

/* Takes the next line, without its end, off `rest`. False when there is none. */
bool take_line(struct text *rest, struct text *line);

/* Ends the process, which makes libFuzzer keep the input. */
void require(bool condition, const char *what, const char *detail);

/* Routers A, B and C, none of them started, with links A-B and B-C. Whatever they are fed, each
 * routing datagram that they send must be JSON. NULL if the settings are refused. */
struct world *line_of_three(const json_t *settings);

/* Starts all routers and gives them time to meet. */
void start_all(struct world *world);

/* Every view that ctl has of every live router must be JSON. Then destroys the world. */
void inspect_and_destroy(struct world *world);
