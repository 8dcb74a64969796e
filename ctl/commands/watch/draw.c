/* ctl draw, move */
#include "common/base/file.h"
#include "common/base/memory.h"
#include "common/base/text.h"
#include "ctl/cli/demand_options.h"
#include "ctl/cli/lab_options.h"
#include "ctl/cli/picture_options.h"
#include "ctl/cli/print.h"
#include "ctl/cli/topology_options.h"
#include "ctl/lab/change/operations.h"
#include "ctl/lab/start/process.h"
#include "ctl/picture/map.h"
#include "ctl/picture/scene.h"
#include "ctl/task/interrupt.h"

#include <stdio.h>

#define COORDINATE_MAX 1e14

/* What only running routers can tell: the next hops for --to, or the loads for --demands. */
struct overlay {
    struct snapshot snapshot;
    struct walk walk;
    struct demands demands;
    struct link_loads loads;
};

static bool wants_overlay(const struct call *call)
{
    return option_given(call, "--to") || option_given(call, "--demands");
}

static bool read_overlay(const struct call *call, struct lab *lab, struct overlay *overlay)
{
    const char *destination = option_text(call, "--to");

    return destination ? lab_walk(lab, destination, &overlay->snapshot, &overlay->walk, call->error)
                       : lab_spread_demands(lab, &overlay->demands, &overlay->snapshot,
                                            &overlay->loads, call->error);
}

static void overlay_free(struct overlay *overlay)
{
    link_loads_free(&overlay->loads);
    demands_free(&overlay->demands);
    walk_end(&overlay->walk);
    snapshot_free(&overlay->snapshot);
}

/* Before a lab is started in vain. What looks like an address is judged there. */
static bool check_destination(const struct call *call, const struct topology *topology)
{
    const char *to = option_text(call, "--to");

    if (!to || strpbrk(to, ".:") || names_find(&topology->names, to) != NO_NODE)
        return true;
    return fail(call->error, "--to: the network has no router \"%s\"%s", to,
                names_suggest(&topology->names, to).phrase);
}

static bool deliver(const struct call *call, const struct scene *scene, const char *title,
                    const struct overlay *overlay)
{
    const char *path = option_text(call, "-o");
    struct map_options options = {.is_dark = option_given(call, "--dark"),
                                  .title = title,
                                  .loads = overlay->loads.topology ? &overlay->loads : NULL,
                                  .walk = overlay->walk.snapshot ? &overlay->walk : NULL};
    size_t routers = scene->topology->names.count, links = scene->topology->link_count;
    AUTO(buffer) file = {0};
    size_t left_out = map_draw(scene, &options, &file);

    if (path && !file_replace(path, &file, false, call->error))
        return false;
    if (call->json)
        print_json(json_pack("{sI sI sI ss?}", "routers", (json_int_t)routers, "links",
                             (json_int_t)links, "left_out", (json_int_t)left_out, "svg",
                             path ? NULL : file.data));
    else if (path)
        printf("drew %zu router%s and %zu link%s in %s\n", routers, plural(routers), links,
               plural(links), path);
    else
        fputs(file.data, stdout);
    if (left_out)
        note("%zu label%s of links or regions found no room", left_out, plural(left_out));
    return true;
}

static bool draw_lab(struct call *call, struct lab *lab)
{
    AUTO(overlay) overlay = {0};
    AUTO(scene) scene = {0};

    if (!call_lab_demands(call, lab, &overlay.demands) ||
        !(wants_overlay(call) ? read_overlay(call, lab, &overlay)
                              : lab_model_read(lab, &overlay.snapshot.model, call->error)))
        return false;
    scene_of_lab(&scene, lab, &overlay.snapshot.model);
    return deliver(call, &scene, lab->name, &overlay);
}

/* Only routers know what areas, policy or hop counts make of a network, so the file is run for a
 * moment: all of it on this machine, at addresses that the lab picks. */
static bool find_routes(const struct call *call, struct topology *topology, struct overlay *overlay)
{
    struct own_name own;
    struct lab lab;

    json_object_del(topology->settings, "stepped");
    for (node_t node = 0; node < topology->names.count; node++) {
        struct topology_node *details = &topology->nodes[node];
        free(details->address);
        free(details->host);
        details->address = details->host = NULL;
    }
    bool ok = call_own_lab(call, &own) && call_lab_up(call, own.name, topology, true, &lab);
    if (ok) {
        ok = read_overlay(call, &lab, overlay);
        lab_tear_down(&lab);
        lab_close(&lab);
    }
    interrupt_pass_on();
    if (!ok && call->error->status == EXIT_REFUSED)
        error_locate(call->error, "there are no next hops to draw");
    return ok;
}

