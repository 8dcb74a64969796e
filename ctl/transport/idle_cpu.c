#include "ctl/transport/idle_cpu.h"

#include "common/base/clock.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LOOK_INTERVAL (MILLISECOND / 8)

/* "0.20 0.18 0.12 RUNNABLE/ALL PID" */
unsigned long loadavg_runnable(const char *loadavg)
{
    const char *slash = strchr(loadavg, '/');
    const char *space = slash ? memrchr(loadavg, ' ', (size_t)(slash - loadavg)) : NULL;

    return space ? strtoul(space, NULL, 10) : 0;
}

void idle_cpu_await(usec_t deadline)
{
    int file = open("/proc/loadavg", O_RDONLY | O_CLOEXEC);

    if (file < 0)
        return;
    unsigned long cores = (unsigned long)sysconf(_SC_NPROCESSORS_ONLN);
    for (usec_t began = clock_now(); clock_now() < deadline;) {
        char text[128] = "";
        if (pread(file, text, sizeof text - 1, 0) <= 0 || loadavg_runnable(text) <= cores)
            break;
        /* Each look takes a core from a router. */
        clock_pause(LOOK_INTERVAL + (clock_now() - began) / 16);
    }
    close(file);
}
