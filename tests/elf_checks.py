"""What must hold of the library as a file, however it was built."""

import re

from harness import ROOT, run

EXPORTS = set((ROOT / "interpose" / "exports.txt").read_text().splitlines()[1:])
LOCK_CALL = re.compile(r"_*(pthread_(mutex|rwlock|cond)|mtx|cnd)_\w+")
# These are for robust and priority mutexes, which stay in glibc's format.
LEFT_TO_GLIBC = {"pthread_mutex_consistent", "pthread_mutex_consistent_np",
                 "pthread_mutex_getprioceiling", "pthread_mutex_setprioceiling"}


def symbols(path, which):
    return run(["nm", "-D", f"--{which}-only", "--format=just-symbols", path]).stdout.split()


def check_library_file(path):
    assert set(symbols(path, "defined")) == EXPORTS  # so none has a version
    headers = run(["readelf", "--wide", "--segments", "--dynamic", path]).stdout
    assert "GNU_RELRO" in headers and "BIND_NOW" in headers
    assert re.search(r"GNU_STACK.* RW +0x", headers)
    assert not re.search("TEXTREL|RPATH|RUNPATH", headers)
    needed = re.findall(r"NEEDED.*\[(.*)\]", headers)
    assert [name for name in needed if not name.startswith("ld-linux")] == ["libc.so.6"]
    imports = " ".join(symbols(path, "undefined"))
    assert not re.search(r"alloc|free|printf|puts|fwrite|tls_get_addr", imports)
    assert max(map(int, re.findall(r"@GLIBC_2\.(\d+)", imports))) <= 17


def check_nothing_missed(libc):
    names = {name.partition("@")[0] for name in symbols(libc, "defined")}
    assert set(filter(LOCK_CALL.fullmatch, names)) - LEFT_TO_GLIBC == {
        name for name in EXPORTS if not name.startswith("lockswap_")}
