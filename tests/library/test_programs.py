"""Unmodified programs that break other interposers must give the same results as on glibc.

Each function takes a way to run a command under the locks being tested, and returns its results.
"""

import re
import socket
import subprocess
import time
from contextlib import contextmanager

import pytest

from harness import CLEAN, DEFAULTS, EVERY, ROOT, SAMPLES, TIME_LIMIT, run

pytestmark = pytest.mark.extended

RECORDS = "".join(f"key{number:04}\nvalue{number}\n" for number in range(500))


class Runner:
    def __init__(self, choice, folder):
        self.choice = choice
        self.folder = folder
        self.environment = CLEAN
        if choice:
            self.environment = choice.preloaded(LOCKSWAP_VERBOSE="1", LOCKSWAP_NUMA_NODES="auto")

    def check_in_force(self, errors):
        assert self.choice.banner() in errors if self.choice else "lockswap" not in errors
        assert "lockswap: warning" not in errors and "ld.so" not in errors

    def __call__(self, command, *more, input="", **variables):
        result = run([*command.split(), *more], self.environment | variables, input,
                     cwd=self.folder)
        self.check_in_force(result.stderr)
        return result.stdout


def sqlite3(runner):
    return runner("sqlite3 test.db", input="""
        pragma threads = 2;
        create table numbers as with recursive n(i) as
            (select 1 union all select i + 1 from n where i < 50000) select i, i * i % 977 r from n;
        create index by_remainder on numbers(r);
        select count(*), sum(r), count(distinct r) from numbers;
        pragma integrity_check;""")


def node(runner):
    return runner("node", SAMPLES / "workers.js")


def java(runner):
    return runner("java -Xshare:auto -XX:TieredStopAtLevel=1", SAMPLES / "Waits.java")


def python_waits(runner):
    return runner("/usr/bin/python3", SAMPLES / "waits.py")


def openssl(runner):
    return runner("/usr/bin/python3", ROOT / "bench" / "openssl_contexts.py", "2")


def kyoto_cabinet(runner):
    return runner("kchashtest wicked -th 4 -it 1 -bnum 5000 w.kch 2000").split()[-1]


def rocksdb(runner):
    output = runner("db_bench --db=db --threads=2 --num=100 --reads=5000 --disable_wal=1 "
                    "--inplace_update_support=1 --inplace_update_num_locks=1 "
                    "--allow_concurrent_memtable_write=0 --benchmarks=fillseq,readrandom")
    return re.search(r"\d+ of \d+ found", output).group()


def with_jemalloc(runner, order):
    preload = order.format(runner.environment.get("LD_PRELOAD", "")).strip()
    return runner("/usr/bin/python3", SAMPLES / "waits.py", LD_PRELOAD=preload,
                  PYTHONMALLOC="malloc", MALLOC_CONF="narenas:1,background_thread:true")


def jemalloc_before_us(runner):
    return with_jemalloc(runner, "libjemalloc.so.2 {}")


def jemalloc_after_us(runner):
    return with_jemalloc(runner, "{} libjemalloc.so.2")


def lmdb(runner):
    runner("mdb_load -T -n test.mdb", input=RECORDS)
    return runner("mdb_dump -p -n test.mdb")


def berkeley_db(runner):
    runner("db5.3_load -h . -T -t btree test.db", input=RECORDS)
    return runner("db5.3_dump -p test.db")


def git(runner):
    for number in range(200):
        (runner.folder / f"file{number}").write_text(RECORDS[number:])
    isolated = {"GIT_CONFIG_GLOBAL": "/dev/null", "GIT_CONFIG_NOSYSTEM": "1"}
    for command in ("init -q", "add .", "commit -qm test", "gc -q --aggressive", "fsck"):
        runner(f"git -c user.name=test -c user.email=test@example.invalid {command}", **isolated)
    return runner("git grep --threads=4 -c value7 HEAD", **isolated)


@contextmanager
def memcached_server(runner):
    """Yields the port, which the server picks itself and writes to a file."""
    port_file = runner.folder / "port"
    server = subprocess.Popen("memcached -u root -l 127.0.0.1 -p -1 -U 0 -t 4".split(), text=True,
                              env=runner.environment | {"MEMCACHED_PORT_FILENAME": str(port_file)},
                              stderr=subprocess.PIPE)
    try:
        give_up = time.monotonic() + TIME_LIMIT
        while not port_file.exists():
            assert server.poll() is None and time.monotonic() < give_up
            time.sleep(0.01)
        yield int(port_file.read_text().split()[-1])
        assert server.poll() is None
    finally:
        server.kill()
        errors = server.communicate()[1]
    runner.check_in_force(errors)


def memcached(runner):
    with memcached_server(runner) as port:
        for test in ("set", "get"):
            runner(f"memcslap --servers=127.0.0.1:{port} --concurrency=4 --execute-number=500 "
                   f"--test={test}")
        with socket.create_connection(("127.0.0.1", port), timeout=TIME_LIMIT) as connection:
            connection.sendall(b"stats\r\nquit\r\n")
            return re.findall(r"STAT (?:cmd_[gs]et|get_hits) \d+", connection.makefile().read())


# Each with a part of the right result, so that two runs cannot agree by both doing nothing.
PROGRAMS = {
    sqlite3: "50000|",
    node: "40000",
    java: "timed out",
    python_waits: "timed out",
    openssl: "certificates loaded",
    kyoto_cabinet: "ok",
    rocksdb: "5000 of 5000 found",
    jemalloc_before_us: "timed out",
    jemalloc_after_us: "timed out",
    lmdb: "value499",
    berkeley_db: "value499",
    git: "HEAD:file199",
    memcached: "STAT get_hits 2000",
}


@pytest.fixture(scope="module", params=PROGRAMS, ids=lambda program: program.__name__)
def program_and_result(request, tmp_path_factory):
    result = request.param(Runner(None, tmp_path_factory.mktemp("glibc")))
    assert PROGRAMS[request.param] in result
    return request.param, result


@pytest.mark.parametrize("choice", EVERY, ids=str)
def test_the_result_is_the_same_as_on_glibc(program_and_result, choice, tmp_path):
    program, expected = program_and_result
    assert program(Runner(choice, tmp_path)) == expected


@pytest.mark.parametrize("command", [
    *(f"/usr/bin/python3 threads.py {name}"
      for name in ("numpy", "sha256", "sha1", "sqlite", "futures", "queues")),
    "node stat.js", "java Pool.java", "ruby queue.rb"])
def test_an_everyday_program_has_the_same_result_on_the_defaults(command):
    results = [Runner(choice, ROOT / "bench" / "programs")(command, "10")
               for choice in (None, DEFAULTS)]
    assert int(results[0]) > 0 and results[0] == results[1]
