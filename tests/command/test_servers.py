"""--load and --ready, in `compare`, `tune`, `profile` and `bench`."""

import json
import math
import os
import re
import shlex
import signal
import socket
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from harness import (CLEAN, COMMAND, LOCK_BENCH, ROOT, SAMPLES, TIME_LIMIT, await_true, has_ended,
                     lockswap, table_row)
from lockswap_cli.errors import Failure
from lockswap_cli.measure.server import RunningServer
from lockswap_cli.perf.tool import Perf
from lockswap_cli.results import Server
from profiles import KNOWN_LOCKS, profile, site

PYTHON = ["/usr/bin/python3", "-IS", str(SAMPLES / "pretend_server.py")]
CONTAINED = ["/usr/bin/python3", "-B", str(ROOT / "bench/programs/contained.py"), "--"]
ONCE = ("compare", "--runs", "1", "--mutex", "mcs", "--json", "results.json")


@pytest.fixture(autouse=True)
def nothing_is_left_running(in_a_scratch_folder):
    yield
    if Path("pids").exists():
        assert all(map(has_ended, Path("pids").read_text().split()))


def ask(request="0"):
    return shlex.join([*PYTHON, "ask", request])


def served(load, at_start="0", ready=ask()):
    return ["--ready", ready, "--load", load, "--", *PYTHON, "serve", at_start]


def shell(command):
    return f"os.system({command!r})"


def samples():
    return json.loads(Path("results.json").read_text())["studies"][0]["samples"]


def test_only_the_server_is_preloaded_and_the_metric_is_the_loads():
    request = "os.getenv('LOCKSWAP_MUTEX') and 300 or 100"
    result = lockswap(*ONCE, "--metric", r"^\d+$", *served(
        f"echo x$LD_PRELOAD$LOCKSWAP_MUTEX >>seen; {ask(request)}", "print(7, flush=True)",
        ready=f"echo x$LD_PRELOAD$LOCKSWAP_MUTEX >>seen; {ask()}"))
    assert table_row(result.stdout, "mutex=mcs")["speed-up"] == "3.00x"
    assert set(Path("seen").read_text().split()) == {"x"}
    assert len(Path("pids").read_text().split()) == 4
    assert lockswap("report", "results.json").stdout == result.stdout


@pytest.mark.extended
def test_cpu_time_and_counters_are_the_servers_during_the_load_alone(real_perf):
    """Each part uses a set amount of CPU time, or of pages, so nothing depends on speed."""
    touch = "bytearray(4096 * {}).count(1)".format
    child = f"os.waitpid(os.fork() or burn(0.2) or {touch(300)} or os._exit(0), 0)"
    lockswap(*ONCE, "--events", "task-clock,page-faults", *served(
        f"{ask(child)}; /usr/bin/python3 -c 'sum(range(30_000_000))'", "burn(0.5)"))
    for sample in samples():
        counts = {one["event"].split(":")[0]: one["value"] for one in sample["counters"]}
        assert 0.18 < sample["figures"]["user_seconds"] + sample["figures"]["system_seconds"] < 0.45
        assert counts["task-clock"] > 150 and 300 < counts["page-faults"] < 1100


@pytest.mark.extended
def test_the_profile_covers_the_server_during_the_load_alone(tmp_path):
    shown, saved = profile(tmp_path, *served(
        f"{KNOWN_LOCKS} loader; " + ask(shell(f"{KNOWN_LOCKS} crash")),
        shell(f"{KNOWN_LOCKS} family")))
    assert site(saved, "hot_mutex")["acquisitions"] == 5 and "during the load" in shown
    assert not any("cold_mutex" in row["name"] for row in saved["sites"])


@pytest.mark.extended
def test_tune_finds_the_lowest_latency_of_a_server():
    request = (f"os.getenv('LOCKSWAP_PROFILE') and {shell(f'{LOCK_BENCH} rwlock seconds=0.2')} or "
               "('=bravo' in os.getenv('LOCKSWAP_RULES', '') and 10 or 90)")
    text = lockswap("tune", "--metric", r"\d+", "--lower-is-better", *served(ask(request))).stdout
    assert "The winner is bravo" in text and "speed" not in text
    assert re.search(r"0\.11\d? times the .* of glibc", text)


