/* Routing programs in a virtual lab. The clock stands while one answers. */
#include "routerd/io/program_pipe.h"
#include "routerd/io/virtual/host.h"

static void await_answer(void *owner)
{
    struct node *node = owner;
    struct member *member = member_of(node);

    if (node->frozen_until > node->world->now)
        return;
    while (member->program && program_owes_answer(node->program))
        event_base_loop(member->program_base, EVLOOP_ONCE);
    host_of(node)->has_failed_program |= !member->program;
    node_wake(node);
}

static void log_line(void *node, const char *sentence)
{
    lab_medium.log(node, sentence);
}

static void *open_program(void *context, struct program *program, const struct config *config,
                          struct error *error)
{
    struct node *node = context;
    struct member *member = member_of(node);

    /* Some time must pass, or a program that always asks for a timer would stop the clock. */
    member->answer_time = 1 + config->settings.work;
    member->answer_due = (struct timer){.fire = await_answer, .owner = node};
    node->program = program;
    if (!member->program_base && !(member->program_base = event_base_new()))
        error_set(error, "cannot be started: too many open files");
    else
        member->program = program_process_open(
            (struct subprocess_site){member->program_base, log_line, node}, program, config, error);
    return member->program ? node : NULL;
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
    member_of(node)->program = NULL;
}

const struct program_pipe lab_program_pipe = {open_program, write_to_program, close_program};
