#include "ctl/cli/lab_options.h"

#include "ctl/cli/print.h"

#include <stdio.h>
#include <unistd.h>

bool with_lab_as(struct call *call, enum lab_need need,
                 bool (*body)(struct call *call, struct lab *lab))
{
    struct lab lab;

    if (!lab_open(call->lab_name, need, &lab, call->error))
        return false;
    bool ok = body(call, &lab);
    lab_close(&lab);
    return ok;
}

bool with_lab(struct call *call, bool (*body)(struct call *call, struct lab *lab))
{
    return with_lab_as(call, LAB_RUNNING, body);
}

static bool is_repeated(const struct call *call, const char *option)
{
    size_t count = 0;

    for (size_t i = 0; i < call->option_count; i++)
        count += strcmp(call->options[i].name, option) == 0;
    return count > 1;
}

bool call_up_options(const struct call *call, struct topology *topology, struct up_options *options)
{
    *options = (struct up_options){.program = option_text(call, "--program"),
                                   .program_at = option_text(call, "--at"),
                                   .key_file = option_text(call, "--key-file"),
                                   .is_virtual = option_given(call, "--virtual"),
                                   .waits = true,
                                   .timeout = call->timeout};
    const char *protocol = option_text(call, "--protocol");
    uint64_t seed = 0;

    if (!option_count(call, "--seed", 0, INT64_MAX, &seed))
        return false;
    if (option_given(call, "--seed"))
        json_object_set_new(topology->settings, "seed", json_integer((json_int_t)seed));
    if (json_object_get(topology->settings, "work") && !option_given(call, "--virtual"))
        note("setting work means nothing without --virtual");
    if (is_repeated(call, "--program"))
        return fail(call->error, "a lab runs one --program; only `ctl grade` takes several");
    if (is_repeated(call, "--at"))
        return fail(call->error, "give --at once, with commas between the routers, as in --at A,B");
    if (options->program && !options->program_at && protocol &&
        strcmp(protocol, json_text_or(topology->settings, "protocol", "")) != 0)
        note("without --at the program runs at every router, so --protocol means nothing");
    options->daemon_configs = option_texts(call, "--daemon-config");
    return true;
}

bool call_lab_up(const struct call *call, const char *name, struct topology *topology, bool wait,
                 struct lab *lab)
{
    struct up_options options;

    if (!call_up_options(call, topology, &options))
        return false;
    options.waits = wait;
    bool ok = lab_up(name, topology, &options, lab, call->failure);
    words_free(&options.daemon_configs);
    return ok;
}

bool call_own_lab(const struct call *call, struct own_name *own)
{
    struct lab_folder folder;

    if (option_given(call, "--lab"))
        snprintf(own->name, sizeof own->name, "%s", call->lab_name);
    else
        snprintf(own->name, sizeof own->name, "%s-%d", call->command->name, (int)getpid());
    enum folder_result result = lab_folder_open(&folder, own->name, false, call->error);
    bool is_live = result == FOLDER_OPEN && lab_folder_is_live(&folder);
    lab_folder_close(&folder);
    return result != FOLDER_REFUSED &&
           (!is_live ||
            fail(call->error, "lab \"%s\" is running, and %s needs one of its own; leave --lab out",
                 own->name, call->command->name));
}

bool conclude_change(const struct call *call, struct lab *lab, bool ok, json_t *result,
                     const char *format, ...)
{
    bool waits = ok && option_given(call, "--wait");
    AUTO(buffer) clause = {0};
    char sentence[1024];
    va_list arguments;

    /* Before the wait, which may free the names that it quotes. */
    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    if (waits) {
        ok = lab_wait(lab, call->timeout, call->failure);
        buffer_add_text(&clause, "; ");
        wait_describe(lab, lab_now(lab) - lab->opened_at, result, &clause);
    } else if (ok && option_given(call, "--timeout")) {
        note("--timeout means nothing without --wait");
    }
    print_sentence(call, ok, result, "%s%s", sentence, buffer_text(&clause));
    return ok;
}
