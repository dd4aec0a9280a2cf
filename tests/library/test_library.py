"""The library as a file, its variables, and what it does when the system refuses it things."""

import errno
import os
import re
import shutil
import signal

import pytest

from elf_checks import check_library_file, check_nothing_missed
from harness import (CLEAN, DEFAULTS, EVERY, LIBRARY, LOCK_BENCH, MUTEXES, OURS, PROBES, ROOT,
                     RWLOCKS, compile_c, extended, own_status_says, preload_environment, run)


def start(status=0, **variables):
    """Runs a program that never locks, and returns its stderr."""
    settings = {f"LOCKSWAP_{name}": value for name, value in variables.items()}
    preloaded = preload_environment(settings, LIBRARY)
    result = run(["env", *(f"{name}={value}" for name, value in preloaded.items()),
                  "echo", "main ran"], status=status)
    assert result.stdout == ("main ran\n" if status == 0 else "")
    return result.stderr


def test_it_is_hardened_and_has_just_the_listed_exports():
    check_library_file(LIBRARY)


def test_no_version_of_a_lock_call_of_this_systems_glibc_is_missed():
    check_nothing_missed(LIBRARY, run(["cc", "-print-file-name=libc.so.6"]).stdout.strip())


def test_on_an_older_glibc_it_refuses_in_its_own_words(tmp_path):
    """check_library_file() shows that it would load there."""
    run(["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", tmp_path / "old.so"],
        input='const char *gnu_get_libc_version(void) { return "2.31"; }')
    result = run(["echo", "main ran"], CLEAN | {"LD_PRELOAD": f"{tmp_path}/old.so {LIBRARY}"},
                 status=125)
    assert "glibc 2.31, and the library needs 2.34 or later" in result.stderr


def test_it_is_silent_by_default_and_verbose_in_one_line():
    assert start() == start(VERBOSE="0") == ""
    assert re.fullmatch(r"lockswap: version=\d+\.\d+\.\d+ rwlock=adaptive mutex=adaptive "
                        r"wait=park membarrier=(on|off)\n", start(VERBOSE="1"))


def test_values_ignore_case_blanks_and_the_kind_of_dash_and_empty_means_the_default():
    line = start(VERBOSE=" 1", RWLOCK=" TL_Biased\t", MUTEX="", WAIT="YIELD\r", MEMBARRIER="Off")
    assert "rwlock=tl-biased mutex=adaptive wait=yield membarrier=off" in line


@pytest.mark.parametrize("variable, value, nearest, valid", [
    ("RWLOCK", "bravado", "bravo", RWLOCKS),
    ("RWLOCK", "tlbiased", "tl-biased", RWLOCKS),
    ("MUTEX", "msc", "mcs", MUTEXES),
    ("WAIT", "yeild", "yield", ["park", "yield", "spin"]),
    ("MEMBARRIER", "of f", "off", ["on", "off"]),
    ("SCHEDULER_CALLS", "offf", "off", ["auto", "on", "off"]),
    ("NUMA_NODES", "atuo", "auto", ["auto", *map(str, range(1, 17))]),
    ("VERBOSE", "11", "1", ["0", "1"]),
])
def test_an_unknown_value_stops_the_process_before_main(variable, value, nearest, valid):
    assert start(status=125, **{variable: value}) == (
        f"lockswap: LOCKSWAP_{variable} has the unknown value '{value}'. "
        f"Did you mean '{nearest}'? Valid names: {', '.join(valid)}\n")


def test_a_huge_or_unprintable_value_still_gives_one_whole_line():
    message = start(status=125, RWLOCK="bravo\n" * 10000)
    assert message.count("\n") == 1 and message.endswith(RWLOCKS[-1] + "\n")


def test_an_unknown_variable_gets_a_warning():
    message = start(RWLOK="bravo")
    assert "warning: unknown variable 'LOCKSWAP_RWLOK'. Did you mean 'LOCKSWAP_RWLOCK'?" in message


@pytest.mark.parametrize("choice", EVERY, ids=str)
def test_the_witness_shows_which_kinds_of_lock_reached_the_library(choice, tmp_path):
    witness = tmp_path / "witness"
    for command, expected in ((["true"], "100"), ([LOCK_BENCH, "rwlock", "seconds=0.001"], "110"),
                              ([LOCK_BENCH, "mutex", "seconds=0.001"], "101")):
        witness.write_text("000")
        assert run(command, choice.preloaded(LOCKSWAP_WITNESS=str(witness))).stderr == ""
        assert witness.read_text() == expected


