/* XML, streamed through expat. Nothing outside the file is ever read, and entities cannot be
 * declared. */
#pragma once

#include "ctl/topology/draft.h"

/* One that is open. */
struct element {
    const struct element *parent;
    int depth; /* 1 for the root */
    size_t line;
    char name[64]; /* without its prefix */
    struct record attributes;
    struct buffer text;
    bool has_children;
};

typedef bool element_handler(void *context, const struct element *element);

/* Keeps the draft's line up. */
bool xml_parse(struct draft *draft, element_handler *open, element_handler *close, void *context);

static inline bool element_is(const struct element *element, const char *name)
{
    return *element->name == *name && strcmp(element->name, name) == 0;
}
