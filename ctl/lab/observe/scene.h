/* What a map shows of a running lab. */
#pragma once

#include "ctl/lab/model/survey.h"
#include "ctl/picture/scene.h"

/* The survey must outlast the scene. */
void scene_of_lab(struct scene *scene, const struct lab *lab, const struct survey *survey);
