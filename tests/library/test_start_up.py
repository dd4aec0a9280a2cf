"""Processes that are laid out oddly, or that define what the loader and glibc define."""

import re
import struct
from pathlib import Path

import pytest

from harness import CLEAN, DEFAULTS, LIBRARY, PROBES, ROOT, STEPS_ASIDE, compile_c, run
from profiles import preloaded, read, site

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")

# Nothing can be loaded there, so such an object lies below its link address, as gVisor's vDSO does.
TOO_HIGH = "-Wl,-Ttext-segment=0xffffffffff700000"
PT_DYNAMIC, PF_R, DT_DEBUG, DT_CHECKSUM = 2, 4, 21, 0x6FFFFDF8

# Prints the backend in force, and whether a look-up in libc finds our function.
ASKS = """
    #include <dlfcn.h>
    #include <pthread.h>
    #include <stdio.h>
    int main(void) {
        static pthread_mutex_t mutex;
        const char *(*setting)(const char *) = dlsym(RTLD_DEFAULT, "lockswap_setting");
        Dl_info found;
        dladdr(dlsym(dlopen("libc.so.6", RTLD_NOW), "pthread_mutex_lock"), &found);
        printf("%s %s", setting("LOCKSWAP_MUTEX"), found.dli_fname);
        return pthread_mutex_lock(&mutex) || pthread_mutex_unlock(&mutex);
    }"""
# Starts the library before its constructor has run.
LOCKS_IN_A_RESOLVER = """
    static void nothing(void) {}
    static void *resolve(void) {
        static pthread_mutex_t mutex;
        pthread_mutex_lock(&mutex);
        return nothing;
    }
    static void chosen(void) __attribute__((ifunc("resolve")));
    void use(void) { chosen(); }"""
VARIABLES = ["_r_debug", "__libc_stack_end", "environ"]
DEFINES = "".join(f"long {name}[8] = {{1, 1, 1}};" for name in VARIABLES)
COPIES = "".join(f"extern long {name}; long get{name}(void) {{ return {name}; }}"
                 for name in VARIABLES)


def dynamic_segment(image):
    """Returns the offsets of the dynamic segment's header and of its entries."""
    first, = struct.unpack_from("<Q", image, 32)
    size, count = struct.unpack_from("<HH", image, 54)
    header, = [offset for offset in range(first, first + size * count, size)
               if struct.unpack_from("<I", image, offset) == (PT_DYNAMIC,)]
    return header, struct.unpack_from("<Q", image, header + 8)[0]


def mark_dynamic_section_read_only(path):
    image = bytearray(path.read_bytes())
    struct.pack_into("<I", image, dynamic_segment(image)[0] + 4, PF_R)
    path.write_bytes(image)


def remove_entry_for_debuggers(path):
    image = bytearray(path.read_bytes())
    entry = dynamic_segment(image)[1]
    while struct.unpack_from("<Q", image, entry) != (DT_DEBUG,):
        entry += 16
    struct.pack_into("<Q", image, entry, DT_CHECKSUM)
    path.write_bytes(image)


def loader_of(program):
    return re.search(r"interpreter: (.*)\]", run(["readelf", "--segments", program]).stdout)[1]


def check_taken_over(*command, library=LIBRARY):
    result = run(command, CLEAN | {"LD_PRELOAD": str(library), "LOCKSWAP_MUTEX": "mcs"})
    assert (result.stdout, result.stderr) == (f"mcs {library}", "")


