#include "routerd/io/launcher.h"

#include "common/base/units.h"
#include "common/lab/launch.h"
#include "common/network/names.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* A full table of names would have to be copied for the first prefix. */
enum { SHARING_FROM = 32, NAMES_SPARE = 16 };

/* A forked router has the value as of its own fork. */
static uint32_t routers_forked;

static struct config first_config;
static struct names roster;

void launcher_share_directory(struct config *config)
{
    json_t *shared = json_object_get(first_config.json, "directory");

    if (!json_equal(shared, json_object_get(config->json, "directory")))
        return;
    addressing_borrow_directory(&config->addressing, &first_config.addressing);
    json_object_set(config->json, "directory", shared);
}

/* If it is bad, its own router will say so. */
static void keep_if_it_has_directory(const char *path)
{
    if (config_load(path, &first_config, IGNORE_ERROR) && !first_config.addressing.directory_count)
        config_free(&first_config);
}

void launcher_give_roster(void *context, struct names *names)
{
    (void)context;
    *names = roster;
    roster = (struct names){0};
}

static void read_roster(size_t count)
{
    char name[NAME_MAX_BYTES];
    ssize_t length;

    names_reserve(&roster, count + NAMES_SPARE);
    while (count-- > 0 && (length = read(LAUNCH_QUEUE, name, sizeof name)) > 0)
        names_add(&roster, name, (size_t)length);
}

uint32_t launcher_rank(void)
{
    return launcher_size() >= LAUNCH_RANKED_FROM ? routers_forked : 0;
}

uint32_t launcher_size(void)
{
    const char *text = getenv(LAUNCH_VARIABLE);
    uint64_t size;

    return text && count_parse(text, 1, ROUTERS_MAX, &size, IGNORE_ERROR) ? (uint32_t)size : 0;
}

/* A page that the launcher wrote for one router stays filed under the launcher until that router
 * writes to it. To find such a page's owner, as it does to age or move memory, the kernel searches
 * every router of the lab. */
static void claim_page(void *address)
{
    volatile char *byte = address;

    *byte = *byte;
}

void launcher_run(char *path)
{
    size_t room = strlen(path);
    ssize_t length;

    /* Or each router would load the time zone for its first log line. */
    tzset();
    if (launcher_size() >= LAUNCH_RANKED_FROM)
        read_roster(launcher_size());
    while ((length = read(LAUNCH_QUEUE, path, room)) > 0) {
        memset(path + length, '\0', room - (size_t)length);
        if (routers_forked++ == 0 && launcher_size() >= SHARING_FROM)
            keep_if_it_has_directory(path);
        pid_t router = fork();
        if (router == 0) {
            close(LAUNCH_QUEUE);
            claim_page(path);
            claim_page(&routers_forked);
            return;
        }
        if (router < 0) {
            fprintf(stderr, "routerd: %s: cannot start its process: %s\n", path, strerror(errno));
            _exit(EXIT_FAILURE);
        }
    }
    _exit(EXIT_SUCCESS);
}
