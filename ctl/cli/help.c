#include "ctl/cli/command.h"

#include <string.h>

const struct command_option global_options[] = {
    {"--lab", "NAME", "the lab to work on (default: $ROUTERD_LAB, else \"default\")"},
    {"--json", NULL, "print one JSON object"},
    {"--help", NULL, "show the help, of all commands or of one"},
    {"--version", NULL, "show the version"},
    {0},
};

static void print_options(FILE *out, const struct command_option *options)
{
    fputs("\nOptions:\n", out);
    for (; options->name; options++) {
        char head[64];
        snprintf(head, sizeof head, "%s %s", options->name, options->value ? options->value : "");
        fprintf(out, "  %-20s %s\n", head, options->help);
    }
}

static void print_overview(FILE *out, const struct command_family *families)
{
    const char *title = "";

    fputs("Usage: ctl [--lab NAME] [--json] COMMAND ...\n\n"
          "Run, break and inspect a mesh of routerd processes.\n",
          out);
    for (; families->title; families++) {
        if (strcmp(families->title, title) != 0)
            fprintf(out, "\n%s:\n", families->title);
        title = families->title;
        for (const struct command *command = families->commands; command->name; command++)
            fprintf(out, "  %-10s  %s\n", command->name, command->summary);
    }
    print_options(out, global_options);
    fputs("\nExit status: 0 done, 1 the network said no, 2 bad usage or input,\n"
          "3 no such lab or a router does not answer.\n\n"
          "\"ctl COMMAND --help\" gives a command's options and an example.\n",
          out);
}

void help_print(FILE *out, const struct call *call)
{
    const struct command *command = call->command;

    if (!command) {
        print_overview(out, call->families);
        return;
    }
    fprintf(out, "Usage: ctl %s%s%s%s\n\n  %s\n", command->name, *command->usage ? " " : "",
            command->usage, command->options ? " [OPTION]..." : "", command->summary);
    if (command->details)
        fprintf(out, "\n%s\n", command->details);
    if (command->options)
        print_options(out, command->options);
    fprintf(out, "\nExample:\n  %s\n", command->example);
}
