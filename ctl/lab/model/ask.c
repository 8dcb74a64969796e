#include "ctl/lab/model/ask.h"

#include "common/base/json.h"
#include "common/base/memory.h"
#include "common/base/text.h"

int lab_connect(const struct lab *lab, node_t router, const char *request)
{
    struct machine *machine = lab_machine(lab, router);

    return machine->transport->open_stream(machine, lab_router_name(lab, router), request);
}

struct asking {
    struct lab *lab;
    const struct inquiry *inquiry;
};

static void pass_on(void *context, const struct answer *answer)
{
    const struct asking *asking = context;

    asking->lab->was_paused[answer->router] = answer->outcome == ASK_PAUSED;
    if (asking->inquiry->take)
        asking->inquiry->take(asking->inquiry->context, answer);
}

/* The inquiry as it goes to one machine. A router that is still paused would only keep it waiting.
 */
static struct inquiry inquiry_for(struct asking *asking, const struct machine *machine,
                                  node_t *routers)
{
    struct lab *lab = asking->lab;
    const struct inquiry *whole = asking->inquiry;
    struct inquiry part = {routers,        0,
                           whole->request, whole->patience ? whole->patience : ASK_PATIENCE,
                           pass_on,        asking};

    for (size_t i = 0; i < (whole->routers ? whole->count : lab->names.count); i++) {
        node_t router = whole->routers ? whole->routers[i] : (node_t)i;
        if (lab_machine(lab, router) != machine)
            continue;
        if (lab->was_paused[router] && lab_presence(lab, router) == ROUTER_PAUSED &&
            !machine->has_failed)
            pass_on(asking, &(struct answer){.router = router, .outcome = ASK_PAUSED});
        else
            routers[part.count++] = router;
    }
    return part;
}

void lab_ask_many(struct lab *lab, const struct inquiry *inquiry)
{
    struct asking asking = {lab, inquiry};
    AUTO_FREE node_t *routers =
        allocate(inquiry->routers ? inquiry->count : lab->names.count, sizeof *routers);
    AUTO_FREE struct inquiry *parts = allocate(lab->machine_count, sizeof *parts);
    AUTO_FREE int *begun = allocate(lab->machine_count, sizeof *begun);

    for (size_t i = 0, placed = 0; i < lab->machine_count; placed += parts[i++].count) {
        struct machine *machine = lab->machines[i];
        parts[i] = inquiry_for(&asking, machine, routers + placed);
        if (parts[i].count > 0 && machine->transport->begin_asking)
            begun[i] = machine->transport->begin_asking(machine, &lab->names, &parts[i]);
    }
    for (size_t i = 0; i < lab->machine_count; i++)
        if (parts[i].count > 0)
            lab->machines[i]->transport->finish_asking(lab->machines[i], begun[i], &lab->names,
                                                       &parts[i]);
}

void lab_note_if_absent(struct lab *lab, node_t router, const char *consequence)
{
    enum presence presence = lab_presence(lab, router);

    if (presence != ROUTER_RUNNING)
        note("%s is %s, so %s", lab_router_name(lab, router),
             presence == ROUTER_PAUSED      ? "paused"
             : lab_is_external(lab, router) ? "external"
                                            : "not running",
             consequence);
}

void lab_note_paused(struct lab *lab, const char *consequence)
{
    for (node_t router = 0; router < lab->names.count; router++)
        if (lab->was_paused[router])
            lab_note_if_absent(lab, router, consequence);
}

bool refuse_absent(const struct lab *lab, node_t router, enum outcome outcome, struct error *error)
{
    const char *problem = outcome == ASK_SILENT   ? "does not answer"
                          : outcome == ASK_PAUSED ? "is paused; \"ctl resume\" continues it"
                          : lab_is_external(lab, router)
                              ? "is external: it is your program, and ctl has no hold on it"
                              : "is not running; \"ctl start\" starts it";

    return lab_machine(lab, router)->has_failed ? machine_check(lab_machine(lab, router), error)
                                                : refuse(error, EXIT_NO_ANSWER, "router %s %s",
                                                         lab_router_name(lab, router), problem);
}

