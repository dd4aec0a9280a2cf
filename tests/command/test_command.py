"""`lockswap run` and `lockswap list`, as a user calls them."""

import json
import os
import shutil
import signal
import struct

import pytest

from harness import (CLEAN, COMMAND, LIBRARY, MUTEXES, REGISTRY, ROOT, RWLOCKS, extended, lockswap,
                     run)

VERBOSE = CLEAN | {"LOCKSWAP_VERBOSE": "1"}
EMPTY_PROGRAM = "int main(void) { return 0; }"


def environment_of(*arguments, env=CLEAN):
    entries = lockswap("run", *arguments, "--", "env", "-0", env=env).stdout.split("\0")
    return dict(entry.split("=", 1) for entry in entries if entry)


def test_run_puts_the_chosen_backends_in_force():
    result = lockswap("run", "--rwlock", "TL_biased", "--mutex=mcs", "--wait", "yield", "--",
                      "true", env=VERBOSE)
    assert result.stderr.count("\n") == 1
    assert "rwlock=tl-biased mutex=mcs wait=yield" in result.stderr


def test_the_program_has_our_process_its_streams_its_arguments_and_its_status():
    result = lockswap("run", "--", "sh", "-c", 'cat; echo $PPID "$@"; echo oops >&2; exit 7', "sh",
                      "--", "--rwlock", "a  b", "$HOME", "", input="in\n", status=7)
    assert result.stdout == f"in\n{os.getpid()} -- --rwlock a  b $HOME \n"
    assert result.stderr == "oops\n"


def test_the_program_has_its_own_signals():
    lockswap("run", "--", "sh", "-c", "kill -TERM $$", status=-signal.SIGTERM)
    show = ["grep", "^Sig[IB]", "/proc/self/status"]
    assert lockswap("run", "--", *show).stdout == run(show).stdout
    assert run(["nohup", COMMAND, "run", "--", *show]).stdout == run(["nohup", *show]).stdout


def test_the_environment_gains_the_preload_and_nothing_else():
    given = {"PATH": CLEAN["PATH"], "PYTHONHOME": "/nowhere", "ODD": "a=b\nc"}
    assert environment_of(env=given) == given | {"LD_PRELOAD": str(LIBRARY)}


def test_an_existing_preload_is_kept_and_ours_is_added_once():
    once = environment_of(env=CLEAN | {"LD_PRELOAD": "libm.so.6"})
    assert once["LD_PRELOAD"] == f"libm.so.6:{LIBRARY}"
    assert environment_of(env=once)["LD_PRELOAD"] == once["LD_PRELOAD"]


def test_options_override_the_file_and_the_file_the_environment(tmp_path):
    config = tmp_path / "chosen.env"
    config.write_text("LOCKSWAP_RWLOCK=bravo\nLOCKSWAP_MUTEX=mcs\n")
    given = CLEAN | {"LOCKSWAP_MUTEX": "wrong", "LOCKSWAP_WAIT": "yield"}
    result = environment_of("--rwlock", "mcs", "--config", config, env=given)
    assert [result[f"LOCKSWAP_{name}"] for name in ("RWLOCK", "MUTEX", "WAIT")] == [
        "mcs", "mcs", "yield"]


def test_an_unknown_backend_is_refused_before_the_program_runs():
    result = lockswap("run", "--rwlock", "brav", "--", "echo", "ran", status=125)
    assert result.stdout == ""
    assert "--rwlock" in result.stderr and "Did you mean 'bravo'?" in result.stderr


def test_a_program_that_cannot_be_run_gives_the_status_that_a_shell_would(tmp_path):
    (tmp_path / "data").write_text("")
    (tmp_path / "script").write_text("#!/no/such/interpreter\n")
    (tmp_path / "script").chmod(0o755)
    assert "no-such-program" in lockswap("run", "--", "no-such-program", status=127).stderr
    assert "Permission denied" in lockswap("run", "--", tmp_path / "data", status=126).stderr
    assert "interpreter" in lockswap("run", "--", tmp_path / "script", status=127).stderr
    assert "no program" in lockswap("run", "--", status=125).stderr


@pytest.mark.parametrize("compiler, reason", [
    ("cc -static", "is statically linked"),
    ("cc -static-pie", "is statically linked"),
    extended("musl-gcc", "is linked with musl"),
])
def test_it_warns_of_a_program_that_the_preload_cannot_reach(tmp_path, compiler, reason):
    program, script = tmp_path / "program", tmp_path / "script"
    run([*compiler.split(), "-x", "c", "-", "-o", program], input=EMPTY_PROGRAM)
    script.write_text("#!/usr/bin/env program\n")
    script.chmod(0o755)
    on_path = CLEAN | {"PATH": f"{tmp_path}:{CLEAN['PATH']}"}
    for name in ("program", "script"):
        result = lockswap("run", "--", name, env=on_path, status=None)
        assert result.stderr.startswith(f"lockswap: warning: {program} {reason}")


