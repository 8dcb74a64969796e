#include "ctl/commands/teach/sheet.h"

#include "ctl/cli/print.h"
#include "ctl/picture/map.h"

#include <stdio.h>

enum { LINE_WIDTH = 96 };

static const char style[] =
    "@page { margin: 16mm }\n"
    "body { font: 11pt/1.4 Helvetica, Arial, sans-serif; max-width: 178mm; margin: auto }\n"
    "h1 { font-size: 15pt } h1 ~ h1 { break-before: page } p { break-after: avoid }\n"
    "svg { display: block; margin: auto; width: auto; max-width: 100%; max-height: 75mm }\n"
    "table { border-collapse: collapse; width: 100%; margin: 1em 0; break-inside: avoid }\n"
    "th, td { border: 1px solid #777; padding: 0 .3em; height: 7mm; text-align: center }\n"
    "th { height: auto } .form { table-layout: fixed } .form td { height: 8mm }\n"
    ".list th:nth-child(2) { width: 35% } .list.wide th:nth-child(2) { width: 8% }\n"
    ".wide { font-size: 7pt } .wide td, .wide th { padding: 0 .1em }\n";

void sheet_title(struct sheet *sheet, const char *format, ...)
{
    struct error title;
    va_list arguments;

    va_start(arguments, format);
    error_set_list(&title, format, arguments);
    va_end(arguments);
    if (sheet->is_page && !sheet->titles)
        buffer_printf(&sheet->page,
                      "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
                      "<title>%s</title>\n<style>\n%s</style>\n",
                      title.message, style);
    if (sheet->is_page)
        buffer_printf(&sheet->page, "<h1>%s</h1>\n", title.message);
    else
        printf("%s%s%s%s\n", sheet->titles ? "\n" : "", color(COLOR_BOLD), title.message,
               color(COLOR_PLAIN));
    sheet->titles++;
}

static void print_folded(const char *text)
{
    putchar('\n');
    while (*text) {
        size_t length = strlen(text);
        if (length > LINE_WIDTH)
            length = (size_t)((const char *)memrchr(text, ' ', LINE_WIDTH) - text);
        printf("%.*s\n", (int)length, text);
        text += length + (text[length] == ' ');
    }
}

void sheet_text(struct sheet *sheet, const char *format, ...)
{
    struct error text;
    va_list arguments;

    va_start(arguments, format);
    error_set_list(&text, format, arguments);
    va_end(arguments);
    if (sheet->is_page)
        buffer_printf(&sheet->page, "<p>%s</p>\n", text.message);
    else
        print_folded(text.message);
}

void sheet_network(struct sheet *sheet, const struct topology *topology)
{
    AUTO(scene) scene = {0};

    scene_of_topology(&scene, topology);
    if (sheet->is_page) {
        map_draw(&scene, &(struct map_options){.title = "the network"}, &sheet->page);
    } else if (scene.has_costs) {
        struct table table = table_with("LINK|COST");
        for (const struct topology_link *link = topology->links;
             link < topology->links + topology->link_count; link++) {
            table_cell(&table, "%s–%s", topology_name(topology, link->source),
                       topology_name(topology, link->target));
            table_cell(&table, "%s", cost_text(link->forward.cost).text);
        }
        sheet_table(sheet, table);
    }
}

static void add_table(struct sheet *sheet, struct table *table, const char *kind)
{
    if (!sheet->is_page) {
        putchar('\n');
        table_print(*table);
        return;
    }
    buffer_printf(&sheet->page, "<table class=\"%s%s\">", kind, table->columns > 12 ? " wide" : "");
    for (size_t i = 0; i < table->count; i++)
        buffer_printf(&sheet->page, "%s<%s>%s", i % table->columns ? "" : "\n<tr>",
                      i < table->columns ? "th" : "td", table->cells[i]);
    buffer_add_text(&sheet->page, "\n</table>\n");
    table_free(table);
}

void sheet_table(struct sheet *sheet, struct table table)
{
    add_table(sheet, &table, "filled");
}

void sheet_form(struct sheet *sheet, struct table table, size_t rows)
{
    struct table form = {.columns = table.columns};
    /* Under a longer heading than a router's name, there is a list to write. */
    bool has_list = strlen(table.cells[1]) > 1;

    for (size_t i = 0; i < (rows + 1) * table.columns; i++) {
        if (i >= table.columns && i % table.columns)
            table_cell(&form, "%s", sheet->is_page ? "" : "___");
        else if (i < table.count)
            table_cell(&form, "%s", table.cells[i]);
        else
            table_cell(&form, "%zu", i / table.columns - 1);
    }
    table_free(&table);
    add_table(sheet, &form, has_list ? "form list" : "form");
}
