"""What must hold of the library as a file, however it was built."""

import re

from harness import ROOT, run

EXPORTS = set((ROOT / "interpose/calls/exports.txt").read_text().splitlines()[1:])
LOCK_CALL = re.compile(r"_*((pthread_(mutex|rwlock|cond|barrier)|mtx|cnd)_\w+|"
                       r"sem_(timed|clock)?wait|pthread_spin_lock)")
# These are for robust and priority mutexes, which stay in glibc's format.
LEFT_TO_GLIBC = {"pthread_mutex_consistent", "pthread_mutex_consistent_np",
                 "pthread_mutex_getprioceiling", "pthread_mutex_setprioceiling"}

# The program can replace whatever we import, so no lock call may use an imported function.
HARMLESS_IMPORTS = {
    # Variables. The linker adds the aliases of the first.
    "__environ", "_environ", "environ", "__stack_chk_guard",
    # Called at start-up, at exit or in a crash.
    "gnu_get_libc_version", "__gmon_start__", "_ITM_registerTMCloneTable",
    "_ITM_deregisterTMCloneTable", "__cxa_finalize", "__stack_chk_fail", "__getauxval",
}


def symbols(path, which):
    return run(["nm", "-D", f"--{which}-only", "--format=just-symbols", path]).stdout.split()


def functions(path):
    """Lists the functions, each as NAME or NAME@VERSION, whether or not that version is the
    default."""
    return {name.replace("@@", "@") for name in symbols(path, "defined")
            if not re.fullmatch(r"[A-Z][A-Z_\d.]+", name)}


def check_library_file(path):
    assert {name.partition("@")[0] for name in functions(path)} == EXPORTS
    headers = run(["readelf", "--wide", "--segments", "--dynamic", path]).stdout
    assert "GNU_RELRO" in headers and "BIND_NOW" in headers and "INITFIRST" in headers
    assert re.search(r"GNU_STACK.* RW +0x", headers)
    assert not re.search("TEXTREL|RPATH|RUNPATH", headers)
    notes = run(["readelf", "--notes", path]).stdout
    assert "x86 feature: IBT, SHSTK" in notes or "AArch64 feature: BTI, PAC" in notes
    needed = re.findall(r"NEEDED.*\[(.*)\]", headers)
    assert [name for name in needed if not name.startswith("ld-linux")] == ["libc.so.6"]
    imports = symbols(path, "undefined")
    assert {name.partition("@")[0] for name in imports} <= HARMLESS_IMPORTS
    assert max(map(int, re.findall(r"@GLIBC_2\.(\d+)", " ".join(imports)))) <= 17


def check_nothing_missed(library, libc):
    def lock_calls(path):
        return {function for function in functions(path)
                if LOCK_CALL.match(function) and function.partition("@")[0] not in LEFT_TO_GLIBC}

    assert lock_calls(library) == lock_calls(libc)