def test_a_witness_is_not_touched_again_once_it_has_seen_a_kind_of_lock(tmp_path):
    program = compile_c(tmp_path / "program", """
        #include <pthread.h>
        int main(void) {
            static pthread_mutex_t mutex;
            pthread_mutex_lock(&mutex);
            return truncate("witness", 0) || pthread_mutex_unlock(&mutex);
        }""")
    (tmp_path / "witness").write_text("000")
    run([program], DEFAULTS.preloaded(LOCKSWAP_WITNESS="witness", LOCKSWAP_PROFILE="profile"),
        cwd=tmp_path)


@pytest.mark.parametrize("contents", ["abc", "0000", ""])
def test_a_witness_that_is_another_file_or_a_link_or_missing_is_left_alone(contents, tmp_path):
    (tmp_path / "other").write_text(contents)
    (tmp_path / "target").write_text("000")
    (tmp_path / "link").symlink_to("target")
    for name in ("other", "link", "missing"):
        assert "warning: LOCKSWAP_WITNESS must name" in start(WITNESS=str(tmp_path / name))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "other": contents, "target": "000", "link": "000"}


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can make a program set-gid to any group")
@pytest.mark.skipif(own_status_says("NoNewPrivs"), reason="the kernel then ignores set-gid")
def test_a_privileged_program_ignores_the_variables(tmp_path):
    """The loader preloads nothing into such a program, so this one links the library."""
    program = tmp_path / "program"
    shutil.copy(LIBRARY, tmp_path)
    run(["cc", "-x", "c", "-", f"-I{ROOT}/include", f"-L{tmp_path}", f"-Wl,-rpath,{tmp_path}",
         "-llockswap", "-o", program],
        input='#include <stdio.h>\n#include <lockswap.h>\n'
              'int main(void) { puts(lockswap_setting("LOCKSWAP_RWLOCK")); }')
    environment = CLEAN | {"LOCKSWAP_RWLOCK": "bravo", "LOCKSWAP_VERBOSE": "1"}
    assert run([program], environment).stdout == "bravo\n"
    os.chown(program, 0, os.getegid() + 1)
    program.chmod(0o2755)
    result = run([program], environment)
    assert (result.stdout, result.stderr) == ("adaptive\n", "")


@pytest.mark.parametrize("compiler", ["cc -x c -std=gnu99 -no-pie -fno-pie",
                                      extended("c++ -x c++")])
def test_a_program_built_with_the_header_downgrades_if_it_can_and_runs_anyway(compiler, tmp_path):
    run([*compiler.split(), "-pedantic", "-Wall", "-Werror", f"-I{ROOT}/include", "-", "-o",
         tmp_path / "program"],
        input="#include <lockswap.h>\npthread_rwlock_t lock;\n"
              "int main(void) { pthread_rwlock_wrlock(&lock); "
              "return lockswap_rwlock_downgrade(&lock); }\n")
    run([tmp_path / "program"], DEFAULTS.preloaded())
    run([tmp_path / "program"], status=errno.ENOTSUP)


@pytest.mark.parametrize("mode", ["mutex", "read", "write"])
def test_the_defaults_carry_on_with_no_memory(mode):
    result = run([PROBES / "without_memory", mode], DEFAULTS.preloaded())
    assert (result.stdout, result.stderr) == ("0\n", "")


@pytest.mark.parametrize("choice", OURS, ids=str)
def test_with_no_memory_a_read_succeeds_or_gives_eagain(choice):
    result = run([PROBES / "without_memory", "read"], choice.preloaded())
    assert (result.stdout, result.stderr) in [("0\n", ""), ("40000\n", "")]


@pytest.mark.parametrize("choice", OURS, ids=str)
@pytest.mark.parametrize("mode", ["mutex", "write"])
def test_with_no_memory_a_call_that_cannot_fail_succeeds_or_stops_with_a_message(mode, choice):
    result = run([PROBES / "without_memory", mode], choice.preloaded(), status=None)
    kind, backend = ("mutex", choice.mutex) if mode == "mutex" else ("rwlock", choice.rwlock)
    if result.returncode != 0:
        assert result.returncode == -signal.SIGABRT
        assert f"lockswap: out of memory in the {kind} backend '{backend}'" in result.stderr
