/* A router's log: NAME.log in the lab's folder, and standard error for one started by hand.
 * When the file is full it becomes NAME.old, so a router keeps at most twice LOG_MAX_BYTES. */
#pragma once

#include "routerd/io/daemon.h"

enum { LOG_MAX_BYTES = 256 << 10 };

struct log_file *log_open(const struct lab_folder *folder, const char *router, struct error *error);
void log_close(struct log_file *log);

/* From now on standard error is the log file, rather than getting a copy of it. */
void log_capture_stderr(struct log_file *log);

void log_add(struct log_file *log, const char *sentence);
void log_flush(struct log_file *log);
