#include "routerd/io/control_socket.h"

#include "common/base/memory.h"

#include <errno.h>
#include <malloc.h>
#include <poll.h>
#include <stdio.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <unistd.h>

enum { REQUEST_MAX_BYTES = 8 << 20, BULK_FROM = 16 << 10 };

enum client_state { ASKING, SERVED, FINISHED };

struct client {
    struct request request;
    struct control_socket *control;
    LIST_ENTRY(client) others;
    int socket;
    enum client_state state;
    bool in_use; /* by a caller up the stack, who will see to its end */
    bool got_bulk;
    struct event *readable;
    struct event *writable;
    struct buffer input;
    struct buffer output;
    size_t output_sent;
};

struct control_socket {
    struct control_owner owner;
    int socket;
    struct file_name file;
    struct event *readable;
    LIST_HEAD(, client) clients; /* newest first */
    size_t client_count;
};

static void client_close(struct client *client)
{
    const struct control_owner *owner = &client->control->owner;

    LIST_REMOVE(client, others);
    client->control->client_count--;
    if (client->state == SERVED && client->request.on_hangup) {
        if (owner->before_hangup)
            owner->before_hangup(owner->context);
        client->request.on_hangup(client->request.owner, &client->request);
    }
    if (client->readable)
        event_free(client->readable);
    if (client->writable)
        event_free(client->writable);
    close(client->socket);
    json_decref(client->request.body);
    buffer_free(&client->input);
    buffer_free(&client->output);
    if (client->got_bulk && owner->trims_after_bulk)
        malloc_trim(0);
    free(client);
}

static void on_client_ready(evutil_socket_t socket, short what, void *client);

/* Most clients are served at once, and never need either event. */
static void await(struct client *client, short what)
{
    struct event **event = what == EV_WRITE ? &client->writable : &client->readable;

    if (!*event)
        *event =
            event_new(client->control->owner.base, client->socket, what, on_client_ready, client);
    event_add(*event, NULL);
}

static void prepare_to_send(const struct control_owner *owner)
{
    if (owner->before_sending)
        owner->before_sending(owner->context);
}

/* Sends what the socket takes, and closes the client if that was the end. */
static void client_flush(struct client *client)
{
    struct buffer *output = &client->output;

    prepare_to_send(&client->control->owner);
    while (client->output_sent < output->length) {
        ssize_t sent = send(client->socket, output->data + client->output_sent,
                            output->length - client->output_sent, MSG_NOSIGNAL);
        if (sent < 0 && errno == EAGAIN) {
            await(client, EV_WRITE);
            return;
        }
        if (sent < 0) {
            client_close(client);
            return;
        }
        client->output_sent += (size_t)sent;
    }
    buffer_free(output);
    client->output_sent = 0;
    if (client->state == FINISHED)
        client_close(client);
}

/* Returns how much the socket took, which then needs no copy. A failure shows at the next flush. */
static size_t send_bulk(struct client *client, const void *bytes, size_t length)
{
    prepare_to_send(&client->control->owner);
    ssize_t sent = send(client->socket, bytes, length, MSG_NOSIGNAL);
    client->got_bulk = true;
    return sent > 0 ? (size_t)sent : 0;
}

static void request_write(struct request *request, const void *bytes, size_t length)
{
    struct client *client = CONTAINER_OF(request, struct client, request);
    struct buffer *output = &client->output;

    /* A stream that never quite catches up must not keep all that it has sent. */
    if (client->output_sent > output->length / 2) {
        memmove(output->data, output->data + client->output_sent,
                output->length - client->output_sent);
        buffer_truncate(output, output->length - client->output_sent);
        client->output_sent = 0;
    }
    if (output->length == 0 && !client->in_use)
        await(client, EV_WRITE);
    size_t sent = output->length == 0 && length >= BULK_FROM ? send_bulk(client, bytes, length) : 0;
    buffer_add(output, (const char *)bytes + sent, length - sent);
}

static size_t request_backlog(const struct request *request)
{
    const struct client *client = CONTAINER_OF(request, struct client, request);

    return client->output.length - client->output_sent;
}

static void request_finish(struct request *request)
{
    struct client *client = CONTAINER_OF(request, struct client, request);

    client->state = FINISHED;
    if (!client->in_use)
        await(client, EV_WRITE);
}

