"""The suites on a real kernel with 16 processors and two NUMA nodes, under emulation."""

import platform
import re
import shlex

import pytest

from harness import BUILD, DEFAULTS, REGISTRY, ROOT, TIME_LIMIT, check_suite_passed, pair_up, run

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64",
                                reason="the guest is x86-64, and runs this machine's programs")

IN_GUEST = ROOT / "scripts" / "in-guest"
PROGRAMS = BUILD / "tests"
GUEST_TIME_LIMIT = 900  # seconds for all jobs; a test that hangs is ended sooner, by its suite
NUMA_RWLOCKS, NUMA_MUTEXES = (
    [backend["name"] for backend in REGISTRY[kind] if backend["uses_topology"]]
    for kind in ("rwlock", "mutex"))
NUMA = pair_up(NUMA_RWLOCKS, NUMA_MUTEXES)


def left_out(choice):
    """Emulation is slow, so no run repeats another. With another mutex than the default, the other
    kinds are glibc's own. And once each rwlock has been in a pair, they come round again."""
    patterns = []
    if choice in NUMA:
        patterns += ["semaphore::*", "barrier::*", "spinlock::*", "other_kinds::*"]
    if choice in NUMA[len(NUMA_RWLOCKS):]:
        patterns += ["rwlock::*", "invariant::*rwlock*", "handover::*", "pool::*"]
    return patterns


def suite_job(suite, choice):
    return pytest.param(["env", "COARSE_PROCESSOR_TIME=1", *choice.assignments(),
                         PROGRAMS / f"standalone-{suite}", *left_out(choice)],
                        id=f"{suite}-{choice}")


@pytest.fixture(scope="module")
def guest(request):
    """Runs the `job` of every selected test, in one boot."""
    script = ""
    for item in request.session.items:
        if "job_output" in item.fixturenames:
            command = shlex.join(map(str, item.callspec.params["job"]))
            name = shlex.quote(item.name)
            script += f"echo begin {name}; {command}; echo end {name} $?\n"
    return run([IN_GUEST, "--processors", 16, "--time-limit", GUEST_TIME_LIMIT, "sh", "-c", script],
               status=None, time_limit=GUEST_TIME_LIMIT + TIME_LIMIT)


@pytest.fixture
def job_output(request, guest, job):
    """Returns a function that checks that this test's job succeeded, and returns what it printed.
    So a job that fails is a failure of its test, and not an error in a fixture."""
    def checked():
        _, began, rest = guest.stdout.partition(f"begin {request.node.name}\n")
        output, ended, rest = rest.partition(f"end {request.node.name} ")
        assert began, f"the guest did not get as far as {job}\n{guest.stderr}"
        assert ended, f"{job} did not end\n{output}\n{guest.stderr}"
        assert rest.split()[0] == "0", f"{job}\n{output}"
        return output

    return checked


@pytest.mark.parametrize("job", [["sh", "-c", "nproc; cat /sys/devices/system/node/node*/cpulist"]],
                         ids=["sysfs"])
def test_the_guest_has_16_processors_on_two_nodes(job_output):
    assert job_output().split() == ["16", "0-7", "8-15"]


@pytest.mark.parametrize("job", [
    pytest.param(["env", setting, PROGRAMS / "linked-topology"], id=setting)
    for setting in (f"LOCKSWAP_RWLOCK={NUMA_RWLOCKS[0]}", f"LOCKSWAP_MUTEX={NUMA_MUTEXES[0]}")])
def test_the_library_finds_each_processor_on_its_node(job_output):
    assert job_output().splitlines() == [
        "16 processors, 2 nodes", *(f"processor {cpu}, node {cpu // 8}" for cpu in range(16))]


@pytest.mark.parametrize("job", [suite_job(suite, choice) for choice in (DEFAULTS, *NUMA)
                                 for suite in ("contract", "stress")])
def test_a_suite_in_the_guest(job_output):
    check_suite_passed(job_output())


def test_the_script_passes_on_arguments_output_and_status_but_no_write(tmp_path):
    (tmp_path / "file").write_text("from the host\n")
    result = run([IN_GUEST, "--processors", 2, "sh", "-c",
                  'nproc; ls /sys/class/net; cat file; echo "$0" >file; cat file >&2; exit 3',
                  "it's  $one word"], status=3, cwd=tmp_path)
    assert result.stdout == "2\nlo\nfrom the host\nit's  $one word\n"
    assert (tmp_path / "file").read_text() == "from the host\n"


def test_the_script_ends_the_guest_at_the_time_limit():
    result = run([IN_GUEST, "--time-limit", 1, "sleep", "infinity"], status=124)
    assert "still running after 1 s" in result.stderr


@pytest.mark.parametrize("arguments, complaint", [
    ([], "no command"), (["--processors"], "needs a value"), (["--cores", 2], "unknown option"),
    (["--processors", 3, "true"], "even number"), (["--time-limit", 0, "true"], "whole seconds")])
def test_the_script_refuses_bad_arguments(arguments, complaint):
    assert re.fullmatch(f"in-guest: .*{complaint}.*\n",
                        run([IN_GUEST, *arguments], status=125).stderr)
