#include "routerd/io/reload.h"

#include "common/base/file.h"
#include "common/base/json.h"
#include "common/lab/folder.h"

#include <sys/socket.h>
#include <unistd.h>

bool reload_running(const char *lab, const char *router, struct error *error)
{
    static const char request[] = "{\"request\":\"reload\"}\n";
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    struct lab_folder folder;
    json_t *reply = NULL;

    if (lab_folder_open(&folder, lab, false, error) == FOLDER_OPEN) {
        struct sockaddr_un address = lab_socket_address(&folder, router_socket_name(router).text);
        if (connect(connection, (struct sockaddr *)&address, sizeof address) == 0 &&
            write_all(connection, request, strlen(request)))
            reply = json_loadfd(connection, JSON_DISABLE_EOF_CHECK, NULL);
    }
    bool is_taken =
        reply ? !json_object_get(reply, "error") || fail(error, "%s keeps its old config: %s",
                                                         router, json_text_or(reply, "error", ""))
              : fail(error, "no router %s runs in lab \"%s\"", router, lab);
    json_decref(reply);
    close(connection);
    lab_folder_close(&folder);
    return is_taken;
}
