"""What a profile says of waits: their sorts, who waits, the verdict, and a running program's."""

import contextlib
import gzip
import json
import signal
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from harness import CLEAN, COMMAND, PROBES, SAMPLES, TIME_LIMIT, lockswap, run
from lockswap_cli.frames import Frame
from lockswap_cli.profiling import raw
from lockswap_cli.profiling.advice import suggest
from lockswap_cli.profiling.model import Profile, Site
from lockswap_cli.profiling.names import is_bland, name_sites
from lockswap_cli.profiling.reading import read_profile
from lockswap_cli.profiling.verdict import outlook, verdict
from profiles import KNOWN_LOCKS, preloaded, read, site

KNOWN_WAITS = PROBES / "known_waits"
LONG_WAIT = 0.01  # the probe's are three times that

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")


@pytest.fixture(scope="module", params=["glibc", "adaptive"])
def recorded(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("waits") / "profile"
    run([KNOWN_WAITS], preloaded(PROFILE=path, MUTEX=request.param))
    return request.param, path, {row.name: row for row in read_profile(str(path)).sites}


def test_every_kind_is_counted(recorded):
    backend, _, sites = recorded
    assert {name: (sites[name].kind, sites[name].backend, sites[name].acquisitions,
                   sites[name].failed, sites[name].signals)
            for name in ("work_arrived", "tickets", "ping", "phase", "counter_guard")} == {
        "work_arrived": ("condvar", backend, 1, 0, 1), "tickets": ("semaphore", backend, 1, 1, 0),
        "ping": ("semaphore", backend, 2000, 0, 0), "phase": ("barrier", backend, 2, 0, 0),
        "counter_guard": ("spinlock", backend, 2, 0, 0)}
    assert sites["phase"].contended == 1
    assert [sites[name].bound_by for name in ("work_arrived", "shared_event")] == [
        "setting", "process-shared"]
    assert {"known_waits: first_tenant", "known_waits: second_tenant"} <= sites.keys()


def test_cpu_time_blocking_and_idle_waits_are_kept_apart(recorded):
    backend, _, sites = recorded
    for name, sort in {"mutex in first_use": "blocked", "work_arrived": "idle", "tickets": "idle",
                       "phase": "idle", "counter_guard": "cpu"}.items():
        times = {other: getattr(sites[name], f"{other}_seconds")
                 for other in ("cpu", "blocked", "idle")}
        assert max(times, key=times.get) == sort and times[sort] > LONG_WAIT, name
        assert min(times["blocked"], times["idle"]) == 0
    assert sites["work_arrived"].short_sleeps == 0
    assert sites["work_arrived"].cost_seconds == sites["work_arrived"].cpu_seconds
    if backend == "glibc":
        assert sites["ping"].short_sleeps + sites["pong"].short_sleeps > 0


@pytest.mark.extended
def test_the_waiter_is_shown_and_its_stack_is_folded(recorded):
    _, path, sites = recorded
    shown = lockswap("profile", "--from", path, "--folded", "stacks", "--details").stdout
    assert "100% waits in  queue_for_mutex (known_waits.c:" in shown
    stacks = dict(line.rsplit(" ", 1) for line in Path("stacks").read_text().splitlines())
    for root, end, name in [("lock waits", "worker;queue_for_mutex;mutex in first_use (mutex)",
                             "mutex in first_use"),
                            ("idle waits", "worker;await_work;work_arrived (condvar)",
                             "work_arrived")]:
        stack, = (stack for stack in stacks if stack.endswith(end))
        assert stack.startswith(root + ";")
        assert int(stacks[stack]) == pytest.approx(sites[name].wait_seconds * 1e6, rel=0.1)

    lockswap("profile", "--from", path, "--json", "saved.json")
    lockswap("profile", "--from", "saved.json", "--folded", "again", "--markdown", "table.md")
    assert Path("again").read_text() == Path("stacks").read_text()
    assert "| lock | kind | CPU | blocked | idle |" in Path("table.md").read_text()


@pytest.mark.extended
def test_the_plot_names_the_locks_and_the_sorts_of_time(recorded):
    lockswap("profile", "--from", recorded[1], "--plot", "plot.svg")
    assert {"counter_guard (spinlock)", "idle waits, s", "CPU in lock calls, s"} <= {
        *ElementTree.parse("plot.svg").getroot().itertext()}


def test_a_name_is_bland_if_it_says_only_what_kind_of_thing_it_is():
    assert all(map(is_bland, ["mutex", "m", "g_lock", "theMutex", "mtx2", "rw_lock", "LOCK"]))
    assert not any(map(is_bland, ["cache_lock", "LOCK_open", "io_mutex", "_PyRuntime"]))
    row = Site("mutex", symbol="mutex", stack=[Frame("", "uv_mutex_init"), Frame("", "init_pool")])
    name_sites([row])
    assert row.name == "mutex in init_pool"


@pytest.mark.parametrize("figures, expected, words", [
    (dict(kind="mutex", wait_seconds=0.44), "none", "will not help"),
    (dict(kind="condvar", wait_seconds=50), "none", "will not help"),
    (dict(kind="condvar", wait_seconds=50, short_sleep_seconds=0.4), "likely", "likely to help"),
    (dict(kind="semaphore", threads=1, wait_seconds=1, short_sleep_seconds=1), "likely", "likely"),
    (dict(kind="rwlock", call_seconds=0.4), "likely", "likely to help"),
    (dict(kind="rwlock", call_seconds=0.1), "small", "a small gain at most"),
    (dict(kind="mutex", call_seconds=0.1, threads=1), "none", "will not help"),
    (dict(kind="mutex", call_seconds=0.4, bound_by="robust"), "none", "will not help"),
])
def test_the_verdict_counts_only_what_a_backend_can_save(figures, expected, words):
    row = Site(**dict(backend="glibc", bound_by="setting", threads=2, acquisitions=10**6) | figures)
    whole = Profile([row], elapsed_seconds=1, cpu_seconds=1, has_every_kind=True)
    assert outlook(whole) == expected and words in verdict(whole)
    whole.elapsed_seconds = 100
    assert outlook(whole) == "none" and ("mostly idle" in verdict(whole)) == (expected != "none")


def test_a_condvar_with_no_short_sleeps_is_left_as_it_is():
    row = Site("condvar", backend="glibc", bound_by="setting", threads=2, wait_seconds=9,
               call_seconds=0.3)
    whole = Profile([row], cpu_seconds=1, has_every_kind=True)
    assert suggest(row, whole)[0] == "glibc"
    row.short_sleep_seconds = 0.3
    assert suggest(row, whole)[0] == "adaptive"


def test_a_file_of_version_1_becomes_a_current_one_when_it_is_added_to():
    Path("profile").touch(0o600)
    Path("profile").write_bytes(gzip.decompress((SAMPLES / "profile-format-1.gz").read_bytes()))
    before = read("profile")
    assert "has only mutexes and rwlocks" in lockswap("report", "profile").stdout
    assert run([KNOWN_WAITS], preloaded(PROFILE=Path.cwd() / "profile")).stderr == ""
    after = read("profile")
    assert site(after, "work_arrived")["waiters"] and after["processes"] == before["processes"] + 1
    for key in ("acquisitions", "wait_seconds", "stack"):
        assert site(after, "hot_mutex")[key] == site(before, "hot_mutex")[key]


@contextlib.contextmanager
def running():
    """Yields a function that has the probe play one more round. It has played one already."""
    with subprocess.Popen([KNOWN_WAITS], env=preloaded(PROFILE=Path.cwd() / "profile"),
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as probe:
        def play(line=b"\n"):
            probe.stdin.write(line)
            assert probe.stdout.readline() == b"ready\n"

        play(b"")
        yield play


def test_the_difference_of_two_copies_is_what_happened_between_them():
    with running() as play:
        play()
        earlier = Path("profile").read_bytes()
        play()
        window = raw.from_bytes(Path("profile").read_bytes(), "", (0.001, 1), earlier)
    sites = {row.symbol: row for row in window.sites}
    assert (sites["ping"].acquisitions, sites["work_arrived"].signals) == (2000, 1)
    assert "" not in sites  # those on the heap were used before it
    assert sites["work_arrived"].wait_seconds == pytest.approx(0.001)  # no longer than the window


@pytest.mark.extended
def test_seconds_leaves_out_the_past_and_needs_a_running_program():
    with running():
        saved = json.loads(lockswap("profile", "--from", "profile", "--seconds", "0.1", "--json",
                                    "/dev/stdout").stdout)
    assert saved["sites"] == [] and saved["elapsed_seconds"] >= 0.1
    for arguments, cause in [
            (["--from", "profile"], "no running process"), (["--", KNOWN_LOCKS], "give --from"),
            (["--from", SAMPLES / "profile-report-format-1.json"], "does not change")]:
        assert cause in lockswap("profile", "--seconds", "0.01", *arguments, status=125).stderr


@pytest.mark.extended
@pytest.mark.parametrize("ending", ["the program ends", "Ctrl-C"])
def test_watch_shows_each_stretch_until_it_is_ended(ending):
    def read_until(words):
        assert any(words in line for line in watch.stdout)

    def heed_ctrl_c():  # a shell makes its background jobs ignore it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with running() as play:
        watch = subprocess.Popen([COMMAND, "profile", "--from", "profile", "--watch", "--seconds",
                                  "0.1"], env=CLEAN, stdout=subprocess.PIPE, text=True,
                                 preexec_fn=heed_ctrl_c)
        read_until("No lock call ended")
        play()
        read_until("counter_guard")
        read_until("No lock call ended")
        if ending == "Ctrl-C":
            watch.send_signal(signal.SIGINT)
    watch.communicate(timeout=TIME_LIMIT)
    assert watch.returncode == (128 + signal.SIGINT if ending == "Ctrl-C" else 0)
