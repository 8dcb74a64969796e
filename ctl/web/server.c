#include "ctl/web/server.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "common/network/address.h"
#include "ctl/task/interrupt.h"
#include "ctl/web/actions.h"
#include "ctl/web/assets.h"
#include "ctl/web/queries.h"
#include "ctl/web/reply.h"

#include <errno.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <signal.h>
#include <sodium.h>

enum { FORBIDDEN = 403, REQUEST_MAX_BYTES = 64 << 10, IDLE_SECONDS = 120 };

/* Any other name may be a stranger's that has been pointed at loopback. The port is free, since an
 * ssh tunnel may change it. */
static bool is_loopback_host(const char *host)
{
    static const char *const names[] = {"127.0.0.1", "localhost", "[::1]"};

    for (size_t i = 0; host && i < COUNT_OF(names); i++) {
        if (!text_starts_with(host, names[i]))
            continue;
        const char *port = host + strlen(names[i]);
        return !*port || (*port == ':' && !port[1 + strspn(port + 1, "0123456789")]);
    }
    return false;
}

static bool is_own_origin(const char *origin, const char *host)
{
    return !origin ||
           (text_starts_with(origin, "http://") && strcmp(origin + strlen("http://"), host) == 0);
}

/* What follows "/TOKEN/", or NULL. */
static const char *after_token(const struct server *server, const char *path)
{
    size_t length = sizeof server->token - 1;

    if (!path || strlen(path) < length + 2 || sodium_memcmp(path + 1, server->token, length) != 0 ||
        path[length + 1] != '/')
        return NULL;
    return path + length + 2;
}

static void on_request(struct evhttp_request *request, void *owner)
{
    struct server *server = owner;
    const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
    const char *host = evhttp_find_header(headers, "Host");
    const char *name =
        after_token(server, evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request)));
    const char *file = name && *name ? name : "index.html";
    bool is_post = evhttp_request_get_command(request) == EVHTTP_REQ_POST;

    if (!is_loopback_host(host) || !is_own_origin(evhttp_find_header(headers, "Origin"), host))
        reply_error(request, FORBIDDEN, "This server answers only its own page, on loopback.");
    else if (!name)
        reply_error(request, FORBIDDEN, "Open the whole address that \"ctl web\" printed.");
    else if (is_post != (strcmp(name, "run") == 0))
        reply_error(request, HTTP_BADMETHOD, "Commands are posted, and nothing else is.");
    else if (is_post)
        action_begin(server, request);
    else if (asset_find(file))
        reply_bytes(request, HTTP_OK, asset_type(file), asset_find(file), strlen(asset_find(file)));
    else if (!query_answer(server, request, name))
        reply_error(request, HTTP_NOTFOUND, "There is no such page.");
}

static void on_news(evutil_socket_t descriptor, short what, void *owner)
{
    struct server *server = owner;
    usec_t left = monitor_update(&server->monitor) - clock_now();

    (void)descriptor, (void)what;
    left = left > 0 ? left : 0;
    event_add(server->news, &(struct timeval){.tv_sec = left / SECOND, .tv_usec = left % SECOND});
}

/* `port` becomes the one that was picked if it is 0. */
static bool listen_on(struct server *server, uint64_t *port, struct error *error)
{
    struct address address = {.v4 = {.sin_family = AF_INET,
                                     .sin_port = htons((uint16_t)*port),
                                     .sin_addr.s_addr = htonl(INADDR_LOOPBACK)}};
    socklen_t size = address_size(&address);
    struct evconnlistener *listener = evconnlistener_new_bind(
        server->base, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE,
        -1, &address.any, (int)size);

    if (!listener)
        return fail(error, "cannot listen on %s: %s; without --port, a free one is picked",
                    address_text(&address).text, strerror(errno));
    getsockname(evconnlistener_get_fd(listener), &address.any, &size);
    *port = address_port(&address);
    evhttp_bind_listener(server->http, listener);
    evhttp_set_allowed_methods(server->http, EVHTTP_REQ_GET | EVHTTP_REQ_POST);
    evhttp_set_max_headers_size(server->http, REQUEST_MAX_BYTES);
    evhttp_set_max_body_size(server->http, REQUEST_MAX_BYTES);
    evhttp_set_timeout(server->http, IDLE_SECONDS);
    evhttp_set_gencb(server->http, on_request, server);
    return true;
}

static void announce(struct server *server, const struct server_options *options)
{
    unsigned char secret[TOKEN_BYTES];

    randombytes_buf(secret, sizeof secret);
    sodium_bin2hex(server->token, sizeof server->token, secret, sizeof secret);
    AUTO_FREE char *url =
        text_format("http://127.0.0.1:%u/%s/", (unsigned)options->port, server->token);
    options->on_ready(options->context, url);
}

/* Unlike ignoring the signal, this is not passed on to the commands that we run. */
static void survive(int number)
{
    (void)number;
}

static void serve(struct server *server)
{
    sigaction(SIGPIPE, &(struct sigaction){.sa_handler = survive}, NULL);
    actions_begin(server);
    server->news = event_new(server->base, feed_descriptor(server->monitor.feed),
                             EV_READ | EV_PERSIST, on_news, server);
    on_news(-1, 0, server);
    while (!interrupted() && !feed_has_ended(server->monitor.feed))
        event_base_loop(server->base, EVLOOP_ONCE);
    actions_end(server);
    event_free(server->news);
}

bool server_run(struct lab *lab, struct server_options options, struct error *error)
{
    struct server server = {.runner = options.runner, .demands = options.demands};

    if (sodium_init() < 0 || !(server.base = event_base_new()))
        return fail(error, "cannot start the server: %s", strerror(errno));
    server.http = evhttp_new(server.base);
    bool ok = listen_on(&server, &options.port, error) && monitor_open(lab, &server.monitor, error);
    if (ok) {
        interrupt_catch();
        announce(&server, &options);
        serve(&server);
        ok = feed_explain_end(server.monitor.feed, error);
        monitor_close(&server.monitor);
    }
    evhttp_free(server.http);
    event_base_free(server.base);
    return ok;
}
