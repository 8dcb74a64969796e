#include "ctl/task/report.h"

#include <stdio.h>
#include <string.h>

static bool is_muted;

void notes_mute(bool mute)
{
    is_muted = mute;
}

void failure_free(struct failure *failure)
{
    buffer_free(&failure->lines);
    json_decref(failure->facts);
    *failure = (struct failure){0};
}

void failure_tell(const struct failure *failure)
{
    note_lines(failure->error.message);
    note_lines(buffer_text(&failure->lines));
}

void note(const char *format, ...)
{
    va_list arguments;

    if (is_muted)
        return;
    fflush(stdout);
    fputs("ctl: ", stderr);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

void note_lines(const char *text)
{
    for (const char *line = text; *line; line += *line == '\n') {
        int length = (int)strcspn(line, "\n");
        note("%.*s", length, line);
        line += length;
    }
}

bool files_deliver(struct file_set *files, struct error *error)
{
    bool written = files_write(files, error);

    note_lines(buffer_text(&files->notes));
    files_free(files);
    return written;
}

bool write_json(int descriptor, json_t *value)
{
    AUTO(buffer) line = {0};

    buffer_add_json(&line, value);
    buffer_add_char(&line, '\n');
    bool written = write_all(descriptor, line.data, line.length);
    json_decref(value);
    return written;
}
