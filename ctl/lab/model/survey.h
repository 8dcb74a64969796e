/* The former names of ctl/lab/model/model.h. */
#pragma once

#include "ctl/lab/model/model.h"

#define survey lab_model
#define lab_survey lab_model_read
#define survey_free lab_model_free
