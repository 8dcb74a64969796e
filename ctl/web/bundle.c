/* Every part goes in as base64, so that no text of a user's can end an element. */
#include "common/base/memory.h"
#include "ctl/web/assets.h"

#include <sodium.h>
#include <zlib.h>

static void add_base64(struct buffer *out, const void *bytes, size_t length)
{
    size_t size = sodium_base64_ENCODED_LEN(length, sodium_base64_VARIANT_ORIGINAL);
    char *text = buffer_room(out, size);

    sodium_bin2base64(text, size, bytes, length, sodium_base64_VARIANT_ORIGINAL);
    buffer_end_at(out, text + size - 1);
}

static void replace_all(struct buffer *text, const char *old, const char *new)
{
    struct buffer result = {0};
    const char *at = text->data;

    for (const char *found; (found = strstr(at, old)); at = found + strlen(old)) {
        buffer_add(&result, at, (size_t)(found - at));
        buffer_add_text(&result, new);
    }
    buffer_add_text(&result, at);
    buffer_free(text);
    *text = result;
}

/* In quotes. A module at such an address can import others only by names from the import map. */
static char *data_address(const char *name)
{
    struct buffer text = {0}, address = {0};

    buffer_add_text(&text, asset_find(name));
    replace_all(&text, "from './", "from '");
    buffer_printf(&address, "\"data:%s;base64,", asset_type(name));
    add_base64(&address, text.data, text.length);
    buffer_add_char(&address, '"');
    buffer_free(&text);
    return address.data;
}

static void add_packed(struct buffer *out, const struct buffer *text)
{
    uLongf length = compressBound(text->length);
    AUTO_FREE Bytef *packed = allocate(length, 1);

    compress(packed, &length, (const Bytef *)text->data, text->length);
    add_base64(out, packed, length);
}

void bundle_page(const struct buffer *recording, struct buffer *page)
{
    AUTO(buffer) head = {0};

    buffer_add_text(page, asset_find("index.html"));
    buffer_add_text(&head, "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src "
                           "'none'; script-src data: 'unsafe-inline'; style-src data:; img-src "
                           "data:\">\n<script type=\"importmap\">{\"imports\":{");
    for (const char *name = asset_next(NULL); name; name = asset_next(name)) {
        char *quoted = text_format("\"%s\"", name), *address = data_address(name);
        replace_all(page, quoted, address);
        if (strstr(name, ".js") && strcmp(name, "d3.js") != 0) {
            buffer_add_comma(&head);
            buffer_printf(&head, "%s:%s", quoted, address);
        }
        free(quoted);
        free(address);
    }
    buffer_add_text(&head, "}}</script>\n<script id=\"recording\" type=\"application/zlib\">");
    add_packed(&head, recording);
    buffer_add_text(&head, "</script>\n<title>");
    replace_all(page, "<title>", head.data);
}
