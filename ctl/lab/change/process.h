/* The former place of this header. */
#pragma once

#include "ctl/lab/start/process.h"
