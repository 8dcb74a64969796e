/* The options of commands that write a picture. */
#pragma once

#include "ctl/cli/command.h"
#include "ctl/picture/plot.h"

#define DARK_OPTION                                                                                \
    {                                                                                              \
        "--dark", NULL, "make the picture light on dark"                                           \
    }
#define PLOT_OPTIONS {"--plot", "FILE", "also draw the result in this .svg file"}, DARK_OPTION

/* Whether the option, if given, names a file that a picture can be written to. */
bool option_svg_file(const struct call *call, const char *name);
bool option_recording(const struct call *call, const char *name);

/* Checks PLOT_OPTIONS, before the work begins. */
bool plot_check(const struct call *call);
struct plot_file call_plot(const struct call *call);
