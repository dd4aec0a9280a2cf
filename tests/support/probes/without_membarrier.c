/* without_membarrier fail|kill|allow PROGRAM...: runs a program under a filter with that verdict.
 */
#include <string.h>
#include <unistd.h>

#include "tests/support/require.h"
#include "tests/support/sandbox.h"

static unsigned verdict_named(const char *name)
{
    if (strcmp(name, "kill") == 0)
        return SECCOMP_RET_KILL_PROCESS;
    return strcmp(name, "fail") == 0 ? SECCOMP_RET_ERRNO | EPERM : SECCOMP_RET_ALLOW;
}

int main(int argc, char **argv)
{
    require(argc > 2);
    install_filter(filter_for_membarrier(verdict_named(argv[1])));
    execvp(argv[2], &argv[2]);
    perror(argv[2]);
    return 127;
}
