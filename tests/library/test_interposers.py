"""Beside others that wrap the same calls, in either order, a program does what it does on glibc."""

import glob
import platform

import pytest

from harness import (CLEAN, COMMAND, DEFAULTS, EVERY, LIBRARY, PLUGINS, PLUGIN_SOURCES, PROBES,
                     SAMPLES, STEPS_ASIDE, compile_c, run)

COUNTER = SAMPLES / "shared_counter.c"
ORDERS = ["before us", "after us"]
# gcc 12's runtimes cannot start under the wider address randomisation of recent kernels.
FIXED_ADDRESSES = ["setarch", platform.machine(), "-R"]


def beside(other, order, command, folder, prefix=(), status=0, **variables):
    """Runs it with both preloaded, and checks that the library was in force or said why not."""
    witness = folder / "witness"
    witness.write_text("000")
    preload = f"{other} {LIBRARY}" if order == "before us" else f"{LIBRARY} {other}"
    result = run([*prefix, "env", f"LD_PRELOAD={preload}", *command],
                 DEFAULTS.settings(LOCKSWAP_WITNESS=str(witness), **variables), status=status)
    ours = [line for line in result.stderr.splitlines() if line.startswith("lockswap")]
    if order == "before us":
        assert ours == [] and witness.read_text()[2] == "1"
    else:
        assert len(ours) == 1 and ours[0].startswith(STEPS_ASIDE) and witness.read_text() == "100"
    return result


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("way", ["dlsym-next", "dlvsym-next", "dlvsym-default", "handle", "alias"])
def test_a_wrapper_sees_the_calls_that_it_would_see_without_us(way, order, tmp_path):
    wrapper = PLUGINS / "wrapper.so"
    alone = run([PROBES / "exercise"],
                CLEAN | {"LD_PRELOAD": str(wrapper), "WRAPPER_FINDS_BY": way})
    assert " 0" not in alone.stdout and alone.stdout.startswith("wrapped")
    assert beside(wrapper, order, [PROBES / "exercise"], tmp_path,
                  WRAPPER_FINDS_BY=way).stdout == alone.stdout


def test_a_wrapper_with_only_the_older_kind_of_hash_table_is_noticed(tmp_path):
    wrapper = compile_c(tmp_path / "wrapper.so", PLUGIN_SOURCES / "wrapper.c",
                        "-shared", "-fPIC", "-Wl,--hash-style=sysv")
    assert " 0" not in beside(wrapper, "after us", [PROBES / "exercise"], tmp_path).stdout


@pytest.mark.parametrize("order", ORDERS)
def test_a_wrapper_of_syscall_alone_is_called_and_we_stay(order, tmp_path):
    wrapper = compile_c(tmp_path / "wrapper.so", """
        #include <dlfcn.h>
        long syscall(long number) {
            return ((long (*)(long))dlsym(RTLD_NEXT, "syscall"))(number) + 1;
        }""", "-shared", "-fPIC")
    program = compile_c(tmp_path / "program", """
        #include <sys/syscall.h>
        #include <unistd.h>
        int main(void) { return syscall(SYS_getpid) != getpid() + 1; }""")
    preload = f"{wrapper} {LIBRARY}" if order == "before us" else f"{LIBRARY} {wrapper}"
    assert run([program], CLEAN | {"LD_PRELOAD": preload}).stderr == ""


@pytest.mark.extended
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("offset", ["+1d", "-1d"])
def test_faketime_loses_no_signal_and_rubys_sleep_ends(offset, order, tmp_path):
    [faketime] = glob.glob(f"/usr/lib/{platform.machine()}-*/faketime/libfaketimeMT.so.1")
    counter = compile_c(tmp_path / "counter", COUNTER)
    assert beside(faketime, order, [counter], tmp_path, FAKETIME=offset).stdout == "400 writes\n"
    script = "Thread.new { sleep 0.05 }.join; sleep 0.05; print :awake"
    assert beside(faketime, order, ["ruby", "--disable-gems", "-e", script], tmp_path,
                  FAKETIME=offset).stdout == "awake"


@pytest.mark.extended
def test_java_ends_under_faketime_and_lockswap_run():
    errors = run(["faketime", "-f", "+1d", COMMAND, "run", "--", "java", "-version"]).stderr
    assert "Runtime Environment" in errors and "lockswap" not in errors


@pytest.mark.extended
@pytest.mark.parametrize("order", ORDERS)
def test_thread_sanitizer_finds_a_real_race_and_no_false_one(order, tmp_path):
    program = compile_c(tmp_path / "program", COUNTER, "-fsanitize=thread")
    result = beside("libtsan.so.2", order, [program], tmp_path, FIXED_ADDRESSES)
    assert result.stdout == "400 writes\n" and "Sanitizer" not in result.stderr
    result = beside("libtsan.so.2", order, [program, "race"], tmp_path, FIXED_ADDRESSES, status=66)
    assert "global 'unguarded'" in result.stderr and "reported 1 warnings" in result.stderr


@pytest.mark.extended
@pytest.mark.parametrize("order", ORDERS)
def test_address_sanitizer(order, tmp_path):
    program = compile_c(tmp_path / "program", COUNTER, "-fsanitize=address")
    result = beside("libasan.so.8", order, [program], tmp_path, FIXED_ADDRESSES)
    assert result.stdout == "400 writes\n"


@pytest.mark.extended
@pytest.mark.parametrize("flags", ["-fsanitize=thread", "-fsanitize=thread -static-libtsan",
                                   "-fsanitize=address", "-fsanitize=address -static-libasan"])
def test_a_sanitized_program_through_lockswap_run(flags, tmp_path):
    program = compile_c(tmp_path / "program", COUNTER, *flags.split())
    result = run([*FIXED_ADDRESSES, COMMAND, "run", "--", program])
    assert result.stdout == "400 writes\n" and "Sanitizer" not in result.stderr


@pytest.mark.extended
@pytest.mark.parametrize("tool", ["helgrind", "drd", "memcheck"])
def test_valgrind_reports_nothing(tool, tmp_path):
    program = compile_c(tmp_path / "program", COUNTER)
    result = run(["valgrind", "-q", f"--tool={tool}", "--error-exitcode=9", program],
                 DEFAULTS.preloaded())
    assert result.stdout == "400 writes\n"
    assert (STEPS_ASIDE + "Helgrind and DRD" in result.stderr) == (tool != "memcheck")


@pytest.mark.parametrize("choice", [None, *EVERY], ids=str)
def test_no_lock_call_uses_a_function_that_the_program_has_replaced(choice):
    run([PROBES / "replaced_functions"], choice.preloaded() if choice else CLEAN)


def test_nor_with_rules_a_profile_or_yielding(tmp_path):
    run([PROBES / "replaced_functions"], DEFAULTS.preloaded(
        LOCKSWAP_PROFILE=str(tmp_path / "profile"), LOCKSWAP_WAIT="yield",
        LOCKSWAP_RULES="rwlock:function:make_*=percpu,mutex:symbol:mutex=cohort"))
