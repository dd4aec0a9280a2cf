/* A library whose constructor loads the plug-in that the program's last argument names. */
#include <dlfcn.h>

#include "tests/support/require.h"

__attribute__((constructor)) static void load(int argc, char **argv)
{
    require(dlopen(argv[argc - 1], RTLD_NOW | RTLD_DEEPBIND) != NULL);
}
