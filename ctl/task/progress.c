#include "ctl/task/progress.h"

#include "common/base/clock.h"

#include <stdio.h>
#include <unistd.h>

enum { BAR_WIDTH = 30, ESTIMATE_WIDTH = 22 };

/* At the pace since the bar began, once there is enough of it to go by. */
static void show_estimate(const struct progress *progress, usec_t now, double share)
{
    double done = share - progress->first_share;
    double seconds = (double)(now - progress->began) / (double)SECOND;
    char text[ESTIMATE_WIDTH + 1] = "";

    if (seconds >= 1 && done >= 0.05 && share < 1)
        snprintf(text, sizeof text, "  about %.0f s left", 0.5 + seconds * (1 - share) / done);
    fprintf(stderr, "%-*s", ESTIMATE_WIDTH, text);
}

void progress_show(struct progress *progress, const char *what, double share)
{
    static const char full[BAR_WIDTH + 1] = "##############################";
    usec_t now = clock_now();

    if (!progress->next_draw)
        *progress =
            (struct progress){.began = now,
                              .first_share = share,
                              .next_draw = isatty(STDERR_FILENO) ? now + 400 * MILLISECOND : NEVER};
    if (now < progress->next_draw)
        return;
    share = share > 1 ? 1 : share;
    fprintf(stderr, "\r%-18s [%-*.*s] %3d%%", what, BAR_WIDTH, (int)(share * BAR_WIDTH), full,
            (int)(share * 100));
    show_estimate(progress, now, share);
    progress->next_draw = now + 100 * MILLISECOND;
    progress->drawn = true;
}

void progress_clear(struct progress *progress)
{
    if (progress->drawn)
        fprintf(stderr, "\r%*s\r", BAR_WIDTH + ESTIMATE_WIDTH + 27, "");
    *progress = (struct progress){0};
}