bool answer_check(const struct lab *lab, const struct answer *answer, struct error *error)
{
    if (answer->outcome != ASK_ANSWERED)
        return refuse_absent(lab, answer->router, answer->outcome, error);
    /* With the quote, this cannot be a table whose first router is called "error". */
    if (!text_starts_with(answer->text, "{\"error\":\""))
        return true;
    json_auto_t *refusal = answer_json(answer);
    json_int_t named = member_count(refusal, "status");
    return refuse(error, named == EXIT_REFUSED || named == EXIT_USAGE ? (int)named : EXIT_NO_ANSWER,
                  "%s", json_text_or(refusal, "error", "refused"));
}

struct collection {
    struct error *error;
    const struct lab *lab;
    json_t **replies; /* by router, or just one */
    bool is_single;   /* and so must run */
    bool excuses_silent;
    bool has_failed;
};

static void collect(void *context, const struct answer *answer)
{
    struct collection *collection = context;
    bool is_absent = answer->outcome == ASK_DEAD || answer->outcome == ASK_PAUSED ||
                     (answer->outcome == ASK_SILENT && collection->excuses_silent);

    if (collection->has_failed || (is_absent && !collection->is_single))
        return;
    collection->has_failed = !answer_check(collection->lab, answer, collection->error);
    if (collection->has_failed)
        return;
    json_t *reply = answer_json(answer);
    json_t **place = &collection->replies[collection->is_single ? 0 : answer->router];
    json_decref(*place);
    *place = reply;
    if (!reply)
        collection->has_failed =
            !refuse(collection->error, EXIT_NO_ANSWER, "router %s does not answer in JSON",
                    lab_router_name(collection->lab, answer->router));
}

static void ask_and_collect(struct lab *lab, struct inquiry inquiry, json_t *request,
                            struct collection *collection)
{
    AUTO(buffer) text = {0};

    buffer_add_json(&text, request);
    json_decref(request);
    inquiry.request = buffer_text(&text);
    inquiry.take = collect;
    inquiry.context = collection;
    lab_ask_many(lab, &inquiry);
}

bool lab_ask_some(struct lab *lab, const node_t *routers, size_t count, usec_t excuse_after,
                  json_t *request, json_t ***replies, struct error *error)
{
    struct collection collection = {error, lab, allocate(lab->names.count, sizeof(json_t *)),
                                    .excuses_silent = excuse_after > 0};

    ask_and_collect(lab,
                    (struct inquiry){.routers = routers, .count = count, .patience = excuse_after},
                    request, &collection);
    *replies = collection.has_failed ? NULL : collection.replies;
    if (!*replies)
        lab_replies_free(lab, collection.replies);
    return !collection.has_failed;
}

bool lab_ask_all(struct lab *lab, json_t *request, json_t ***replies, struct error *error)
{
    return lab_ask_some(lab, NULL, 0, 0, request, replies, error);
}

void lab_replies_free(const struct lab *lab, json_t **replies)
{
    for (size_t router = 0; replies && router < lab->names.count; router++)
        json_decref(replies[router]);
    free(replies);
}

bool lab_ask(struct lab *lab, node_t router, json_t *request, usec_t patience, json_t **reply,
             struct error *error)
{
    json_auto_t *parsed = NULL;
    struct collection collection = {error, lab, &parsed, .is_single = true};

    ask_and_collect(lab, (struct inquiry){.routers = &router, .count = 1, .patience = patience},
                    request, &collection);
    if (reply)
        *reply = json_incref(parsed);
    return !collection.has_failed;
}

json_t *lab_try_to_ask(struct lab *lab, node_t router, json_t *request)
{
    json_t *reply = NULL;

    if (router == NO_NODE)
        json_decref(request);
    else
        lab_ask(lab, router, request, 0, &reply, IGNORE_ERROR);
    return reply;
}
