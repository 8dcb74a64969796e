#include "ctl/experiment/grading/pack.h"

#include <string.h>

/* rules.mk writes each file's name, a NUL, its text and a NUL. */
__asm__(".pushsection .rodata\n"
        "course_pack:\n"
        ".incbin \"course/pack.bin\"\n"
        ".byte 0\n"
        ".popsection");
extern const char course_pack[] __attribute__((visibility("hidden")));

bool pack_next(struct packed_file *file)
{
    file->name = file->text ? file->text + strlen(file->text) + 1 : course_pack;
    if (!*file->name)
        return false;
    file->text = file->name + strlen(file->name) + 1;
    return true;
}
