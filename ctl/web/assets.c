#include "ctl/web/assets.h"

#include "common/base/memory.h"
#include "ctl/web/reply.h"

/* rules.mk packs the files into one: for each its name, a NUL, its text and a NUL. An empty name
 * ends the list. Until a browser asks, the bytes are not even read from disk. */
__asm__(".pushsection .rodata\n"
        "web_page:\n"
        ".incbin \"web/page.bin\"\n"
        ".byte 0\n"
        ".popsection");
extern const char web_page[] __attribute__((visibility("hidden")));

static const char *type_of(const char *name)
{
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".svg", "image/svg+xml"}};

    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (strstr(name, types[i][0]))
            return types[i][1];
    return "text/javascript; charset=utf-8";
}

const char *asset_find(const char *name)
{
    for (const char *file = web_page; *file;) {
        const char *text = file + strlen(file) + 1;
        if (strcmp(file, name) == 0)
            return text;
        file = text + strlen(text) + 1;
    }
    return NULL;
}

bool asset_serve(struct evhttp_request *request, const char *name)
{
    const char *text = asset_find(name);

    if (text)
        reply_bytes(request, HTTP_OK, type_of(name), text, strlen(text));
    return text != NULL;
}
