"""`lockswap waits`."""

import dataclasses
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import CLEAN, COMMAND, OURS, await_true, extended, lockswap, run
from lockswap_cli.errors import Failure
from lockswap_cli.live import layouts, waits
from lockswap_cli.live.observer import Observer
from lockswap_cli.live.space import Space, plain_names
from profiles import preloaded
from scenes import EVERY_KIND, STUCK, awaited, is_at_rest, scene, waits_of

ON_80_COLUMNS = CLEAN | {"COLUMNS": "80"}
BOTH = [pytest.param(CLEAN, id="glibc"), pytest.param(preloaded(), id="defaults")]

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="it needs root")


def one_screen(*arguments, status=0):
    shown = lockswap("waits", *arguments, env=ON_80_COLUMNS, status=status).stdout
    assert len(shown.splitlines()) < 24 and max(map(len, shown.splitlines())) <= 80
    assert shown.replace("\n", "").isprintable()
    return " ".join(shown.split())


@pytest.mark.parametrize("environment", [*BOTH, extended(preloaded(PROFILE="profile"))])
def test_each_kind_of_wait_is_named_with_its_holder(environment):
    with scene("kinds", environment) as process:
        found, shown = waits_of(process.pid), one_screen(process.pid)
        everything = lockswap("waits", "--details", process.pid).stdout
    assert awaited(found) == EVERY_KIND and found["deadlocks"] == []
    assert [one["name"] for one in found["threads"] if one["has_time_limit"]] == ["timed"]
    assert found["named"]["plain"]["callers"] == ["take"]
    assert "7 threads wait for 5 locks. No deadlock" in shown and "1 thread on 1 condvar" in shown
    assert "a read lock does not record which threads hold it" in everything
    assert "(?[31m)??)" in everything.replace("\ufffd", "?")


def test_glibcs_objects_are_told_by_their_memory_if_its_functions_have_no_names(monkeypatch):
    monkeypatch.setattr(layouts, "hint_in", lambda frames: "")
    with scene("kinds") as process:
        found = dataclasses.asdict(waits.look(Observer(Space(process.pid))))
    assert awaited(found) == EVERY_KIND | {"barrier": ("futex", "phase+0x4", "", None)}


@pytest.mark.parametrize("environment", BOTH)
@pytest.mark.parametrize("name, members, words", [
    ("deadlock", ["first", "second"], "(first) in transfer wants mutex ledger, held by"),
    extended("rwlock-deadlock", ["first", "second"], "wants rwlock catalogue, held by"),
    extended("self", ["first"], "mutex ledger, held by itself"),
    extended("join", ["first", "child"], "(child) to end"),
])
def test_a_deadlock_comes_first_as_a_cycle(environment, name, members, words):
    with scene(name, environment) as process:
        found, shown = waits_of(process.pid, status=3), one_screen(process.pid, status=3)
    assert found["deadlocks"] == [[found["named"][member]["id"] for member in members]]
    assert shown.startswith(f"Deadlock in process {process.pid} (stuck).") and words in shown


@pytest.mark.extended
@pytest.mark.parametrize("choice", OURS[1:], ids=str)
def test_a_deadlock_is_found_on_every_named_backend(choice):
    with scene("rwlock-deadlock", choice.preloaded(), launcher=["env"]) as process:
        def look():
            return dataclasses.asdict(waits.look(Observer(Space(process.pid))))

        await_true(lambda: look()["deadlocks"])
        assert awaited(look()) == {"first": ("mutex", "ledger", "", "second"),
                                   "second": ("rwlock", "catalogue", "read", "first")}


@pytest.mark.parametrize("environment", BOTH)
@pytest.mark.parametrize("name, words", [
    ("chain", "(relay), waiting for mutex accounts in relay ends at"),
    extended("timed-cycle", "with a time limit"),
    extended("orphan", "has ended without unlocking it"),
    extended("forked", "rwlock catalogue: 1 thread waits held by {pid} (stuck), asleep in"),
    extended("idle", "no thread is asleep for a mutex or a rwlock"),
])
def test_what_is_no_deadlock_is_explained(environment, name, words):
    with scene(name, environment) as process:
        assert words.format(pid=process.probe) in one_screen(process.probe)


def test_a_cycle_whose_threads_have_run_meanwhile_is_no_deadlock(monkeypatch):
    switches = iter(range(10**6))
    facts_of = waits.facts_of
    monkeypatch.setattr(waits, "facts_of",
                        lambda *ids: facts_of(*ids)._replace(switches=next(switches)))
    with scene("deadlock") as process:
        assert waits.look(Observer(Space(process.pid))).deadlocks == []