static bool draw_file(const struct call *call)
{
    AUTO(topology) topology = {0};
    AUTO(overlay) overlay = {0};
    AUTO(scene) scene = {0};

    if (!call_topology(call, call->arguments[0], &topology) ||
        !call_demands(call, &topology, &overlay.demands) || !check_destination(call, &topology) ||
        (wants_overlay(call) && !find_routes(call, &topology, &overlay)))
        return false;
    scene_of_topology(&scene, overlay.loads.topology ? overlay.loads.topology : &topology);
    return deliver(call, &scene, basename(call->arguments[0]), &overlay);
}

static bool run_draw(struct call *call)
{
    static const struct command_option of_files[] = {TIMEOUT_OPTION, VIRTUAL_OPTIONS,
                                                     TOPOLOGY_OPTIONS};
    static const char *const also_of_demands[] = {"--unit", "--encoding", "--decimal", NULL};

    if (!option_svg_file(call, "-o"))
        return false;
    if (option_given(call, "--to") && option_given(call, "--demands"))
        return fail(call->error, "a picture shows next hops or loads; leave out --to or --demands");
    for (size_t i = 0; call->argument_count == 0 && i < COUNT_OF(of_files); i++)
        if (option_given(call, of_files[i].name) &&
            !(option_given(call, "--demands") && text_is_among(of_files[i].name, also_of_demands)))
            return fail(call->error, "%s is for drawing a FILE; a lab is drawn as it runs",
                        of_files[i].name);
    return call->argument_count ? draw_file(call) : with_lab(call, draw_lab);
}

/* A position means something only among others, so routers without one get the map's. */
static bool fix_the_map(const struct call *call, struct lab *lab, json_t *positions)
{
    AUTO(lab_model) model = {0};
    AUTO(scene) scene = {0};

    if (!lab_model_read(lab, &model, call->error))
        return false;
    scene_of_lab(&scene, lab, &model);
    for (node_t router = 0; router < model.member_count; router++) {
        bool has_position = model.topology.nodes[router].has_position;
        struct point at = scene.routers[router].at;
        if (has_position && scene.follows_positions)
            continue;
        if (has_position)
            note("the map could not use the position of %s, and has replaced it",
                 lab_router_name(lab, router));
        json_object_set_new(positions, lab_router_name(lab, router), json_pack("[ff]", at.x, at.y));
    }
    return true;
}

static bool read_coordinate(const char *text, double *number, struct error *error)
{
    char *rest;

    *number = strtod(text, &rest);
    return (rest != text && !*rest && fabs(*number) <= COORDINATE_MAX) ||
           fail(error, "\"%s\" is not a coordinate, such as 120 or -7.5", text);
}

static bool move_router(struct call *call, struct lab *lab)
{
    const char *name = call->arguments[0];
    struct point at = {0};

    if (name && !(read_coordinate(call->arguments[1], &at.x, call->error) &&
                  read_coordinate(call->arguments[2], &at.y, call->error)))
        return false;
    json_auto_t *positions = json_object();
    bool ok = fix_the_map(call, lab, positions);
    size_t fixed = json_object_size(positions);
    if (name)
        json_object_set_new_nocheck(positions, name, json_pack("[ff]", at.x, at.y));
    ok = ok && lab_set_positions(lab, positions, call->error);
    if (name)
        return print_sentence(call, ok, json_pack("{ss s[ff]}", "router", name, "pos", at.x, at.y),
                              "%s is at %.15g, %.15g", name, at.x, at.y);
    return print_sentence(call, ok, json_pack("{sI}", "fixed", (json_int_t)fixed),
                          "%zu router%s got a position", fixed, plural(fixed));
}

static bool run_move(struct call *call)
{
    if (call->argument_count % 3)
        return fail(call->error, "usage: ctl move [ROUTER X Y]");
    return with_lab(call, move_router);
}

static const struct command_option draw_options[] = {
    {"-o", "FILE", "write the picture to this .svg file (default: standard output)"},
    {"--to", "DESTINATION", "show the next hops and costs towards this router or address"},
    DEMAND_FILE_OPTIONS,
    DARK_OPTION,
    TIMEOUT_OPTION,
    VIRTUAL_OPTIONS,
    TOPOLOGY_OPTIONS,
    {0},
};

const struct command draw_commands[] = {
    {.name = "draw",
     .usage = "[FILE]",
     .summary = "draw the lab, or a topology file, as an SVG picture",
     .details = "The next hops are those that the routers have now. For those of a FILE, a lab of\n"
                "its own is started, asked and stopped.",
     .example = "ctl draw --to F -o tree.svg",
     .options = draw_options,
     .run = run_draw},
    {.name = "move",
     .usage = "[ROUTER X Y]",
     .summary = "put a router at a place on the map",
     .details = "X grows to the right and Y upwards, as \"pos\" does in a topology file. Routers\n"
                "without a position get the one that the map gives them now; without arguments,\n"
                "that is all that happens. Routing does not change.",
     .example = "ctl move F 250 -40",
     .run = run_move},
    {0},
};
