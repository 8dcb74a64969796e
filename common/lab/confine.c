#include "common/lab/confine.h"

#include "common/base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/audit.h>
#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/fs.h>
#include <linux/landlock.h>
#include <linux/seccomp.h>
#include <stdint.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The filter is written for machines that have one calling convention for sockets, and the low half
 * of an argument first. */
#if defined __x86_64__
#define ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined __aarch64__ && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#elif defined __riscv && __riscv_xlen == 64
#define ARCHITECTURE AUDIT_ARCH_RISCV64
#endif

enum {
    LARGEST_FILE = 64 << 20,
    /* Later calls are unknown to the filter. Programs do without them, as on older kernels. */
    LAST_KNOWN_CALL = 449,
    /* What Landlock has gained since its first version, and older headers lack. */
    VERSION_WITH_REFER = 2,
    ACCESS_REFER = 1 << 13,
    VERSION_WITH_SCOPES = 6,
    SCOPE_SIGNALS = 1 << 1,
};

#define ACCESS_FIRST_VERSION ((LANDLOCK_ACCESS_FS_MAKE_SYM << 1) - 1)
#define ACCESS_RUN (LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_READ_FILE)

#ifdef ARCHITECTURE
struct filter {
    struct sock_filter code[256];
    unsigned short length;
};

static void emit(struct filter *filter, uint16_t code, uint32_t value, int if_so, int if_not)
{
    filter->code[filter->length++] =
        (struct sock_filter){code, (uint8_t)if_so, (uint8_t)if_not, value};
}

static void load(struct filter *filter, size_t offset)
{
    emit(filter, BPF_LD | BPF_W | BPF_ABS, (uint32_t)offset, 0, 0);
}

static void answer(struct filter *filter, int cause)
{
    emit(filter, BPF_RET, cause ? SECCOMP_RET_ERRNO | (uint32_t)cause : SECCOMP_RET_ALLOW, 0, 0);
}

static void forbid(struct filter *filter, uint32_t call, int cause)
{
    emit(filter, BPF_JMP | BPF_JEQ, call, 0, 1);
    answer(filter, cause);
}

/* Lets the call through only if the masked argument is one of the values, or only if it is none. */
struct condition {
    uint32_t call;
    uint32_t argument;
    uint32_t mask;
    bool must_match;
    uint32_t values[4];
    int count;
};

static void restrict_call(struct filter *filter, const struct condition *rule)
{
    emit(filter, BPF_JMP | BPF_JEQ, rule->call, 0, rule->count + 4);
    load(filter, offsetof(struct seccomp_data, args) + rule->argument * sizeof(uint64_t));
    emit(filter, BPF_ALU | BPF_AND, rule->mask, 0, 0);
    for (int i = 0; i < rule->count; i++)
        emit(filter, BPF_JMP | BPF_JEQ, rule->values[i], rule->count - i, 0);
    answer(filter, rule->must_match ? EPERM : 0);
    answer(filter, rule->must_match ? 0 : EPERM);
}

static const uint32_t forbidden[] = {
    SYS_socket, SYS_connect, SYS_bind,
    /* Changes to files that Landlock does not see, or not in every version. */
    SYS_truncate, SYS_fchmod, SYS_fchmodat, SYS_fchown, SYS_fchownat, SYS_utimensat, SYS_setxattr,
    SYS_lsetxattr, SYS_fsetxattr, SYS_removexattr, SYS_lremovexattr, SYS_fremovexattr,
#ifdef SYS_chmod
    SYS_chmod, SYS_chown, SYS_lchown, SYS_utime, SYS_utimes, SYS_futimesat,
#endif
    /* What a user's processes share besides files. */
    SYS_keyctl, SYS_add_key, SYS_request_key, SYS_shmget, SYS_shmat, SYS_shmctl, SYS_msgget,
    SYS_msgsnd, SYS_msgrcv, SYS_msgctl, SYS_semget, SYS_semop, SYS_semtimedop, SYS_semctl,
    SYS_mq_open, SYS_mq_unlink, SYS_syslog, SYS_setpriority, SYS_ioprio_set, SYS_unshare};