DETACH = "os.fork() and os._exit(0) or os.setsid() or open('pids', 'a').write(f'{os.getpid()} ')"


@pytest.mark.extended
@pytest.mark.parametrize("subcommand", [ONCE, ("profile",), ("tune",)], ids=lambda words: words[0])
@pytest.mark.parametrize("arguments, message", [
    (served("true", "sys.exit('port in use')"),
     "ended before it was ready, exit status 1\n    | port in use"),
    (["--ready-timeout", "0.2", *served("true", ready="sleep 900")], "not ready within 0.2 s"),
    (served("sleep 900", DETACH), "it daemonised"),
], ids=["dies", "never ready", "daemonises"])
def test_a_server_that_cannot_be_used_is_named_at_once(subcommand, arguments, message):
    assert message in lockswap(*subcommand, *arguments, status=1).stderr


@pytest.mark.extended
@pytest.mark.parametrize("rest", ["", " || sleep 900"], ids=["load fails", "load hangs"])
def test_a_crash_during_the_load_fails_that_contender(rest):
    output = lockswap(*ONCE, *served(ask("os.getenv('LOCKSWAP_MUTEX') and os.abort()") + rest),
                      status=1).stdout
    assert "mutex=mcs: the server ended during the load, killed by SIGABRT" in output


@pytest.mark.extended
def test_a_load_that_fails_or_a_check_that_cannot_run_is_not_blamed_on_the_server():
    assert "the load failed, exit status 3\n    | no table" in lockswap(
        *ONCE, *served("echo no table; exit 3"), status=1).stderr
    assert "--ready cannot be run" in lockswap(*ONCE, *served("true", ready="no-such-check"),
                                               status=127).stderr


@pytest.mark.extended
def test_a_server_that_cannot_reach_our_files_is_still_seen_but_cannot_be_profiled():
    options = ["--ready", ask(), "--load", ask(), "--", "env", "-u", "LOCKSWAP_WITNESS", "-u",
               "LOCKSWAP_PROFILE", "LOCKSWAP_WRONG=1", *PYTHON, "serve"]
    result = lockswap(*ONCE, *options)
    assert "mutex" in samples()[1]["reached"] and "not measured" not in result.stderr
    assert result.stdout.count("In the server, the library said: warning:") == 1
    assert "no process of the server writes" in lockswap("profile", *options, status=125).stderr


def test_the_server_is_ended_even_if_the_launcher_is_killed():
    errors = lockswap("profile", *served(ask("os.kill(os.getppid(), 9)")), status=1).stderr
    assert "the launcher ended early" in errors
    await_true(lambda: has_ended(Path("pids").read_text().strip()))


def test_a_process_that_may_not_be_killed_is_named_and_not_waited_for(monkeypatch):
    def refuse(*_):
        raise PermissionError

    os.mkfifo("fifo")
    supervisor = SimpleNamespace(stop_requests=0, deadline=math.inf)
    server = RunningServer(["sh", "-c", "cat fifo; :"], "", Server("", stop_seconds=0), supervisor,
                           Perf(), Path.cwd(), None)
    await_true(server.processes)
    with monkeypatch.context() as patch, pytest.raises(Failure, match="belongs to another user"):
        patch.setattr(os, "kill", refuse)
        server.stop()
    server.stop()
    assert not server.processes()


STUBBORN = ("__import__('signal').signal(15, lambda *_: open('told', 'w').close()) or " +
            shell("trap '' TERM; setsid sleep 900 & echo $! >>pids"))


def test_sigterm_comes_first_and_sigkill_ends_what_is_left():
    errors = lockswap("profile", "--stop-timeout", "0.3", *served("true", STUBBORN)).stderr
    assert Path("told").exists() and "got SIGKILL" in errors


@pytest.mark.extended
@pytest.mark.parametrize("subcommand", [ONCE, ("profile",)], ids=lambda words: words[0])
@pytest.mark.parametrize("stage", ["ready", "load"])
def test_ctrl_c_stops_the_server_and_a_second_does_not_wait_for_it(subcommand, stage):
    hang = f"{ask()} && echo $$ >>pids && touch hanging && exec sleep 900"
    arguments = served(hang, STUBBORN) if stage == "load" else served("true", STUBBORN, ready=hang)
    with subprocess.Popen([COMMAND, *subcommand, "--stop-timeout", "900", *arguments], env=CLEAN,
                          stderr=subprocess.PIPE, text=True) as process:
        for sign in ("hanging", "told"):
            await_true(Path(sign).exists)
            process.send_signal(signal.SIGINT)
        assert "interrupted by SIGINT" in process.communicate(timeout=TIME_LIMIT)[1]
    assert process.returncode == 128 + signal.SIGINT


