"""A process whose code refers to no lock function does not start the library."""

import pytest

from harness import BUILD, DEFAULTS, compile_c, run

SUPPORT = BUILD / "test-objects" / "tests" / "support"

# Prints how many KiB of libc's first segment are a private copy, as they are after a takeover.
# With an argument it then has glibc load that module, as a name service does.
PROGRAM = r"""
    #include <pwd.h>
    #include <stdio.h>
    #include <string.h>
    #include <dlfcn.h>
    #include <pthread.h>
    #include <nss.h>
    int main(int argc, char **argv) {
        char line[512];
        int copied = -1, in_libc = 0;
        FILE *maps = fopen("/proc/self/smaps", "r");
        while (fgets(line, sizeof line, maps) && !(in_libc && strstr(line, " r-xp "))) {
            int size;
            in_libc |= strstr(line, "libc.so.6") != NULL;
            if (in_libc && sscanf(line, "Anonymous: %d", &size) == 1)
                copied = (copied < 0 ? 0 : copied) + size;
        }
        printf("%d\n", copied);
        if (argc > 1 && __nss_configure_lookup("passwd", argv[1]) == 0)
            getpwuid(0);
        return argc > 9 ? USES : 0;
    }"""

MODULE = r"""
    #include <dlfcn.h>
    #include "tests/support/protocol.h"
    #include <stdio.h>
    __attribute__((constructor)) static void lock_by_every_look_up(void) {
        const struct lock_calls calls = lock_calls_in(dlopen("libc.so.6", RTLD_NOW));
        require_one_protocol(&calls);
        puts("one protocol");
    }"""


@pytest.mark.parametrize("uses, settings, starts", [
    ("0", {}, False),
    ("0", {"LOCKSWAP_MUTEX": "mcs"}, False),
    ("0", {"LOCKSWAP_VERBOSE": "1"}, True),
    ("pthread_mutex_lock(0)", {}, True),
    ("!dlopen(argv[1], RTLD_NOW)", {}, True),
])
def test_it_takes_over_glibcs_symbols_only_if_it_may_be_called(uses, settings, starts, tmp_path):
    program = compile_c(tmp_path / "program", PROGRAM, f"-DUSES={uses}")
    assert (run([program], DEFAULTS.preloaded(**settings)).stdout != "0\n") == starts


def test_a_module_that_glibc_loads_gets_one_kind_of_lock_by_every_look_up(tmp_path):
    compile_c(tmp_path / "libnss_locking.so.2", MODULE, "-shared", "-fPIC", *SUPPORT.glob("*.o"))
    result = run([compile_c(tmp_path / "program", PROGRAM, "-DUSES=0"), "locking"],
                 DEFAULTS.preloaded(LD_LIBRARY_PATH=str(tmp_path)))
    assert (result.stdout, result.stderr) == ("0\none protocol\n", "")


def test_a_library_that_calls_its_own_function_of_one_of_our_names_still_gets_that(tmp_path):
    library = compile_c(tmp_path / "libown.so", """
        int sem_wait(void *unused) { return 7; }
        int use(void) { static long value = 1; return sem_wait(&value); }""", "-shared", "-fPIC")
    program = compile_c(tmp_path / "program", "int main(void) { return use(); }", library)
    run([program], DEFAULTS.preloaded(), status=7)