static bool install_filter(bool signals_are_scoped)
{
    const uint32_t all = UINT32_MAX;
    const uint32_t self = (uint32_t)getpid();
    const struct condition conditions[] = {
        /* A datagram socket of a pair could still send to any path. */
        {SYS_socketpair, 1, 0xf, true, {SOCK_STREAM}, 1},
        {SYS_openat, 2, O_ACCMODE | O_TRUNC, false, {O_TRUNC, O_ACCMODE | O_TRUNC}, 2},
#ifdef SYS_open
        {SYS_open, 1, O_ACCMODE | O_TRUNC, false, {O_TRUNC, O_ACCMODE | O_TRUNC}, 2},
#endif
        {SYS_ioctl, 1, all, true, {FIONBIO, FIONREAD, FIOCLEX, TCGETS}, 4},
        {SYS_fcntl, 1, all, false, {F_SETOWN, F_SETOWN_EX}, 2}};
    const uint32_t on_itself[] = {SYS_prlimit64, SYS_sched_setaffinity, SYS_sched_setscheduler,
                                  SYS_sched_setparam, SYS_sched_setattr};
    const uint32_t signalling[] = {SYS_kill, SYS_tkill, SYS_tgkill, SYS_rt_sigqueueinfo,
                                   SYS_rt_tgsigqueueinfo};
    struct filter filter = {0};

    load(&filter, offsetof(struct seccomp_data, arch));
    emit(&filter, BPF_JMP | BPF_JEQ, ARCHITECTURE, 1, 0);
    answer(&filter, ENOSYS);
    load(&filter, offsetof(struct seccomp_data, nr));
    emit(&filter, BPF_JMP | BPF_JGT, LAST_KNOWN_CALL, 0, 1);
    answer(&filter, ENOSYS);
    /* Their arguments lie in memory, where a filter cannot look. */
    forbid(&filter, SYS_openat2, ENOSYS);
    forbid(&filter, SYS_io_uring_setup, ENOSYS);
    for (size_t i = 0; i < COUNT_OF(forbidden); i++)
        forbid(&filter, forbidden[i], EPERM);
    for (size_t i = 0; i < COUNT_OF(conditions); i++)
        restrict_call(&filter, &conditions[i]);
    for (size_t i = 0; i < COUNT_OF(on_itself); i++)
        restrict_call(&filter, &(struct condition){on_itself[i], 0, all, true, {0, self}, 2});
    for (size_t i = 0; !signals_are_scoped && i < COUNT_OF(signalling); i++)
        restrict_call(&filter, &(struct condition){signalling[i], 0, all, true, {self}, 1});
    if (!signals_are_scoped)
        forbid(&filter, SYS_pidfd_send_signal, EPERM);
    answer(&filter, 0);
    /* The flag spares the program a slowing down that only guards it against itself. */
    return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW,
                   &(struct sock_fprog){filter.length, filter.code}) == 0;
}
#else
static bool install_filter(bool signals_are_scoped)
{
    (void)signals_are_scoped;
    errno = ENOTSUP;
    return false;
}
#endif

/* What is not there needs no rule. */
static void allow(int rules, const char *path, uint64_t access)
{
    struct landlock_path_beneath_attr rule = {access, open(path, O_PATH | O_CLOEXEC)};
    struct stat status;

    if (rule.parent_fd < 0)
        return;
    if (fstat(rule.parent_fd, &status) == 0 && !S_ISDIR(status.st_mode))
        rule.allowed_access &= ~LANDLOCK_ACCESS_FS_READ_DIR;
    syscall(SYS_landlock_add_rule, rules, LANDLOCK_RULE_PATH_BENEATH, &rule, 0);
    close(rule.parent_fd);
}

static bool restrict_files(long version, const char *scratch, char *const *paths, size_t count)
{
    struct {
        uint64_t files, network, scopes;
    } handled = {ACCESS_FIRST_VERSION | (version >= VERSION_WITH_REFER ? ACCESS_REFER : 0), 0,
                 version >= VERSION_WITH_SCOPES ? SCOPE_SIGNALS : 0};
    int rules = (int)syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);

    if (rules < 0)
        return false;
    for (size_t i = 0; i < count; i++) {
        bool is_only_listed = *paths[i] && paths[i][strlen(paths[i]) - 1] == '/';
        allow(rules, paths[i], LANDLOCK_ACCESS_FS_READ_DIR | (is_only_listed ? 0 : ACCESS_RUN));
    }
    allow(rules, "/proc/self", LANDLOCK_ACCESS_FS_READ_DIR | LANDLOCK_ACCESS_FS_READ_FILE);
    allow(rules, "/dev/null", LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_WRITE_FILE);
    if (scratch)
        allow(rules, scratch, handled.files);
    bool restricted = syscall(SYS_landlock_restrict_self, rules, 0) == 0;
    close(rules);
    return restricted;
}

bool confine_self(const char *scratch, char *const *paths, size_t count, struct error *error)
{
    long version = syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};

    if (version < 1)
        return fail(error, "this system has no Landlock (%s)", strerror(errno));
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){LARGEST_FILE, LARGEST_FILE});
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    /* Without new privileges, not even root gets its capabilities back by running a program. */
    if (prctl(PR_SET_NO_NEW_PRIVS, 1UL, 0UL, 0UL, 0UL) != 0 ||
        !restrict_files(version, scratch, paths, count) || syscall(SYS_capset, &header, none) != 0)
        return fail(error, "Landlock does not work here (%s)", strerror(errno));
    return install_filter(version >= VERSION_WITH_SCOPES) ||
           fail(error, "system calls cannot be filtered here (%s)", strerror(errno));
}

static void clean_environment(const char *scratch)
{
    static const char *const kept[] = {"PATH",      "LANG",         "LC_ALL", "LD_LIBRARY_PATH",
                                       "JAVA_HOME", "PYENV_VERSION"};
    const char *values[COUNT_OF(kept)];

    for (size_t i = 0; i < COUNT_OF(kept); i++)
        values[i] = getenv(kept[i]);
    clearenv();
    for (size_t i = 0; i < COUNT_OF(kept); i++)
        if (values[i])
            setenv(kept[i], values[i], 1);
    setenv("HOME", scratch, 1);
    setenv("TMPDIR", scratch, 1);
}

bool confine_and_run(char **words, struct error *error)
{
    size_t end = 0;

    while (words[end] && strcmp(words[end], "--") != 0)
        end++;
    if (end == 0 || !words[end] || !words[end + 1])
        return fail(error, CONFINE_OPTION " is for \"ctl grade\" to give");
    /* One each, or the programs of a lab could talk past the network. */
    AUTO_FREE char *scratch = text_format("%s/XXXXXX", words[0]);
    if (!mkdtemp(scratch)) {
        error_set(error, "cannot write in %s: %s", words[0], strerror(errno));
    } else if (confine_self(scratch, words + 1, end - 1, error)) {
        clean_environment(scratch);
        execvp(words[end + 1], words + end + 1);
        error_set(error, "cannot run %s: %s", words[end + 1], strerror(errno));
    }
    return false;
}
