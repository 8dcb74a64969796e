/* ctl watch: the live view in a terminal. */
#include "common/base/clock.h"
#include "common/base/memory.h"
#include "ctl/cli/command.h"
#include "ctl/commands/watch/terminal/view.h"
#include "ctl/task/interrupt.h"

#include <curses.h>
#include <poll.h>
#include <unistd.h>

#define FRAME (100 * MILLISECOND)

struct watch {
    struct view view;
    uint64_t chosen_hash; /* finds the chosen router again when the lab's numbers change */
    uint64_t rows_as_of;
    bool rows_are_stale;
    bool has_quit;
};

static void choose(struct watch *watch, node_t router)
{
    const struct names *names = &watch->view.monitor.lab->names;

    if (router >= names->count)
        return;
    watch->view.chosen = router;
    watch->view.first_row = 0;
    watch->chosen_hash = names_hash(names, router);
    watch->rows_are_stale = true;
}

static void press(struct watch *watch, int key)
{
    struct view *view = &watch->view;

    if (key == 'q')
        watch->has_quit = true;
    else if (key == KEY_UP || key == 'k')
        choose(watch, view->chosen - 1);
    else if (key == KEY_DOWN || key == 'j')
        choose(watch, view->chosen + 1);
    else if (key == KEY_HOME || key == KEY_END)
        choose(watch, key == KEY_HOME ? 0 : (node_t)view->monitor.lab->names.count - 1);
    else if (key == KEY_NPAGE || key == ' ')
        view->first_row += view->page_rows;
    else if (key == KEY_PPAGE)
        view->first_row -= view->first_row < view->page_rows ? view->first_row : view->page_rows;
    else if (key == 'm')
        view->shows_messages = !view->shows_messages;
    else if (key == 'o')
        view->shows_only_chosen = !view->shows_only_chosen;
}

/* True if there was a key, which a resize also counts as. */
static bool read_keys(struct watch *watch)
{
    struct view *view = &watch->view;
    bool any = false;

    view->chosen = names_find_hash(&view->monitor.lab->names, watch->chosen_hash);
    if (view->chosen == NO_NODE)
        choose(watch, 0);
    for (int key; (key = getch()) != ERR; any = true)
        press(watch, key);
    return any;
}

static void draw(struct watch *watch)
{
    struct view *view = &watch->view;
    uint64_t as_of = view->monitor.history.route_changes + view->monitor.revision;

    if (view->chosen != NO_NODE && (watch->rows_are_stale || as_of != watch->rows_as_of)) {
        json_decref(view->rows);
        view->rows = rows_fetch(&view->monitor, view->chosen);
    }
    watch->rows_are_stale = false;
    watch->rows_as_of = as_of;
    view_draw(view);
}

static void run_view(struct watch *watch)
{
    struct monitor *monitor = &watch->view.monitor;
    struct pollfd inputs[] = {{.fd = STDIN_FILENO, .events = POLLIN},
                              {.fd = feed_descriptor(monitor->feed), .events = POLLIN}};
    usec_t frame_due = 0;

    while (!watch->has_quit && !interrupted() && !(inputs[0].revents & (POLLHUP | POLLERR))) {
        usec_t due = monitor_update(monitor);
        if (feed_has_ended(monitor->feed))
            return;
        if (read_keys(watch) || clock_now() >= frame_due) {
            draw(watch);
            frame_due = clock_now() + FRAME;
        }
        usec_t left = (due < frame_due ? due : frame_due) - clock_now();
        poll(inputs, COUNT_OF(inputs), left > 0 ? (int)(left / MILLISECOND) + 1 : 0);
    }
}

/* Runs until the user quits or the lab is taken down. */
static bool watch_lab(struct call *call, struct lab *lab)
{
    struct watch watch = {.rows_are_stale = true};
    node_t router = 0;

    if (call->arguments[0] && !lab_find(lab, call->arguments[0], &router, call->error))
        return false;
    if (call->json || !isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return fail(call->error, "watch draws on a terminal; for text or JSON, use \"ctl events\"");
    watch.chosen_hash = lab->names.count ? names_hash(&lab->names, router) : 0;
    if (!monitor_open(lab, &watch.view.monitor, call->error))
        return false;
    interrupt_catch();
    bool ok = view_begin() || fail(call->error, "cannot draw on this terminal; check $TERM");
    if (ok) {
        run_view(&watch);
        view_end();
        ok = feed_explain_end(watch.view.monitor.feed, call->error);
    }
    json_decref(watch.view.rows);
    monitor_close(&watch.view.monitor);
    interrupt_pass_on();
    return ok;
}

const struct command watch_commands[] = {
    {.name = "watch",
     .usage = "[ROUTER]",
     .summary = "show routers, one table and the latest events, live in the terminal",
     .details = "Rows that the last change altered come first, with what they were before.",
     .example = "ctl watch A",
     .on_lab = watch_lab},
    {0},
};
