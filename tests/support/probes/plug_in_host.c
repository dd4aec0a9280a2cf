/* plug_in_host now|early PLUG-IN: shares locks with a plug-in that has libc first in its scope.
 * With "early", plugins/early_loader.c must have loaded it already. */
#include <dlfcn.h>
#include <string.h>

#include "tests/support/protocol.h"
#include "tests/support/require.h"

int main(int argc, char **argv)
{
    require(argc == 3);

    int when = strcmp(argv[1], "early") == 0 ? RTLD_NOLOAD : 0;
    void *plug_in = dlopen(argv[2], RTLD_NOW | RTLD_DEEPBIND | when);

    require(plug_in != NULL);
    require_one_protocol(dlsym(plug_in, "plug_in_calls"));
    return 0;
}
