#include "ctl/cli/picture_options.h"

#include "common/base/memory.h"
#include "ctl/web/assets.h"

#include <errno.h>
#include <libgen.h>
#include <strings.h>
#include <unistd.h>

static bool option_file(const struct call *call, const char *name, const char *wanted,
                        const char *reason)
{
    const char *path = option_text(call, name);

    if (!path)
        return true;
    const char *ending = strrchr(path, '.');
    if (!ending || strcasecmp(ending, wanted) != 0)
        return fail(call->error, "%s %s: %s, so its name must end in %s", name, path, reason,
                    wanted);
    AUTO_FREE char *copy = text_copy(path);
    return access(dirname(copy), W_OK | X_OK) == 0 ||
           fail(call->error, "%s: cannot write %s: %s", name, path, strerror(errno));
}

bool option_svg_file(const struct call *call, const char *name)
{
    return option_file(call, name, ".svg", "the picture is SVG");
}

bool option_recording(const struct call *call, const char *name)
{
    return option_file(call, name, ".html", "a recording is a web page") &&
           (!option_given(call, name) || assets_are_whole(call->error));
}

bool plot_check(const struct call *call)
{
    if (option_given(call, "--dark") && !option_given(call, "--plot"))
        return fail(call->error, "--dark is for the picture of --plot");
    return option_svg_file(call, "--plot");
}

struct plot_file call_plot(const struct call *call)
{
    return (struct plot_file){option_text(call, "--plot"), option_given(call, "--dark")};
}
