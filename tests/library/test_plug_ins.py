"""Code that finds the lock functions in its own way must share locks with the rest."""

import shutil

import pytest

from harness import (CLEAN, DEFAULTS, EVERY, LIBRARY, PLUGINS, PLUGIN_SOURCES, PROBES, SAMPLES,
                     STEPS_ASIDE, compile_c, run)

HOST = PROBES / "plug_in_host"
PLUG_IN = PLUGINS / "lock_calls.so"

SHARE_WITH_A_NAMESPACE = """
#include <dlfcn.h>
#include <errno.h>
#include "tests/support/protocol.h"

int main(int argc, char **argv)
{
    static pthread_rwlock_t rwlock;
    void *(*load)(Lmid_t, const char *, int) = LOAD;
    struct lock_calls *theirs = dlsym(load(LM_ID_NEWLM, argv[1], RTLD_NOW), "plug_in_calls");

    pthread_rwlock_rdlock(&rwlock);
    return theirs->pthread_rwlock_trywrlock(&rwlock) != EBUSY;
}
"""


@pytest.mark.parametrize("choice", [None, *EVERY], ids=str)
def test_a_plug_in_that_looks_in_libc_first(choice):
    assert run([HOST, "now", PLUG_IN], choice.preloaded() if choice else CLEAN).stderr == ""


def test_one_that_an_earlier_constructor_loaded():
    preload = f"{LIBRARY} {PLUGINS / 'early_loader.so'}"
    assert run([HOST, "early", PLUG_IN], DEFAULTS.settings(LD_PRELOAD=preload)).stderr == ""


@pytest.mark.parametrize("order, stays", [("{ours} {other}", False), ("{other} {ours}", True)])
def test_one_loaded_by_a_library_that_also_asks_to_start_first(order, stays, tmp_path):
    other = compile_c(tmp_path / "first.so", PLUGIN_SOURCES / "early_loader.c",
                      "-shared", "-fPIC", "-Wl,-z,initfirst")
    environment = DEFAULTS.settings(LD_PRELOAD=order.format(ours=LIBRARY, other=other))
    errors = run([HOST, "early", PLUG_IN], environment).stderr
    assert errors == "" if stays else errors.startswith(STEPS_ASIDE + "first.so starts before")


@pytest.mark.parametrize("flags", [[], ["-no-pie", "-fno-pie"], ["-Wl,-z,now"]], ids=str)
def test_a_program_that_uses_dlmopen_keeps_glibcs_locks(flags, tmp_path):
    program = compile_c(tmp_path / "program", SHARE_WITH_A_NAMESPACE, "-DLOAD=dlmopen", *flags)
    errors = run([program, PLUG_IN], DEFAULTS.preloaded()).stderr
    assert errors.startswith(STEPS_ASIDE + "the program uses dlmopen")


def test_one_that_finds_dlmopen_later_is_warned(tmp_path):
    program = compile_c(tmp_path / "program", SHARE_WITH_A_NAMESPACE,
                        '-DLOAD=dlsym(RTLD_DEFAULT, "dlmopen")')
    result = run([program, PLUG_IN], DEFAULTS.preloaded(), status=None)
    assert result.returncode in (0, 1) and "must not share a lock" in result.stderr


@pytest.mark.extended
def test_php_runs_an_extension_that_waits_on_a_condvar(tmp_path):
    includes = run(["php-config", "--includes"]).stdout.split()
    run(["c++", "-shared", "-fPIC", *includes, SAMPLES / "php_extension.cc", "-o",
         tmp_path / "waiter.so"])
    witness = tmp_path / "witness"
    witness.write_text("000")
    environment = DEFAULTS.preloaded(LOCKSWAP_WITNESS=str(witness))
    environment["LD_PRELOAD"] += " libstdc++.so.6"  # as if another extension had needed it
    result = run(["php", "-n", "-d", f"extension={tmp_path}/waiter.so", "-r",
                  "echo await_worker();"], environment)
    assert (result.stdout, result.stderr, witness.read_text()[2]) == ("42", "", "1")


