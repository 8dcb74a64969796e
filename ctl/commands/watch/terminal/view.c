/* The screen, from the top: a status line; the routers beside the chosen one's table; the latest
 * events; the keys. Every frame is drawn afresh, and ncurses sends only what differs. */
#include "ctl/commands/watch/terminal/view.h"

#include "common/base/text.h"
#include "ctl/cli/table.h"

#include <curses.h>
#include <locale.h>
#include <stdarg.h>
#include <wchar.h>

enum { LEAST_COLUMNS = 30, LEAST_LINES = 8, GAP = 2, STATE_WIDTH = 7 };
enum { PAIR_GOOD = 1, PAIR_BAD, PAIR_CHANGED };

struct area {
    int top, left, height, width;
};

static SCREEN *terminal;

static int smaller(int a, int b)
{
    return a < b ? a : b;
}

/* Writes on one line of the area from `column` on, and cuts what does not fit. Returns the column
 * after it. */
static int put(struct area area, int line, int column, attr_t style, const char *format, ...)
    PRINTF_LIKE(5);
static int put(struct area area, int line, int column, attr_t style, const char *format, ...)
{
    char text[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (line >= area.height || move(area.top + line, area.left + column) == ERR)
        return column;
    attrset(style);
    uint32_t character;
    for (size_t at = 0, length = strlen(text), size;
         at < length && (size = utf8_decode(text + at, length - at, &character)); at += size) {
        /* What the locale cannot show has no width. */
        int width = wcwidth((wchar_t)character);
        if (column + abs(width) > area.width)
            break;
        addnstr(width < 0 ? "?" : text + at, width < 0 ? 1 : (int)size);
        column += abs(width);
    }
    attrset(A_NORMAL);
    return column;
}

static void draw_status(const struct monitor *monitor, struct area area)
{
    const struct change *change = &monitor->history.change;
    int column = put(area, 0, 0, A_BOLD, "%s", monitor->lab->name);

    column = monitor->is_settled && !monitor->awaits_round
                 ? put(area, 0, column + GAP, COLOR_PAIR(PAIR_GOOD) | A_BOLD, "settled")
                 : put(area, 0, column + GAP, COLOR_PAIR(PAIR_CHANGED) | A_BOLD,
                       monitor->awaits_round ? "more rounds due" : "settling");
    column = put(area, 0, column + GAP, A_NORMAL, "%zu of %zu running", monitor->running,
                 monitor->lab->names.count);
    if (monitor->reason.length)
        put(area, 0, column + GAP, A_NORMAL, "%s", monitor->reason.data);
    else if (change->number)
        put(area, 0, column + GAP, A_NORMAL,
            "last change: %.1f ms, %zu message%s, %zu route update%s",
            (double)(change->last_news_at - change->began_at) / MILLISECOND, change->messages,
            plural(change->messages), change->route_changes, plural(change->route_changes));
}

static int name_width(const struct lab *lab, int most)
{
    size_t widest = 1;

    for (node_t router = 0; router < lab->names.count; router++)
        if (text_width(lab_router_name(lab, router)) > widest)
            widest = text_width(lab_router_name(lab, router));
    return smaller((int)widest, most);
}

static void draw_routers(const struct view *view, struct area area)
{
    static const char *const states[] = {
        [ROUTER_DEAD] = "dead", [ROUTER_PAUSED] = "paused", [ROUTER_RUNNING] = ""};
    const struct lab *lab = view->monitor.lab;
    int count = (int)lab->names.count;
    int room = area.height - 1;
    int first = smaller((int)view->chosen - room / 2, count - room);
    struct area names = area;

    names.width -= STATE_WIDTH;
    put(area, 0, 0, A_BOLD, "ROUTERS");
    for (int line = 1, router = first > 0 ? first : 0; line <= room && router < count;
         line++, router++) {
        bool is_chosen = (node_t)router == view->chosen;
        put(names, line, 0, is_chosen ? A_REVERSE : A_NORMAL, "%c %s", is_chosen ? '>' : ' ',
            lab_router_name(lab, (node_t)router));
        put(area, line, names.width + 1, COLOR_PAIR(PAIR_BAD), "%s",
            states[view->monitor.presence[router]]);
    }
}

/* Returns the column after the widest cell. */
static int draw_column(const struct view *view, struct area area, int column, const char *heading,
                       const char *key)
{
    int end = put(area, 0, column, A_BOLD, "%s", heading);

    ITEM_FOREACH (view->rows, i, row) {
        const char *text = json_text_or(row, key, "");
        bool is_gone = strcmp(json_text_or(row, "cost", ""), "-") == 0;
        attr_t style = is_gone                       ? COLOR_PAIR(PAIR_BAD)
                       : json_object_get(row, "was") ? COLOR_PAIR(PAIR_CHANGED) | A_BOLD
                                                     : A_NORMAL;
        if (i >= view->first_row && i < view->first_row + view->page_rows)
            put(area, 1 + (int)(i - view->first_row), column, style, "%s", text);
        if (column + (int)text_width(text) > end)
            end = smaller(column + (int)text_width(text), area.width);
    }
    return end;
}

static void draw_table(struct view *view, struct area area)
{
    const char *name = lab_router_name(view->monitor.lab, view->chosen);
    enum presence presence = view->monitor.presence[view->chosen];
    size_t count = json_array_size(view->rows);
    struct area body = {area.top + 1, area.left, area.height - 1, area.width};
    struct area first_column = body;

    view->page_rows = (size_t)(body.height - 1);
    if (view->first_row + view->page_rows > count)
        view->first_row = count > view->page_rows ? count - view->page_rows : 0;
    int column = put(area, 0, 0, A_BOLD, "ROUTES OF %s", name);
    if (count > view->page_rows)
        put(area, 0, column + GAP, A_DIM, "%zu-%zu of %zu", view->first_row + 1,
            view->first_row + view->page_rows, count);
    if (count == 0) {
        put(body, 0, 0, A_NORMAL, "%s %s", name,
            presence == ROUTER_DEAD     ? "is not running"
            : presence == ROUTER_PAUSED ? "is paused"
                                        : "has no routes");
        return;
    }
    first_column.width = body.width / 2;
    column = draw_column(view, first_column, 0, "TO", "destination");
    column = draw_column(view, body, column + GAP, "COST", "cost");
    column = draw_column(view, body, column + GAP, "VIA", "via");
    if (json_object_get(json_array_get(view->rows, 0), "was"))
        draw_column(view, body, column + GAP, "WAS", "was");
}

static void draw_event(const struct record *record, struct area area, int line, int name_room)
{
    json_auto_t *event = json_loads(record->json, 0, NULL);
    double seconds = member_number(event, "time");
    struct lab_event when = {.wall_time = (usec_t)(seconds * 1000) * MILLISECOND};
    attr_t style = event_is_bad(json_text_or(event, "event", "")) ? COLOR_PAIR(PAIR_BAD) : A_NORMAL;
    int column = put(area, line, 0, A_DIM, "%.12s", event_clock_text(&when).text) + GAP;
    struct area name = area;

    name.width = smaller(column + name_room, area.width);
    put(name, line, column, A_BOLD, "%s", json_text_or(event, "router", ""));
    put(area, line, name.width + GAP, style, "%s", json_text_or(event, "text", ""));
}

static void draw_events(const struct view *view, struct area area, int name_room)
{
    const struct monitor *monitor = &view->monitor;
    const char *name = lab_router_name(monitor->lab, view->chosen);
    node_t chosen = names_find(feed_names(monitor->feed), name);
    size_t most = view->shows_only_chosen ? SIZE_MAX : (size_t)area.height;
    AUTO_FREE const struct record **latest = history_latest(
        &monitor->history, 0, (size_t[RING_COUNT]){most, view->shows_messages ? most : 0, most});
    int count = 0;

    for (const struct record **each = latest; *each; each++)
        if (!view->shows_only_chosen || (*each)->router == chosen)
            latest[count++] = *each;
    put(area, 0, 0, A_BOLD, "EVENTS%s%s", view->shows_only_chosen ? " OF " : "",
        view->shows_only_chosen ? name : "");
    int shown = smaller(count, area.height - 1);
    for (int line = 0; line < shown; line++)
        draw_event(latest[count - shown + line], area, 1 + line, name_room);
}

static void draw_all(struct view *view)
{
    const struct lab *lab = view->monitor.lab;
    int names = name_width(lab, COLS / 5);
    int list_width = 2 + names + STATE_WIDTH;
    int upper = smaller((LINES - 2) * 3 / 5, (int)lab->names.count + 2);

    draw_status(&view->monitor, (struct area){0, 0, 1, COLS});
    mvhline(1, 0, ACS_HLINE, COLS);
    draw_routers(view, (struct area){2, 0, upper, list_width});
    draw_table(view, (struct area){2, list_width + GAP, upper, COLS - list_width - GAP});
    mvhline(2 + upper, 0, ACS_HLINE, COLS);
    draw_events(view, (struct area){3 + upper, 0, LINES - 4 - upper, COLS}, names);
    put((struct area){LINES - 1, 0, 1, COLS}, 0, 0, A_DIM,
        "q quit  Up/Down router  PgUp/PgDn table  m %s messages  o %s",
        view->shows_messages ? "hide" : "show",
        view->shows_only_chosen ? "all routers" : "only this router");
}

void view_draw(struct view *view)
{
    erase();
    if (COLS < LEAST_COLUMNS || LINES < LEAST_LINES)
        put((struct area){0, 0, LINES, COLS}, 0, 0, A_NORMAL, "too small");
    else if (view->chosen == NO_NODE)
        put((struct area){0, 0, LINES, COLS}, 0, 0, A_NORMAL, "the lab has no routers; q quits");
    else
        draw_all(view);
    refresh();
}

bool view_begin(void)
{
    setlocale(LC_CTYPE, "");
    terminal = newterm(NULL, stdout, stdin);
    if (!terminal)
        return false;
    if (!tigetstr("cup")) {
        view_end();
        return false;
    }
    cbreak();
    noecho();
    curs_set(0);
    keypad(stdscr, true);
    nodelay(stdscr, true);
    set_escdelay(50);
    if (!getenv("NO_COLOR") && has_colors() && start_color() == OK && use_default_colors() == OK) {
        init_pair(PAIR_GOOD, COLOR_GREEN, -1);
        init_pair(PAIR_BAD, COLOR_RED, -1);
        init_pair(PAIR_CHANGED, COLOR_YELLOW, -1);
    }
    return true;
}

void view_end(void)
{
    endwin();
    delscreen(terminal);
}
