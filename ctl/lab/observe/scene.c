#include "ctl/lab/observe/scene.h"

void scene_of_lab(struct scene *scene, const struct lab *lab, const struct survey *survey)
{
    scene_of_topology(scene, &survey->topology);
    for (node_t node = 0; node < survey->member_count; node++) {
        struct scene_router *router = &scene->routers[node];
        router->is_liar = survey->configs[node].lies != NULL;
        if (survey->running[node])
            router->state = STATE_RUNNING;
        else if (router->state != STATE_OUTSIDE)
            router->state = lab->was_paused[node] ? STATE_PAUSED : STATE_DEAD;
    }
}
