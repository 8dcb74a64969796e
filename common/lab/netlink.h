/* The devices, addresses and routes of this process's network namespace. A device is given by its
 * index, and a failure sets errno. */
#pragma once

#include "common/network/prefix.h"

enum { LOOPBACK_INDEX = 1, KERNEL_HOPS_MAX = 256 };

bool kernel_switch_device(int device, bool up);
bool kernel_set_queue(int device, uint32_t packets);

/* When the kernel picks an address as a packet's source. */
enum address_use { USED_ALWAYS, USED_ON_ITS_LINK, USED_AS_LAST_RESORT };

/* This and the next add something, or with `present` false remove it. */
bool kernel_set_address(bool present, int device, struct prefix address, unsigned length,
                        enum address_use use);

/* The loopback device as the way out makes all of the prefix's addresses our own. */
bool kernel_set_route(bool present, struct prefix destination, int device);

/* Makes every address of this IP version our own, for packets that arrive by the named device. */
bool kernel_accept_all_from(int version, const char *device);

struct kernel_route {
    struct prefix destination;
    int devices[KERNEL_HOPS_MAX]; /* of its living next hops; none for a blackhole and its kin */
    size_t device_count;
};

/* The usable IPv4 routes of the main table. Of several for one destination, the one in use comes
 * first. False if the list may be incomplete. */
bool kernel_list_routes(void (*take)(void *context, const struct kernel_route *route),
                        void *context);

/* A socket that has something to read whenever the routes may have changed, or -1. */
int kernel_watch(void);

/* Reads all of that. False if there was nothing. */
bool kernel_has_changed(int watch);
