#include "ctl/transport/system_lab.h"

#include "common/base/memory.h"

#include <errno.h>
#include <grp.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool system_lab_exists(const char *lab)
{
    const char *chosen = getenv("ROUTERD_DIR");

    if (chosen && *chosen)
        return false;
    AUTO_FREE char *path = text_format(SYSTEM_LABS "/%s", lab);
    return access(path, F_OK) == 0;
}

bool system_lab_enter(const char *lab, struct error *error)
{
    struct stat owner;

    if (lstat(SYSTEM_LABS, &owner) != 0)
        return fail(error, SYSTEM_LABS ": %s", strerror(errno));
    if (owner.st_uid != geteuid() &&
        (setgroups(0, NULL) != 0 || setgid(owner.st_gid) != 0 || setuid(owner.st_uid) != 0))
        return fail(error, "lab \"%s\" is run by systemd, and only root may work on it", lab);
    setenv("ROUTERD_DIR", SYSTEM_LABS, 1);
    return true;
}