def test_a_program_linked_against_release_0_1_0_gets_todays_condvar(tmp_path):
    """That release had no symbol versions, so such a program asks for none."""
    compile_c(tmp_path / "liblockswap.so",
              "void pthread_cond_wait(void) {} void __pthread_mutex_lock(void) {}",
              "-shared", "-fPIC", "-Wl,-soname,liblockswap.so")
    program = compile_c(tmp_path / "program", """
        #include <dlfcn.h>
        void pthread_cond_wait(void), __pthread_mutex_lock(void);
        int main(void) {
            void *ours = dlopen("liblockswap.so", RTLD_NOW);
            return pthread_cond_wait != dlsym(ours, "pthread_cond_wait") ||
                   __pthread_mutex_lock != dlsym(ours, "__pthread_mutex_lock");
        }""", f"-L{tmp_path}", "-llockswap")
    assert "pthread_cond_wait\n" in run(["nm", "-D", program]).stdout
    assert run([program], CLEAN | {"LD_LIBRARY_PATH": str(LIBRARY.parent)}).stderr == ""


def test_opening_the_library_after_start_up_changes_nothing_in_the_process(tmp_path):
    program = compile_c(tmp_path / "program", """
        #include <dlfcn.h>
        #include <pthread.h>
        int main(int argc, char **argv) {
            return !dlopen(argv[1], RTLD_NOW) ||
                   dlsym(dlopen("libc.so.6", RTLD_NOW), "pthread_mutex_lock") != pthread_mutex_lock;
        }""")
    assert run([program, LIBRARY]).stderr == ""


def test_linked_after_glibc_it_says_that_it_is_not_in_force(tmp_path):
    program = compile_c(tmp_path / "program", "int main(void) {}", "-Wl,--no-as-needed", "-lc",
                        LIBRARY, f"-Wl,-rpath,{LIBRARY.parent}")
    assert run([program]).stderr.startswith(STEPS_ASIDE + "glibc comes before this library")


def test_a_plug_in_linked_with_the_library_shares_locks_with_a_host_that_lacks_it(tmp_path):
    plug_in = compile_c(tmp_path / "plug_in.so", PLUGIN_SOURCES / "lock_calls.c",
                        "-shared", "-fPIC", LIBRARY, f"-Wl,-rpath,{LIBRARY.parent}")
    assert run([HOST, "now", plug_in]).stderr == ""


def test_of_two_copies_the_last_has_the_locks(tmp_path):
    copy = shutil.copy(LIBRARY, tmp_path)
    errors = run([HOST, "now", PLUG_IN], CLEAN | {"LD_PRELOAD": f"{LIBRARY} {copy}"}).stderr
    assert errors == ("lockswap: two copies of the library are loaded, "
                      f"and the locks are left to {copy}\n")


RESOLVER = """
#include <pthread.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static int yes(void) { return 1; }
static int no(void) { return 0; }
static void *resolve(void) {
    return syscall(SYS_getpid) > 0 && prctl(PR_GET_DUMPABLE) >= 0 && syscall(-1) == -1 ? yes : no;
}
static int chosen(void) __attribute__((ifunc("resolve")));
int answer(void) { return chosen(); }
"""

# The loader and libc share this lock, so dlopen() must wait for dl_iterate_phdr().
USE_THE_LOADERS_LOCK = """
#include <dlfcn.h>
#include <link.h>

static void *load(void *name) { return dlopen(name, RTLD_NOW); }
static int visit(struct dl_phdr_info *info, size_t size, void *thread) {
    pthread_create(thread, NULL, load, "libm.so.6");
    usleep(50000);
    return pthread_tryjoin_np(*(pthread_t *)thread, NULL) == 0 ? 2 : 1;
}
int main(void) {
    pthread_t thread;
    return dl_iterate_phdr(visit, &thread) != 1 || pthread_join(thread, NULL) || !answer();
}
"""


def test_ifunc_resolvers_may_call_us_before_our_constructor_and_before_we_are_relocated(tmp_path):
    library = compile_c(tmp_path / "library.so", RESOLVER, "-shared", "-fPIC", "-Wl,-z,now")
    inside = compile_c(tmp_path / "inside", RESOLVER + USE_THE_LOADERS_LOCK, "-Wl,-z,now")
    linked = compile_c(tmp_path / "linked", "int main(void) { return !answer(); }", library)
    for program in (inside, linked):
        run([program])
        assert run([program], DEFAULTS.preloaded()).stderr == ""
