#include "ctl/transport/transport.h"

#include "common/base/clock.h"
#include "common/base/memory.h"
#include "ctl/task/interrupt.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

enum { REPLY_MAX_BYTES = 256 << 20, LOOK_AFTER_MS = 200 };

struct machine machine_here(const struct transport *transport, const struct lab_clock *clock,
                            struct lab_folder folder)
{
    return (struct machine){transport, clock, folder, text_copy("localhost"), .is_here = true};
}

void machine_lock_folder(struct machine *machine)
{
    machine->has_failed |= machine->folder.descriptor >= 0 &&
                           lab_folder_lock(&machine->folder, &machine->problem) != FOLDER_OPEN;
}

void machine_unlock_folder(struct machine *machine)
{
    lab_folder_unlock(&machine->folder);
}

int send_request(int connection, const char *request)
{
    struct pollfd writable = {.fd = connection, .events = POLLOUT};
    AUTO(buffer) line = {0};
    size_t done = 0;

    buffer_add_text(&line, request);
    buffer_add_char(&line, '\n');
    while (connection >= 0 && done < line.length) {
        ssize_t sent = send(connection, line.data + done, line.length - done, MSG_NOSIGNAL);
        if (sent >= 0)
            done += (size_t)sent;
        else if (errno != EAGAIN || poll(&writable, 1, ASK_PATIENCE / MILLISECOND) != 1)
            break;
    }
    bool whole = done == line.length;
    if (!whole && connection >= 0)
        close(connection);
    return whole ? connection : -1;
}

int send_json(int connection, json_t *request)
{
    AUTO(buffer) text = {0};

    buffer_add_json(&text, request);
    connection = send_request(connection, text.data);
    json_decref(request);
    return connection;
}

bool read_more(int connection, struct buffer *text)
{
    buffer_grow(text, 16 << 10);
    ssize_t got = recv(connection, text->data + text->length, text->capacity - text->length - 1, 0);

    text->length += got > 0 ? (size_t)got : 0;
    text->data[text->length] = '\0';
    return (got > 0 || (got < 0 && errno == EAGAIN)) && text->length <= REPLY_MAX_BYTES;
}

struct answers {
    const struct inquiry *inquiry;
    bool *has_come; /* by index */
    size_t count;
    struct buffer text;
};

/* `line` ends with its newline, at `end`. */
static bool take_line(struct answers *answers, char *line, char *end)
{
    const struct inquiry *inquiry = answers->inquiry;
    char *rest;

    *end = '\0';
    size_t index = strtoul(line, &rest, 10);
    size_t outcome = strtoul(rest, &rest, 10);
    if (index >= inquiry->count || answers->has_come[index] || outcome > ASK_SILENT ||
        *rest++ != ' ')
        return false;
    answers->has_come[index] = true;
    answers->count++;
    inquiry->take(inquiry->context,
                  &(struct answer){inquiry->routers[index], (enum outcome)outcome,
                                   outcome == ASK_ANSWERED ? rest : NULL,
                                   outcome == ASK_ANSWERED ? (size_t)(end - rest) : 0});
    return true;
}

/* False when no more is to be had. */
static bool read_answers(struct answers *answers, int stream)
{
    struct buffer *text = &answers->text;
    size_t searched = text->length;
    bool going = read_more(stream, text);
    size_t start = 0;

    for (char *end; going && (end = memchr(text->data + searched, '\n', text->length - searched));
         start = searched) {
        searched = (size_t)(end + 1 - text->data);
        going = take_line(answers, text->data + start, end);
    }
    memmove(text->data, text->data + start, text->length - start);
    buffer_truncate(text, text->length - start);
    return going && answers->count < answers->inquiry->count;
}

void take_answers(struct machine *machine, int stream, const struct inquiry *inquiry,
                  usec_t patience, bool was_interrupted, void (*lose)(struct machine *machine))
{
    struct answers answers = {.inquiry = inquiry,
                              .has_come = allocate(inquiry->count, sizeof(bool))};
    struct pollfd readable = {.fd = stream, .events = POLLIN};
    usec_t heard_at = clock_now();
    bool gave_way = false;

    while (stream >= 0 && !gave_way && clock_now() - heard_at < patience) {
        if (poll(&readable, 1, LOOK_AFTER_MS) <= 0)
            gave_way = interrupted() != was_interrupted;
        else if (read_answers(&answers, stream))
            heard_at = clock_now();
        else
            break;
    }
    if (stream >= 0)
        close(stream);
    if (answers.count < inquiry->count && !gave_way)
        lose(machine);
    enum outcome outcome = gave_way || machine->has_failed ? ASK_SILENT : ASK_DEAD;
    for (size_t i = 0; i < inquiry->count; i++)
        if (!answers.has_come[i])
            inquiry->take(inquiry->context,
                          &(struct answer){.router = inquiry->routers[i], .outcome = outcome});
    free(answers.has_come);
    buffer_free(&answers.text);
}
