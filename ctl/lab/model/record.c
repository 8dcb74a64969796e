#include "ctl/lab/model/record.h"

#include "common/base/memory.h"

json_t *record_read(const struct lab *lab)
{
    char *path = text_format("%s/" RECORD_FILE, lab->folder.path);
    json_t *record = lab->folder.descriptor >= 0 ? json_load_file(path, 0, NULL) : NULL;

    free(path);
    return record ? record : json_object();
}

bool record_write(const struct lab *lab, const json_t *record, struct error *error)
{
    char *path = text_format("%s/" RECORD_FILE, lab->folder.path);
    bool saved = lab->folder.descriptor < 0 || config_save(path, record, false, error);

    free(path);
    return saved;
}
