/* Signalling and awaiting other processes. A pidfd rules out a reused pid. Where the kernel or a
 * container's filter refuses pidfds, the pid has to do. */
#pragma once

#include "common/base/buffer.h"
#include "common/base/units.h"

#include <sys/types.h>

/* For a process that runs but has no number here, as in another PID namespace. */
#define PID_UNSEEN ((pid_t)-1)

struct process {
    pid_t pid; /* 0: none */
    int pidfd; /* -1: none */
};

/* Holds no process if there is none of that number. To be sure that it is the one meant, look the
 * pid up again afterwards. */
struct process process_open(pid_t pid);
void process_close(struct process *process);

/* Sets errno on failure. */
bool process_signal(const struct process *process, int signal);

/* False if it still runs after that long. */
bool process_await_exit(const struct process *process, usec_t patience);

/* A file under /proc/PID, and what follows the name in its "stat". Empty if the process is gone. */
const char *process_read(pid_t pid, const char *file, struct buffer *text);
const char *process_stat(pid_t pid, struct buffer *text);

/* The letter that ps shows, such as 'T' for stopped; 0 if it cannot be had. */
char process_state(pid_t pid);

/* From now on SIGTERM, SIGINT and SIGHUP only show on this signalfd, which does not block; or -1.
 */
int process_catch_endings(void);

/* Lets this process open as many files as it may ask for, and returns that number. */
uint64_t process_allow_all_files(void);

/* Handing descriptors to another process over a Unix socket. They travel with a text and its NUL.
 */
enum { DESCRIPTORS_MAX = 4 };

bool descriptors_send(int socket, const char *text, const int *descriptors, size_t count);
/* Returns as recv does. Those that did not come are -1, and if one was lost on the way, all are. */
ssize_t descriptors_receive(int socket, char *text, size_t size, int *descriptors, size_t count);
