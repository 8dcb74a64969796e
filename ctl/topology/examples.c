#include "ctl/topology/examples.h"

#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/task/report.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#define CHECKOUT_FOLDER "configs/"

static char *folder_at(const char *base, const char *place)
{
    AUTO_FREE char *path = text_format("%s/%s", base, place);
    AUTO_FREE char *landmark = text_format("%s/six-routers.json", path);

    return access(landmark, R_OK) == 0 ? realpath(path, NULL) : NULL;
}

char *examples_folder(void)
{
    static const char *const near_ctl[] = {"../share/routerd/examples", "../" CHECKOUT_FOLDER,
                                           "../../" CHECKOUT_FOLDER};
    static const char *const prefixes[] = {"/usr/local/share", "/usr/share"};
    char *self = realpath("/proc/self/exe", NULL);
    char *folder = NULL;

    if (self)
        *strrchr(self, '/') = '\0';
    for (size_t i = 0; self && !folder && i < COUNT_OF(near_ctl); i++)
        folder = folder_at(self, near_ctl[i]);
    for (size_t i = 0; !folder && i < COUNT_OF(prefixes); i++)
        folder = folder_at(prefixes[i], "routerd/examples");
    free(self);
    return folder;
}

char *example_or_path(const char *typed, const char *suffix)
{
    bool is_from_manual = text_starts_with(typed, CHECKOUT_FOLDER);
    const char *name = is_from_manual ? typed + strlen(CHECKOUT_FOLDER) : typed;
    struct stat status;

    if (!*name || strchr(name, '/') || lstat(typed, &status) == 0 || errno != ENOENT)
        return text_copy(typed);
    AUTO_FREE char *folder = examples_folder();
    AUTO_FREE char *path =
        folder ? text_format("%s/%s%s", folder, name, is_from_manual ? "" : suffix) : NULL;
    if (!path || access(path, R_OK) != 0)
        return text_copy(typed);
    if (is_from_manual)
        note("there is no %s here, so this is the example %s", typed, path);
    return text_copy(path);
}
