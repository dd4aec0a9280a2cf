/* without_membarrier fail|kill PROGRAM...: runs a program in a sandbox that forbids the call. */
#include <string.h>

#include "tests/support/sandbox.h"

int main(int argc, char **argv)
{
    require(argc > 2);
    forbid_membarrier(strcmp(argv[1], "kill") == 0 ? SECCOMP_RET_KILL_PROCESS
                                                   : SECCOMP_RET_ERRNO | EPERM);
    execvp(argv[2], &argv[2]);
    perror(argv[2]);
    return 127;
}
