#include "common/base/process.h"

#include "common/base/clock.h"
#include "common/base/file.h"
#include "common/base/memory.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

struct process process_open(pid_t pid)
{
    if (pid <= 0)
        return (struct process){0, -1};
    int pidfd = (int)syscall(SYS_pidfd_open, pid, 0);
    return (struct process){pidfd < 0 && errno == ESRCH ? 0 : pid, pidfd};
}

void process_close(struct process *process)
{
    if (process->pidfd >= 0)
        close(process->pidfd);
    *process = (struct process){0, -1};
}

bool process_signal(const struct process *process, int signal)
{
    errno = process->pid ? ENOSYS : ESRCH;
    if (process->pidfd >= 0 && syscall(SYS_pidfd_send_signal, process->pidfd, signal, NULL, 0) == 0)
        return true;
    return errno != ESRCH && kill(process->pid, signal) == 0;
}

const char *process_read(pid_t pid, const char *file, struct buffer *text)
{
    AUTO_FREE char *path = text_format("/proc/%d/%s", (int)pid, file);

    buffer_truncate(text, 0);
    file_read(path, 1 << 16, text, IGNORE_ERROR);
    return buffer_text(text);
}

/* The program's name is in brackets, and may itself hold some. */
const char *process_stat(pid_t pid, struct buffer *text)
{
    const char *name_end = strrchr(process_read(pid, "stat", text), ')');

    return name_end && name_end[1] ? name_end + 2 : "";
}

char process_state(pid_t pid)
{
    AUTO(buffer) text = {0};
    char state = *process_stat(pid, &text);

    return state;
}

/* A process that has ended keeps its pid until its parent has waited for it. */
static bool has_ended(pid_t pid)
{
    return (kill(pid, 0) != 0 && errno == ESRCH) || process_state(pid) == 'Z';
}

bool process_await_exit(const struct process *process, usec_t patience)
{
    struct pollfd exited = {.fd = process->pidfd, .events = POLLIN};
    usec_t deadline = clock_now() + patience;

    while (process->pid) {
        if (process->pidfd >= 0 ? poll(&exited, 1, 10) == 1 : has_ended(process->pid))
            break;
        if (clock_now() >= deadline)
            return false;
        if (process->pidfd < 0)
            clock_pause(MILLISECOND);
    }
    return true;
}

int process_catch_endings(void)
{
    sigset_t endings;

    sigemptyset(&endings);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGHUP);
    sigprocmask(SIG_BLOCK, &endings, NULL);
    return signalfd(-1, &endings, SFD_NONBLOCK | SFD_CLOEXEC);
}

uint64_t process_allow_all_files(void)
{
    struct rlimit files = {0};

    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
    return files.rlim_max;
}

union descriptor_option {
    char bytes[CMSG_SPACE(DESCRIPTORS_MAX * sizeof(int))];
    size_t alignment;
};

bool descriptors_send(int socket, const char *text, const int *descriptors, size_t count)
{
    union descriptor_option option = {0};
    struct msghdr message = {.msg_iov = &(struct iovec){(char *)text, strlen(text) + 1},
                             .msg_iovlen = 1,
                             .msg_control = option.bytes,
                             .msg_controllen = CMSG_SPACE(count * sizeof(int))};
    struct cmsghdr header = {.cmsg_len = CMSG_LEN(count * sizeof(int)),
                             .cmsg_level = SOL_SOCKET,
                             .cmsg_type = SCM_RIGHTS};

    memcpy(option.bytes, &header, sizeof header);
    memcpy(option.bytes + CMSG_LEN(0), descriptors, count * sizeof(int));
    return TEMP_FAILURE_RETRY(sendmsg(socket, &message, MSG_NOSIGNAL)) > 0;
}

ssize_t descriptors_receive(int socket, char *text, size_t size, int *descriptors, size_t count)
{
    union descriptor_option option;
    struct msghdr message = {.msg_iov = &(struct iovec){text, size},
                             .msg_iovlen = 1,
                             .msg_control = option.bytes,
                             .msg_controllen = CMSG_LEN(count * sizeof(int))};
    ssize_t length = recvmsg(socket, &message, MSG_CMSG_CLOEXEC);
    const struct cmsghdr *header = length > 0 ? CMSG_FIRSTHDR(&message) : NULL;

    memset(descriptors, -1, count * sizeof(int));
    if (header)
        memcpy(descriptors, CMSG_DATA(header), header->cmsg_len - CMSG_LEN(0));
    /* Out of descriptors, the kernel hands over only some. */
    for (size_t i = 0; message.msg_flags & MSG_CTRUNC && i < count; i++) {
        close(descriptors[i]);
        descriptors[i] = -1;
    }
    return length;
}