@pytest.mark.extended
@pytest.mark.parametrize("environment", BOTH)
def test_a_busy_process_whose_threads_come_and_go_is_never_called_deadlocked(environment):
    with scene("busy", environment) as process:
        observer = Observer(Space(process.pid))
        assert not any(waits.look(observer, count % 10 == 0).deadlocks for count in range(200))
        assert process.poll() is None


def test_the_process_does_not_run_because_of_it():
    def statuses():
        return [path.read_bytes() for path in Path(f"/proc/{process.pid}").glob("task/*/status")]

    with scene("deadlock") as process:
        before = statuses()
        waits_of(process.pid, status=3)
        assert statuses() == before


@pytest.mark.parametrize("environment", BOTH)
def test_stacks_are_added_and_the_process_goes_on(environment):
    with scene("kinds", environment) as process:
        result = lockswap("waits", "--stacks", "--details", process.pid)
        await_true(lambda: is_at_rest(process.pid))
        assert awaited(waits_of(process.pid)) == EVERY_KIND
    assert process.returncode == 0 and "pauses the process for a moment" in result.stderr
    for words in ("  main (", "take (stuck.c:", "mutex_lock"):
        assert words in result.stdout


@pytest.mark.extended
def test_a_thread_that_another_debugger_has_is_reported():
    with scene("deadlock", launcher=["strace", "-f", "-o", "/dev/null"]) as process:
        await_true(lambda: is_at_rest(process.probe))
        result = lockswap("waits", "--stacks", process.probe, status=3)
    assert "another debugger has it" in result.stderr and "transfer (stuck.c:" in result.stdout


@pytest.mark.parametrize("environment", BOTH)
def test_a_lock_that_holds_nonsense_is_said_to(environment):
    with scene("chain", environment) as process:
        process.stdin.write(b"\n")
        await_true(lambda: "its memory makes no sense" in one_screen(process.pid))


@pytest.mark.extended
@pytest.mark.parametrize("environment", BOTH)
def test_five_thousand_waiters_fit_one_screen(environment):
    with scene("crowd", environment) as process:
        assert "and 4,997 more in take" in one_screen(process.pid)


@needs_root
@pytest.mark.extended
@pytest.mark.parametrize("environment", BOTH)
def test_a_process_with_its_own_ids_and_files(environment):
    Path("hidden").mkdir()
    inside = f'mount -t tmpfs none hidden && cp {STUCK} hidden && exec hidden/stuck "$1"'
    unshare = ["unshare", "--pid", "--mount-proc", "--fork"]
    if run([*unshare, "true"], status=None).returncode:
        pytest.skip("no namespaces can be made here")
    with scene("rwlock-deadlock", environment, [*unshare, "sh", "-c", inside]) as process:
        pid, = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        await_true(lambda: is_at_rest(pid))
        found = waits_of(pid, "--stacks", status=3)
    assert process.probe == 1
    assert awaited(found)["second"] == ("rwlock", "catalogue", "read", "first")
    assert "browse" in [frame["function"] for frame in found["named"]["second"]["stack"]]


@pytest.mark.extended
def test_a_stripped_program_that_has_been_removed_has_addresses_for_names():
    run(["strip", "-o", "bare", STUCK])
    with scene("deadlock", program="./bare") as process:
        os.unlink("bare")
        assert "wants mutex at 0x" in one_screen(process.pid, status=3)


@needs_root
def test_without_permission_it_says_what_is_needed():
    with scene("idle") as process:
        os.seteuid(65534)
        try:
            with pytest.raises(Failure, match="debugger's permission.*ptrace_scope"):
                Space(process.pid)
        finally:
            os.seteuid(0)


def test_a_process_that_has_gone_gets_a_clear_message():
    assert "no running process" in lockswap("waits", "999999999", status=125).stderr
    assert "not a process id" in lockswap("waits", "nginx", status=2).stderr
    with scene("idle") as process:
        observer = Observer(Space(process.pid))
    with pytest.raises(Failure, match="has ended"):
        waits.look(observer)


def test_the_id_of_a_thread_stands_for_its_process():
    with scene("idle") as process:
        thread, = set(os.listdir(f"/proc/{process.pid}/task")) - {str(process.pid)}
        assert waits_of(thread)["pid"] == process.pid != int(thread)


@pytest.mark.skipif(not shutil.which("c++filt"), reason="it needs binutils")
def test_cxx_names_lose_their_parameters_and_template_arguments():
    mangled = "_ZN5store5TableISt6vectorIiSaIiEEE6insertEi"
    assert plain_names({mangled, "plain", "_Z\n1"}) == {mangled: "store::Table::insert"}


def test_it_needs_no_package_of_pythons():
    with scene("idle") as process:
        subprocess.run(["/usr/bin/python3", "-S", COMMAND, "waits", str(process.pid)], check=True)
