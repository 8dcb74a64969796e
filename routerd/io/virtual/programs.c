/* Routing programs in a virtual lab. The clock stands while one answers. */
#include "routerd/io/program_pipe.h"
#include "routerd/io/virtual/host.h"

static void await_answer(void *owner)
{
    struct node *node = owner;
    struct member *member = member_of(node);

    if (node->frozen_until > node->world->now)
        return;
    while (member->program && program_process_owes_answer(member->program))
        event_base_loop(member->program_base, EVLOOP_ONCE);
    host_of(node)->has_failed_program |= !member->program;
    node_wake(node);
}

static void log_line(void *node, const char *sentence)
{
    lab_medium.log(node, sentence);
}

static bool open_program(void *node, struct program *program, const struct config *config,
                         struct error *error)
{
    struct member *member = member_of(node);

    /* Some time must pass, or a program that always asks for a timer would stop the clock. */
    member->answer_time = 1 + config->settings.work;
    member->answer_due = (struct timer){.fire = await_answer, .owner = node};
    if (!member->program_base && !(member->program_base = event_base_new()))
        return fail(error, "cannot be started: too many open files");
    return program_process_open(
        &(struct program_site){member->program_base, &member->program, log_line, node}, program,
        config, error);
}

static void write_to_program(void *context, const char *line, size_t length)
{
    struct node *node = context;
    struct member *member = member_of(node);

    program_process_write(member->program, line, length);
    timer_set(&node->world->agenda, &member->answer_due, node->world->now + member->answer_time);
}

static void close_program(void *context, struct buffer *last_words)
{
    struct node *node = context;

    timer_cancel(&node->world->agenda, &member_of(node)->answer_due);
    program_process_close(member_of(node)->program, last_words);
}

const struct program_pipe lab_program_pipe = {open_program, write_to_program, close_program};
