/* Files of demands, in every format. */
#include "ctl/load/demands.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* With labels like Repetita's, no file beside the input is looked for. */
    static const char *const names[] = {"0_a", "1_b", "2_Köln"};
    struct names routers = {0};
    struct buffer bytes = {0};
    struct demands demands;
    struct error error = {0};

    for (size_t i = 0; i < 3; i++)
        names_add(&routers, names[i], strlen(names[i]));
    buffer_add(&bytes, data, size);
    if (!demands_read(&bytes, &(struct read_options){.file = "input"}, &routers, &demands, &error))
        require(strncmp(error.message, "input", 5) == 0, "an error names no file", error.message);
    for (const struct demand *each = demands.each; each && each < demands.each + demands.count;
         each++)
        require(each->source < 3 && each->target < 3 && each->source != each->target &&
                    isfinite(each->mbit) && each->mbit > 0 &&
                    (each == demands.each || each[-1].target <= each->target),
                "a demand is malformed", "");
    demands_free(&demands);
    buffer_free(&bytes);
    names_free(&routers);
    return 0;
}