@pytest.mark.parametrize("is_read_only", [False, True], ids=["writable", "read-only"])
def test_the_symbols_of_a_library_below_its_link_address_are_read(is_read_only, tmp_path):
    library = compile_c(tmp_path / "libhigh.so", """
        #include <pthread.h>
        pthread_mutex_t high_mutex;
        __attribute__((constructor)) static void use(void) { pthread_mutex_lock(&high_mutex); }
        """, "-shared", "-fPIC", "-s", TOO_HIGH, "-Wl,-soname,libhigh.so")
    wrapper = compile_c(tmp_path / "wrapper.so", "void cnd_wait(void) {}", "-shared", TOO_HIGH)
    if is_read_only:
        mark_dynamic_section_read_only(library)
        mark_dynamic_section_read_only(wrapper)
    program = compile_c(tmp_path / "program", ASKS, "-Wl,--no-as-needed", library,
                        f"-Wl,-rpath,{tmp_path}")
    check_taken_over(program)
    run([program], preloaded(PROFILE="profile"))
    assert site(read("profile"), "high_mutex")["acquisitions"] == 1
    errors = run([program], CLEAN | {"LD_PRELOAD": f"{LIBRARY} {wrapper}"}).stderr
    assert errors.startswith(STEPS_ASIDE + "wrapper.so wraps cnd_wait")


def test_linked_for_another_address_it_still_hides_its_symbols_as_it_steps_aside(tmp_path):
    library = tmp_path / "liblockswap.so"
    run(["make", "-C", ROOT, f"LIBRARY={library}", f"LDFLAGS={TOO_HIGH}", library],
        {"PATH": CLEAN["PATH"]})
    check_taken_over(compile_c(tmp_path / "program", ASKS), library=library)
    program = compile_c(tmp_path / "program", """
        #include <dlfcn.h>
        int main(int argc, char **argv) {
            return argc > 1 ? !dlmopen(0, 0, 0) : dlsym(RTLD_DEFAULT, "mtx_lock") !=
                                                  dlsym(dlopen("libc.so.6", RTLD_NOW), "mtx_lock");
        }""")
    assert run([program], CLEAN | {"LD_PRELOAD": str(library)}).stderr.startswith(STEPS_ASIDE)


@pytest.mark.parametrize("source, flags", [
    pytest.param(DEFINES, "-rdynamic", id="defines"),
    pytest.param(DEFINES + LOCKS_IN_A_RESOLVER, "-rdynamic -Wl,-z,now", id="defines, locks early"),
    pytest.param(COPIES, "-no-pie -fno-pie", id="copies"),
])
def test_a_program_may_have_its_own_of_the_loaders_and_glibcs_variables(source, flags, tmp_path):
    program = compile_c(tmp_path / "program", ASKS + source, *flags.split())
    check_taken_over(program)
    check_taken_over(loader_of(program), program)
    remove_entry_for_debuggers(program)
    check_taken_over(program)


def test_so_may_a_library(tmp_path):
    library = compile_c(tmp_path / "libown.so", DEFINES, "-shared", "-fPIC")
    check_taken_over(compile_c(tmp_path / "program", ASKS, "-Wl,--no-as-needed", library))


def check_steps_aside(command, lacking, **variables):
    errors = run(command, DEFAULTS.preloaded(**variables)).stderr
    assert errors == f"{STEPS_ASIDE}this library cannot find {lacking} in the process\n"
    run(command, DEFAULTS.preloaded(**variables, LOCKSWAP_WAIT="unknown"), status=125)


def test_with_no_way_to_the_loaders_list_it_steps_aside(tmp_path):
    program = tmp_path / "exercise"
    program.write_bytes((PROBES / "exercise").read_bytes())
    remove_entry_for_debuggers(program)
    check_steps_aside([loader_of(program), program], "the loader's list of libraries")


@pytest.mark.parametrize("name", ["_thread_db_pthread_tid", "pthread_condattr_setpshared"])
def test_on_a_glibc_that_lacks_a_symbol_it_steps_aside(name, tmp_path):
    libc = Path(run(["cc", "-print-file-name=libc.so.6"]).stdout.strip()).read_bytes()
    Path("libc.so.6").write_bytes(libc.replace(name.encode(), name.upper().encode()))
    check_steps_aside([PROBES / "exercise"], name, LD_LIBRARY_PATH=str(tmp_path))
