#include "ctl/lab/model/turn.h"

#include "common/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

bool (*lab_settle_journal)(struct lab *lab, struct error *error);

/* In the order of the machines' first routers, which is the same seen from any. */
static void lock_all_machines(const struct lab *lab)
{
    AUTO_FREE bool *is_locked = allocate(lab->machine_count, sizeof *is_locked);

    for (node_t router = lab->machine_of ? 0 : (node_t)lab->names.count; router <= lab->names.count;
         router++) {
        for (size_t i = 0; i < lab->machine_count; i++) {
            struct machine *machine = lab->machines[i];
            if (is_locked[i] || (router < lab->names.count && lab_machine(lab, router) != machine))
                continue;
            machine->transport->lock(machine);
            is_locked[i] = true;
        }
    }
}

static void unlock_all_machines(const struct lab *lab)
{
    for (size_t i = 0; i < lab->machine_count; i++)
        lab->machines[i]->transport->unlock(lab->machines[i]);
}

static bool has_file(const struct lab *lab, const char *file)
{
    return faccessat(lab->folder.descriptor, file, F_OK, 0) == 0;
}

/* A reservation is a second lock on the folder, of a kind that flock does not meet. */
static bool is_reserved_by_another(const struct lab *lab)
{
    struct flock reservation = {.l_type = F_WRLCK};

    return fcntl(lab->folder.descriptor, F_OFD_GETLK, &reservation) == 0 &&
           reservation.l_type != F_UNLCK;
}

bool lab_has_forsaken_outage(const struct lab *lab)
{
    return has_file(lab, OUTAGE_FILE) && !lab->is_reserved && !is_reserved_by_another(lab);
}

static void take_turn_everywhere(struct lab *lab)
{
    unlock_all_machines(lab);
    lab_relist(lab);
    lock_all_machines(lab);
    lab->turn = TURN_EVERYWHERE;
}

/* The journal's writer had a turn, so whoever finds it in a later one knows that the writer died.
 */
static bool settle_journal(struct lab *lab, struct error *error)
{
    if (lab->is_one_machines_share || !lab_settle_journal ||
        !(has_file(lab, JOURNAL_FILE) || has_file(lab, COMMITTED_FILE) ||
          lab_has_forsaken_outage(lab)))
        return true;
    if (lab->turn != TURN_EVERYWHERE)
        take_turn_everywhere(lab);
    bool ok = lab_settle_journal(lab, error);
    /* To start a router, another machine's ctl has been given the turn there. */
    if (lab->machine_count > 1)
        take_turn_everywhere(lab);
    return ok;
}

/* False if the lab has such a turn already. */
static bool begin(struct lab *lab, enum turn turn)
{
    lab->turn_depth++;
    if (turn <= lab->turn)
        return false;
    lab->turn = turn;
    return true;
}

void lab_keep_still(struct lab *lab)
{
    struct error error;

    if (!begin(lab, TURN_READING))
        return;
    TEMP_FAILURE_RETRY(flock(lab->folder.descriptor, LOCK_SH));
    if (!settle_journal(lab, &error))
        note("%s", error.message);
}

void lab_begin_reading(struct lab *lab)
{
    lab_keep_still(lab);
    if (lab->turn_depth == 1)
        lab_relist(lab);
}

static bool check_turn(struct lab *lab, struct error *error)
{
    if (!lab_check_hosts(lab, error))
        return false;
    if (is_reserved_by_another(lab))
        return refuse(error, EXIT_REFUSED,
                      "a sweep is failing and restoring parts of lab \"%s\"; try again when it has "
                      "ended",
                      lab->name);
    return settle_journal(lab, error);
}

bool lab_begin_turn_here(struct lab *lab, struct error *error)
{
    if (!begin(lab, TURN_HERE))
        return true;
    lab->machines[0]->transport->lock(lab->machines[0]);
    return check_turn(lab, error);
}

bool lab_begin_turn(struct lab *lab, struct error *error)
{
    if (!begin(lab, TURN_EVERYWHERE))
        return true;
    lock_all_machines(lab);
    return check_turn(lab, error);
}

void lab_end_turn(struct lab *lab)
{
    if (--lab->turn_depth > 0)
        return;
    lab->turn = TURN_NONE;
    unlock_all_machines(lab);
}

bool lab_reserve(struct lab *lab, struct error *error)
{
    bool ok = lab_begin_turn_here(lab, error);

    if (ok) {
        fcntl(lab->folder.descriptor, F_OFD_SETLK, &(struct flock){.l_type = F_RDLCK});
        lab->is_reserved = true;
        lab_relist(lab);
    }
    lab_end_turn(lab);
    return ok;
}
