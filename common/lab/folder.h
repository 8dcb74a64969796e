/* The folder where the routers of one lab are found. For a router NAME it holds:
 *
 *   NAME.json   its config, or a link to it
 *   NAME.prior  the last config with changes of ctl's that a start by hand has replaced
 *   NAME.lock   makes it a member; its process locks it, so the kernel knows whether it lives
 *   NAME.log    its log, with the part before it in NAME.old
 *   HASH.sock   its control socket, named by the hash because socket paths are short
 *
 * A lab on several machines also has the list of them; see common/network/hosts.h. ctl keeps a
 * record (ctl/lab/model/lab.h), and during a change a journal (ctl/lab/change/commit.c).
 * Nothing here can go stale: a lab with no lock held is not running, whatever files are left. */
#pragma once

#include "common/base/process.h"
#include "common/network/names.h"

#include <sys/types.h>
#include <sys/un.h>

#define RECORD_FILE "lab.record"
#define JOURNAL_FILE "lab.journal"
#define COMMITTED_FILE "lab.committed"
#define OUTAGE_FILE "lab.outage"
#define KEPT_SUFFIX ".kept"
#define PRIOR_SUFFIX ".prior"

struct lab_folder {
    int descriptor;
    char *path;
};

enum folder_result { FOLDER_OPEN, FOLDER_ABSENT, FOLDER_REFUSED };

/* `given` if there is one, else $ROUTERD_LAB, else "default". */
const char *lab_name_or_default(const char *given);

/* The folder that holds the labs. The caller frees it. */
char *labs_root(void);

/* Refuses a bad lab name, and a folder that is a link or someone else's. One with files of the
 * user's is absent, and cannot be created or claimed. */
enum folder_result lab_folder_open(struct lab_folder *folder, const char *lab, bool create,
                                   struct error *error);
void lab_folder_close(struct lab_folder *folder);

/* Takes turns with others who change the lab. FOLDER_ABSENT: it was removed meanwhile. */
enum folder_result lab_folder_lock(const struct lab_folder *folder, struct error *error);
void lab_folder_unlock(const struct lab_folder *folder);

/* Opens the folder, making it if need be, and locks it. */
bool lab_folder_claim(struct lab_folder *folder, const char *lab, struct error *error);

struct file_name {
    char text[NAME_MAX_BYTES + 8];
};

struct file_name router_file_name(const char *router, const char *suffix);
struct file_name router_socket_name(const char *router);

/* The caller frees it. */
char *router_file_path(const struct lab_folder *folder, const char *router, const char *suffix);
struct sockaddr_un lab_socket_address(const struct lab_folder *folder, const char *file);
struct sockaddr_un router_socket_address(const struct lab_folder *folder, const char *router);

/* A non-blocking socket that only this user can reach, in place of any file of that name. -1, with
 * errno, if it cannot be had. */
int lab_socket_listen(const struct lab_folder *folder, const char *file);

/* A non-blocking connection, or -1. */
int socket_connect(struct sockaddr_un address);

/* Who holds the lock on an open file: a pid, PID_UNSEEN, or 0 for nobody. */
pid_t lock_holder(int file);

/* The router's process, which may be PID_UNSEEN, or 0 if it is not running. */
pid_t router_pid(const struct lab_folder *folder, const char *router);

/* Holds none unless it is certain to be the router's. */
struct process router_process(const struct lab_folder *folder, const char *router);

/* Adds the name of every member. */
void lab_folder_members(const struct lab_folder *folder, struct names *names);
bool lab_folder_is_live(const struct lab_folder *folder);

/* Whether the host of a virtual lab runs there; see virtual.h. */
bool lab_folder_is_virtual(const struct lab_folder *folder);

void lab_folder_remove_router(const struct lab_folder *folder, const char *router);

/* Removes the lab's files, and no others. */
void lab_folder_clear(const struct lab_folder *folder);