@pytest.mark.extended
def test_an_experiment_may_have_a_server():
    Path("own.ini").write_text(f"""[server]
        command = {shlex.join(PYTHON)} serve
        ready = {ask()}
        load = {ask("os.getenv('LOCKSWAP_MUTEX') and {threads} or 12")}
        threads = 3
        metric = \\d+
        lower_is_better = yes""".replace("        ", ""))
    output = lockswap("bench", "own.ini", "--runs", "1", "--csv", "own.csv").stdout
    assert table_row(output, "rwlock=adaptive mutex=adaptive")["speed-up"] == "4.00x"


@pytest.mark.parametrize("printed, shown", [("812.00us", "812 us"), ("31.50ms", "31.5 ms"),
                                            ("1.25s ", "1.25 s")])
def test_the_99th_percentile_of_wrk_is_shown(printed, shown):
    Path("wrk").write_text("  Latency Distribution\n     50%    1.00us\n     75%    2.00us\n"
                           f"     90%    3.00us\n     99%  {printed:>8}\n  9 requests in 2s\n")
    assert table_row(lockswap(*ONCE, *served("cat wrk")).stdout, "mutex=mcs")["p99"] == shown


@pytest.mark.extended
def test_a_web_service_is_measured_as_in_a_container():
    web = ["env", f"PORT={free_port()}", "SECONDS_OF_LOAD=1", "sh",
           str(ROOT / "bench/programs/web.sh")]
    lockswap("compare", "--runs", "1", "--mutex", "adaptive", "--json", "results.json",
             "--metric", r"Requests/sec: +([\d.]+)", "--ready", shlex.join([*web, "ready"]),
             "--load", shlex.join([*web, "load"]), "--", *CONTAINED, *web, "gunicorn")
    assert all(sample["figures"]["latency_p99_ns"] > 0 for sample in samples())


@pytest.mark.parametrize("ending, status", [("exit 3", 3), ("kill -ABRT $$", -signal.SIGABRT)])
def test_a_contained_command_has_a_filter_and_its_own_status(ending, status):
    result = subprocess.run([*CONTAINED, "sh", "-c", f"ulimit -c 0; cat /proc/$$/status; {ending}"],
                            capture_output=True, text=True, timeout=TIME_LIMIT)
    assert "Seccomp:\t2" in result.stdout and result.returncode == status


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def real_server(name, port):
    if name == "memcached":
        return ["--ready", f"memcping --servers=127.0.0.1:{port}", "--load",
                f"memcslap --servers=127.0.0.1:{port} --concurrency=2 --test=set "
                "--execute-number=2000", "--", "memcached", "-u", "root", "-l", "127.0.0.1", "-p",
                str(port), "-U", "0"]
    script = ["env", f"PORT={port}", "SECONDS_OF_LOAD=1", "sh",
              str(ROOT / "bench/programs/mariadb.sh")]
    subprocess.run([*script, "prepare"], check=True, capture_output=True, timeout=TIME_LIMIT)
    return ["--ready", shlex.join([*script, "ready"]), "--load", shlex.join([*script, "load"]),
            "--", *script, "serve"]


@pytest.mark.extended
@pytest.mark.parametrize("name", ["memcached", "mariadbd"])
def test_real_servers(name, tmp_path):
    port = free_port()
    options = real_server(name, port)
    result = lockswap("compare", "--runs", "1", "--rwlock", "adaptive", "--mutex", "adaptive",
                      "--json", "results.json", *options)
    assert "not measured" not in result.stderr and "SIGKILL" not in result.stdout
    assert all(sample["figures"]["user_seconds"] + sample["figures"]["system_seconds"] > 0
               for sample in samples())
    libraries = {row["library"] for row in profile(tmp_path, *options)[1]["sites"]}
    assert name in libraries and not libraries & {"sysbench", "memcslap"}
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))
