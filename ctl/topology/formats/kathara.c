/* The lab.conf of Kathará and Netkit. "r1[0]=A" plugs the machine r1 into the collision domain A.
 * With a word in the brackets it sets an option, which only tells us that the machine exists. */
#include "ctl/topology/formats/formats.h"
#include "ctl/topology/formats/numerals.h"

#include <stdio.h>

struct setting {
    char machine[NAME_MAX_BYTES + 1], option[64];
    char *value;
};

static bool parse_setting(char *line, struct setting *setting)
{
    int length = 0;

    sscanf(line, " %128[^][= \t] [%63[^]]] =%n", setting->machine, setting->option, &length);
    setting->value = line + length;
    return length > 0;
}

enum certainty recognise_kathara(struct draft *draft)
{
    const char *line = skip_comments(draft->text.data);
    char head[256];
    struct setting setting;

    snprintf(head, sizeof head, "%.*s", (int)strcspn(line, "\n"), line);
    return parse_setting(head, &setting) || strncmp(head, "machines=", 9) == 0 ||
                   (strncmp(head, "LAB_", 4) == 0 && strchr(head, '=') &&
                    strcspn(head, "=") <= strcspn(head, " \t,;") + 1)
               ? CERTAIN
               : NOT_MINE;
}

/* `domains` has, for each, the line that first names it and then its machines. */
static bool read_line(struct draft *draft, char *line, json_t *domains)
{
    struct setting setting;

    if (!parse_setting(line, &setting))
        return !*skip_comments(line) || strcspn(line, "=") < strcspn(line, "[") ||
               draft_fail(draft, "the line is not of the form MACHINE[NUMBER]=DOMAIN");
    if (!draft_describe_node(draft, setting.machine))
        return false;
    if (whole_number(setting.option) == SIZE_MAX)
        return true;
    /* After the name may come a MAC address, or the addresses of Netkit's way out. */
    char *name = setting.value + strspn(setting.value, " \t\"'");
    size_t length = strcspn(name, " \t\"'/,#");
    if (!length)
        return draft_fail(draft, "%s[%s] names no collision domain", setting.machine,
                          setting.option);
    if (strncmp(name, "tap,", 4) == 0) {
        tally_add(&draft->stubs, draft->line, setting.machine, NULL);
        return true;
    }
    name[length] = '\0';
    if (!json_object_get(domains, name))
        json_object_set_new_nocheck(domains, name, json_pack("[I]", (json_int_t)draft->line));
    json_array_append_new(json_object_get(domains, name), json_string_nocheck(setting.machine));
    return true;
}

static bool link_domain(struct draft *draft, const json_t *domain)
{
    size_t count = json_array_size(domain) - 1;
    AUTO_FREE struct member *members = allocate(count, sizeof *members);

    draft->line = (size_t)json_integer_value(json_array_get(domain, 0));
    for (size_t i = 0; i < count; i++)
        members[i].id = item_text(domain, i + 1);
    return draft_add_segment(draft, members, count);
}

bool read_kathara(struct draft *draft)
{
    char *rest = draft->text.data;
    json_t *domains = draft_keep(draft, json_object());
    bool done = true;

    draft->links_declare_nodes = draft->foreign = true;
    for (draft->line = 1; done && rest; draft->line += done)
        done = read_line(draft, strsep(&rest, "\n"), domains);
    MEMBER_FOREACH (domains, name, domain)
        done = done && link_domain(draft, domain);
    return done;
}
