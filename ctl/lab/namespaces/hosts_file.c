#include "ctl/lab/namespaces/hosts_file.h"

#include "common/base/file.h"
#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/network/addressing.h"
#include "ctl/lab/model/model.h"
#include "ctl/lab/model/turn.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SYSTEM_HOSTS_MAX = 64 << 20 };

static bool fits_host_name(unsigned char byte)
{
    return byte < 0x80 && (isalnum(byte) || byte == '.' || byte == '_');
}

/* "New York" becomes New-York. */
static char *spell_as_host(const char *router)
{
    struct buffer text = {0};

    buffer_add_text(&text, "");
    for (const char *at = router; *at; at++) {
        if (fits_host_name((unsigned char)*at))
            buffer_add_char(&text, *at);
        else if (text.length && text.data[text.length - 1] != '-')
            buffer_add_char(&text, '-');
    }
    if (text.length && text.data[text.length - 1] == '-')
        buffer_truncate(&text, text.length - 1);
    /* The resolver would take "7" for the address 0.0.0.7. */
    if (!inet_aton(text.data, &(struct in_addr){0}))
        return text.data;
    char *prefixed = text_format("router-%s", text.data);
    buffer_free(&text);
    return prefixed;
}

/* Host names ignore case. Returns how many have this one so far, after adding `more`. */
static json_int_t count_claims(json_t *claims, const char *host, json_int_t more)
{
    AUTO_FREE char *key = text_copy(host);

    for (char *at = key; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    member_add(claims, key, more);
    json_int_t count = member_count(claims, key);
    return count;
}

/* A spelled name never has two hyphens in a row, so one with the address's number is unique. */
static json_t *numbered_name(const char *spelled, const json_t *ip)
{
    struct in_addr address = {0};

    inet_aton(json_string_value(ip), &address);
    return json_sprintf("%s--%u", *spelled ? spelled : "router", ntohl(address.s_addr) & 0xffffff);
}

/* Of several routers that spell the same, one whose own name is the host name keeps it. */
json_t *host_names_of(json_t *directory)
{
    json_t *hosts = json_object();
    json_auto_t *claims = json_pack("{si}", "localhost", 1);
    json_auto_t *own_claims = json_copy(claims);

    MEMBER_FOREACH (directory, router, ip) {
        AUTO_FREE char *spelled = spell_as_host(router);
        count_claims(claims, spelled, 1);
        count_claims(own_claims, spelled, strcmp(spelled, router) == 0);
    }
    MEMBER_FOREACH (directory, router, ip) {
        AUTO_FREE char *spelled = spell_as_host(router);
        json_t *rivals = strcmp(spelled, router) == 0 ? own_claims : claims;
        json_object_set_new(hosts, router,
                            *spelled && count_claims(rivals, spelled, 0) == 1
                                ? json_string(spelled)
                                : numbered_name(spelled, ip));
    }
    return hosts;
}

static void add_routers(struct buffer *text, json_t *directory, json_t *hosts, bool by_twin)
{
    struct prefix address;

    MEMBER_FOREACH (directory, router, ip) {
        ip_parse(json_string_value(ip), &address, IGNORE_ERROR);
        if (by_twin)
            address = ip_twin(&address);
        buffer_printf(text, "%s %s\n", ip_text(&address).text, json_text_or(hosts, router, ""));
    }
}

/* The machine's own entries, without those that we put first if this runs inside a namespace. */
static void add_system_entries(struct buffer *text)
{
    static const char divider[] = "# The machine's own entries follow.\n";
    AUTO(buffer) system = {0};

    buffer_add_text(text, divider);
    if (file_read("/etc/hosts", SYSTEM_HOSTS_MAX, &system, IGNORE_ERROR)) {
        const char *divided = strstr(system.data, divider);
        buffer_add_text(text, divided ? divided + strlen(divider) : system.data);
    }
}

bool hosts_file_write(const struct lab *lab, json_t *directory, struct error *error)
{
    int file =
        openat(lab->folder.descriptor, HOSTS_FILE_NAME, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
    json_auto_t *hosts = host_names_of(directory);
    AUTO(buffer) text = {0};

    add_routers(&text, directory, hosts, false);
    add_routers(&text, directory, hosts, true);
    add_system_entries(&text);
    /* Whatever the umask: servers read it after giving up root. */
    bool written =
        (file >= 0 && fchmod(file, 0644) == 0 && write_all(file, text.data, text.length) &&
         ftruncate(file, (off_t)text.length) == 0) ||
        fail(error, "cannot write the lab's hosts file: %s", strerror(errno));
    if (file >= 0)
        close(file);
    return written;
}

bool hosts_file_follow_lab(struct lab *lab, struct error *error)
{
    json_auto_t *directory = NULL;

    lab_keep_still(lab);
    bool ok = lab_directory(lab, &directory, error) && hosts_file_write(lab, directory, error);
    lab_end_turn(lab);
    return ok;
}

bool hosts_file_exists(const struct lab *lab)
{
    struct stat status;

    return fstatat(lab->folder.descriptor, HOSTS_FILE_NAME, &status, 0) == 0 && status.st_size;
}
