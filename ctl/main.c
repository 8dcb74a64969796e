#include "ctl/commands/table.h"
#include "ctl/lab/change/commit.h"
#include "ctl/lab/model/turn.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

/* Not SIG_IGN, which the programs that we start would inherit. */
static void let_the_write_fail(int signal_number)
{
    (void)signal_number;
}

int main(int argc, char **argv)
{
    signal(SIGXFSZ, let_the_write_fail);
    lab_settle_journal = commit_settle_journal;
    int status = command_main(command_families, argv + (argc > 0));

    /* A script that redirects to a full disk must not take a cut-off answer for a whole one. */
    if (fflush(stdout) != 0 || ferror(stdout)) {
        note("cannot write the output: %s", strerror(errno));
        return EXIT_USAGE;
    }
    return status;
}
