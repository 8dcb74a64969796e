#include "ctl/web/assets.h"

#include "common/base/memory.h"

/* rules.mk packs the files into one: for each its name, a NUL, its text and a NUL. An empty name
 * ends the list. Until a browser asks, the bytes are not even read from disk. */
__asm__(".pushsection .rodata\n"
        "web_page:\n"
        ".incbin \"web/page.bin\"\n"
        ".byte 0\n"
        ".popsection");
extern const char web_page[] __attribute__((visibility("hidden")));

const char *asset_type(const char *name)
{
    static const char *const types[][2] = {{".html", "text/html;charset=utf-8"},
                                           {".css", "text/css;charset=utf-8"},
                                           {".svg", "image/svg+xml"}};

    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (strstr(name, types[i][0]))
            return types[i][1];
    return "text/javascript;charset=utf-8";
}

static const char *after(const char *text)
{
    return text + strlen(text) + 1;
}

const char *asset_next(const char *name)
{
    const char *next = name ? after(after(name)) : web_page;

    return *next ? next : NULL;
}

const char *asset_find(const char *name)
{
    for (const char *file = asset_next(NULL); file; file = asset_next(file))
        if (strcmp(file, name) == 0)
            return after(file);
    return NULL;
}

bool assets_are_whole(struct error *error)
{
    return asset_find("d3.js") ||
           fail(error, "this ctl was built without d3, which the map needs; install the package "
                       "node-d3 and run make again, or run make D3=PATH/d3.min.js. \"ctl draw\" "
                       "and \"ctl watch\" work without");
}
