#include "ctl/task/child.h"

#include "common/base/file.h"
#include "ctl/task/interrupt.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static _Noreturn void work(const struct child_task *task, int input, int output)
{
    struct failure failure = {0};

    interrupt_reset();
    if (input >= 0) {
        dup2(input, STDIN_FILENO);
        clearerr(stdin);
    }
    if (output >= 0)
        dup2(output, STDOUT_FILENO);
    if (task->notes)
        dup2(task->notes, STDERR_FILENO);
    /* Held here, the parent's locks and pipes would outlive it. */
    if (task->kept > 0)
        dup2(task->kept, STDERR_FILENO + 1);
    closefrom(STDERR_FILENO + 1 + (task->kept > 0));
    json_t *result = NULL;
    bool ok = task->runner.run(&task->runner, task->lab, task->words,
                               task->capture ? &result : NULL, &failure);
    if (task->capture && !result && *failure.error.message)
        result = json_pack("{ss}", "error", failure.error.message);
    json_dumpf(result, stdout, JSON_STYLE);
    failure_tell(&failure);
    fflush(stdout);
    _exit(exit_status(ok, &failure.error));
}

static int file_of(const char *text)
{
    int file = memfd_create("command", MFD_CLOEXEC);

    if (file >= 0 && !(write_all(file, text, strlen(text)) && lseek(file, 0, SEEK_SET) == 0)) {
        close(file);
        return -1;
    }
    return file;
}

bool child_start(struct child *child, const struct child_task *task, struct error *error)
{
    int input = task->input ? file_of(task->input) : -1;

    *child = (struct child){.pid = -1, .output = task->capture ? file_of("") : -1};
    fflush(stdout);
    signal(SIGCHLD, SIG_DFL);
    if ((input >= 0 || !task->input) && (child->output >= 0 || !task->capture))
        child->pid = fork();
    if (child->pid == 0)
        work(task, input, child->output);
    bool started = child->pid > 0 || fail(error, "cannot start a command: %s", strerror(errno));
    if (input >= 0)
        close(input);
    if (!started) {
        child->pid = 0;
        child_finish(child, NULL);
    }
    return started;
}

int child_finish(struct child *child, json_t **result)
{
    int status = W_EXITCODE(EXIT_NO_ANSWER, 0);

    while (child->pid) {
        if (interrupted())
            kill(child->pid, SIGTERM);
        if (waitpid(child->pid, &status, 0) >= 0 || errno != EINTR)
            child->pid = 0;
    }
    if (result)
        *result = child->output >= 0 && lseek(child->output, 0, SEEK_SET) == 0
                      ? json_loadfd(child->output, 0, NULL)
                      : NULL;
    if (child->output >= 0)
        close(child->output);
    child->output = -1;
    return WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_REFUSED;
}