static void serve(struct client *client, size_t length)
{
    const struct control_owner *owner = &client->control->owner;
    struct pollfd peer = {.fd = client->socket};

    /* ctl has given up, and told its user that the request was not carried out. */
    if (poll(&peer, 1, 0) == 1 && peer.revents & POLLHUP) {
        client_close(client);
        return;
    }
    client->request.body = json_loadb(client->input.data, length, 0, NULL);
    buffer_free(&client->input);
    client->state = SERVED;
    client->in_use = true;
    owner->dispatch(owner->context, &client->request);
    client->in_use = false;
    if (client->state == SERVED)
        await(client, EV_READ | EV_PERSIST);
    else if (client->readable)
        event_del(client->readable);
    client_flush(client);
}

static void client_read(struct client *client)
{
    char bytes[4096];
    ssize_t got;

    while ((got = recv(client->socket, bytes, sizeof bytes, 0)) > 0) {
        const char *end = memchr(bytes, '\n', (size_t)got);
        /* After its request, a client is read only to see it hang up. */
        if (client->state != ASKING)
            return;
        buffer_add(&client->input, bytes, end ? (size_t)(end - bytes) : (size_t)got);
        if (end || client->input.length > REQUEST_MAX_BYTES) {
            serve(client, end ? client->input.length : 0);
            return;
        }
    }
    if (got < 0 && errno == EAGAIN)
        await(client, EV_READ | EV_PERSIST);
    else
        client_close(client);
}

static void on_client_ready(evutil_socket_t socket, short what, void *client)
{
    (void)socket;
    (what & EV_WRITE ? client_flush : client_read)(client);
}

/* The oldest client that is not being served is most likely one that has stalled. */
static bool evict_one(struct control_socket *control)
{
    struct client *oldest = NULL, *client;

    LIST_FOREACH (client, &control->clients, others)
        if (!oldest || client->state != SERVED || oldest->state == SERVED)
            oldest = client;
    if (oldest)
        client_close(oldest);
    return oldest != NULL;
}

static void on_retry(evutil_socket_t socket, short what, void *owner)
{
    const struct control_socket *control = owner;

    (void)socket, (void)what;
    event_add(control->readable, NULL);
}

static void on_connection(evutil_socket_t socket, short what, void *owner)
{
    struct control_socket *control = owner;
    int accepted = accept4(socket, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    (void)what;
    if (accepted < 0) {
        /* Out of descriptors, the socket would stay readable and the loop would spin. */
        if ((errno == EMFILE || errno == ENFILE) && !evict_one(control)) {
            event_del(control->readable);
            event_base_once(control->owner.base, -1, EV_TIMEOUT, on_retry, control,
                            &(struct timeval){.tv_usec = 100 * MILLISECOND});
        }
        return;
    }
    if (control->client_count == control->owner.clients_max)
        evict_one(control);
    struct client *client = allocate(1, sizeof *client);
    *client = (struct client){
        .request = {.write = request_write, .backlog = request_backlog, .finish = request_finish},
        .control = control,
        .socket = accepted};
    LIST_INSERT_HEAD(&control->clients, client, others);
    control->client_count++;
    client_read(client);
}

struct control_socket *control_open(const struct control_owner *owner, const char *file,
                                    struct error *error)
{
    /* A socket of this name is a dead process's. */
    int descriptor = lab_socket_listen(owner->folder, file);

    if (descriptor < 0) {
        error_set(error, "cannot make its control socket in %s: %s", owner->folder->path,
                  strerror(errno));
        return NULL;
    }
    struct control_socket *control = allocate(1, sizeof *control);
    *control = (struct control_socket){.owner = *owner, .socket = descriptor};
    snprintf(control->file.text, sizeof control->file.text, "%s", file);
    control->readable =
        event_new(owner->base, descriptor, EV_READ | EV_PERSIST, on_connection, control);
    event_add(control->readable, NULL);
    return control;
}

void control_close(struct control_socket *control)
{
    if (!control)
        return;
    for (struct client *client = LIST_FIRST(&control->clients), *next; client; client = next) {
        next = LIST_NEXT(client, others);
        client_close(client);
    }
    event_free(control->readable);
    close(control->socket);
    unlinkat(control->owner.folder->descriptor, control->file.text, 0);
    free(control);
}
