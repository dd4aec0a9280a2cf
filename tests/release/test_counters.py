"""`lockswap compare` on live counters, beside a bare `perf stat`.

The machine is qemu's aarch64, whose PMU counts cycles and instructions exactly. With one processor
and two cycles to an instruction, the true IPC is a half.
"""

import base64
import csv
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import BUILD, ROOT, lockswap, run

GUESTS = BUILD / "counters"
PERFS = {"bookworm": (6, 1), "trixie-backports": (6, 13)}  # and the least version of each
GUEST_TIME_LIMIT = 600
LAUNCHER_INSTRUCTIONS = 2e6  # at most; the server's start and stop are each 20 times that
OPERATIONS = 200000


def boot(suite, folder):
    ours = folder / "ours"
    for name in ("scripts", "config"):
        shutil.copytree(ROOT / name, ours / "lockswap" / name)
    (ours / "lockswap" / "build").mkdir()
    for name in ("liblockswap.so", "lockswap-launch", "tests/probes/counted_work"):
        shutil.copy(BUILD / "aarch64" / name, ours / "lockswap" / "build")
    shutil.copy(Path(__file__).with_name("counters_guest.sh"), ours / "init")
    for tree in (GUESTS / suite, ours):
        run(["sh", "-c", 'find . -path ./usr/share/doc -prune -o -print | '
             'cpio --quiet -o -H newc -R 0:0 >>"$0"', folder / "initrd"], cwd=tree)
    kernel, = GUESTS.glob("kernel/boot/vmlinuz-*")
    console = run(["qemu-system-aarch64", "-nodefaults", "-display", "none", "-no-reboot",
                   "-machine", "virt", "-cpu", "neoverse-n1", "-m", "2G", "-serial", "stdio",
                   "-icount", "shift=1,sleep=off", "-kernel", kernel, "-initrd", folder / "initrd",
                   "-append", "console=ttyAMA0 quiet panic=-1 cryptomgr.notests"],
                  time_limit=GUEST_TIME_LIMIT).stdout
    (folder / "initrd").unlink()
    assert "results end" in console, console[-4000:]
    (folder / "results.tgz").write_bytes(base64.b64decode(
        console.partition("results begin")[2].partition("results end")[0]))
    run(["tar", "-xzf", "results.tgz"], cwd=folder)
    return folder


@pytest.fixture(scope="module")
def guests(tmp_path_factory):
    with ThreadPoolExecutor() as pool:
        return {suite: pool.submit(boot, suite, tmp_path_factory.mktemp(suite)) for suite in PERFS}


@pytest.fixture(params=PERFS)
def results(request, guests, monkeypatch):
    monkeypatch.chdir(guests[request.param].result())
    print(Path("log").read_text())
    version = Path("version").read_text().split()[-1].split(".")
    assert tuple(map(int, version[:2])) >= PERFS[request.param]


def bare(name):
    line, = (line for line in Path(name).read_text().splitlines() if ";instructions" in line)
    return int(line.partition(";")[0])


def rows_in(name):
    with open(name) as table:
        return list(csv.DictReader(table))


@pytest.mark.parametrize("ours, theirs", [("program", "bare"), ("server", "bare"),
                                          ("user", "bare-user")])
def test_the_instructions_are_those_that_perf_counts_by_itself(results, ours, theirs):
    counts = [counter["value"]
              for sample in json.loads(Path(f"{ours}.json").read_text())["studies"][0]["samples"]
              for counter in sample["counters"]
              if sample["contender"] == "glibc" and counter["event"].startswith("instructions")]
    assert len(counts) == 2 and bare(theirs) > 5 * LAUNCHER_INSTRUCTIONS
    assert counts == pytest.approx([bare(theirs)] * 2, abs=LAUNCHER_INSTRUCTIONS)


def test_ipc_is_right_for_each_scope_and_the_cost_of_an_operation_too(results):
    glibc, ours = rows_in("program.csv")
    scopes = rows_in("scopes.csv")[0]
    ipcs = [glibc["ipc"], ours["ipc"], scopes["ipc_u"], scopes["ipc_k"]]
    assert list(map(float, ipcs)) == pytest.approx([0.5] * 4, abs=0.005)
    assert float(glibc["instructions_per_operation"]) * OPERATIONS == pytest.approx(
        bare("bare"), abs=LAUNCHER_INSTRUCTIONS)


def test_an_event_that_the_machine_does_not_count_has_a_note_and_no_figure(results):
    shown = lockswap("report", "program.json").stdout
    assert "n/a for L1-dcache-loads" in shown and "L1 miss" not in shown
    assert not rows_in("program.csv")[0].get("l1_misses")
    note, = json.loads(Path("unsupported.json").read_text())["notes"]
    assert note.startswith("n/a for node-loads: this machine does not count")