@pytest.mark.parametrize("mode, reason", [(0o4755, "is set-uid"), (0o2755, "is set-gid")])
def test_it_warns_of_a_privileged_program_and_runs_it(tmp_path, mode, reason):
    program = shutil.copy(shutil.which("echo"), tmp_path)
    os.chmod(program, mode)
    result = lockswap("run", "--", program, "ran")
    assert reason in result.stderr and result.stdout == "ran\n"


@pytest.mark.parametrize("elf_class, machine, name", [
    (1, 3, "32-bit i386"), (2, 22, "64-bit s390")])
def test_it_warns_of_another_architecture(tmp_path, elf_class, machine, name):
    program = tmp_path / "program"
    program.write_bytes(struct.pack("<4sBB12xH44x", b"\x7fELF", elf_class, 1, machine))
    program.chmod(0o755)
    assert f"another architecture ({name})" in lockswap("run", "--", program, status=None).stderr


def copy_of_lockswap(folder, built=True):
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    if built:
        (folder / "build").mkdir()
        shutil.copy(LIBRARY, folder / "build")
    return folder / "scripts" / "lockswap"


def test_it_works_from_a_path_with_a_space_and_through_a_link(tmp_path):
    (tmp_path / "link").symlink_to(copy_of_lockswap(tmp_path / "my tools"))
    errors = run([tmp_path / "link", "run", "--", "true"], VERBOSE).stderr
    assert errors.startswith("lockswap: version=") and errors.count("\n") == 1


@pytest.mark.parametrize("folder, culprit", [("a:b", ":"), ("a ;b", ";"), ("$LIB", "$LIB")])
def test_a_path_that_the_loader_cannot_carry_is_explained(tmp_path, folder, culprit):
    result = run([copy_of_lockswap(tmp_path / folder), "run", "--", "true"], status=125)
    assert f"has '{culprit}' in it" in result.stderr


def test_a_missing_library_says_how_to_build_it(tmp_path):
    assert "Run 'make'" in run([copy_of_lockswap(tmp_path, built=False), "list"], status=125).stderr


def test_run_and_list_need_only_the_standard_library_and_the_rest_name_their_package():
    bare = ["/usr/bin/python3", "-IS", COMMAND]
    run([*bare, "run", "--", "true"])
    run([*bare, "list"])
    assert "python3-rich" in run([*bare, "compare", "--", "true"], status=125).stderr


def test_list_shows_every_backend_whatever_the_environment_says():
    result = lockswap("list", "--details",
                      env=VERBOSE | {"LOCKSWAP_RWLOCK": "wrong", "COLUMNS": "200"})
    assert result.stderr == ""
    assert result.stdout.count("choose when") >= len(RWLOCKS) + len(MUTEXES)
    for backend in REGISTRY["rwlock"] + REGISTRY["mutex"]:
        assert backend["summary"] in result.stdout
    assert "a new reader may wait behind a waiting writer" in result.stdout


def test_list_is_brief_until_a_name_is_given():
    brief, one = lockswap("list").stdout, lockswap("list", "MCS").stdout
    assert all(f"\n  {name} " in brief for name in RWLOCKS + MUTEXES) and "prefers" not in brief
    assert one.count("choose when") == 2 and "bravo" not in one
    assert "Did you mean 'bravo'?" in lockswap("list", "bravado", status=125).stderr


def test_list_as_json_keeps_the_names_that_have_been_released():
    registry = json.loads(lockswap("list", "--json").stdout)
    rwlocks = {backend["name"]: backend for backend in registry["rwlock"]}
    assert rwlocks.keys() >= set("adaptive bravo tl-biased df-readerstate mcs glibc counter percpu "
                                 "df c-rw-rp hw-static hw-dynamic monitor phase-fair".split())
    assert {backend["name"] for backend in registry["mutex"]} >= set(
        "adaptive mcs glibc tas ttas backoff ticket array clh peterson filter cohort cna "
        "malthusian".split())
    assert all(rwlocks[name]["downgrades"] for name in ("adaptive", "df", "df-readerstate"))
    assert all(rwlocks[name]["tries_never_fail_spuriously"] for name in ("df", "df-readerstate"))
    assert [name for name in rwlocks if rwlocks[name]["default"]] == ["adaptive"]
    for trait in ("new_reader_passes_writer", "honours_writer_kind", "foreign_read_unlock"):
        assert rwlocks["adaptive"][trait] is True
    assert rwlocks["mcs"]["abandons_waits"] is False


@pytest.mark.parametrize("kind", ["semaphore", "barrier", "spinlock"])
def test_run_and_list_know_the_other_kinds(kind):
    variable = f"LOCKSWAP_{kind.upper()}"
    assert lockswap("run", f"--{kind}", "glibc", "--", "printenv", variable).stdout == "glibc\n"
    assert f"--{kind}: {variable}" in lockswap("run", f"--{kind}", "mcs", "true", status=125).stderr
    assert f"{kind} backends (--{kind}, {variable})\n  adaptive " in lockswap("list").stdout
