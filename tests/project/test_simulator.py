"""The simulator, with round costs whose results can be worked out by hand. Its time is not real."""

import csv
import json

import pytest

from harness import BUILD, ROOT, run

pytestmark = pytest.mark.extended

COSTS = {"hit": 0.01, "atomic": 0.01, "transfer": 100, "far_transfer": 300, "call": 0.01,
         "clock": 20, "system_call": 1000, "sleep": 10000, "wake": 2000, "fence": 20000,
         "fence_per_core": 1000, "interrupt": 5000, "cores_per_socket": 64}


def simulate(backend, cores, reads=0, hold=0, policy="spin", steps=300_000, **costs):
    output = run([BUILD / "simulator" / "simulator", backend, policy, cores, reads, hold, steps,
                  *(f"{name}={value}" for name, value in (COSTS | costs).items())]).stdout
    return json.loads(output)


def nanoseconds_each(found, count="operations"):
    return found["seconds"] * 1e9 / found[count]


def test_a_run_repeats_exactly():
    first, second = (simulate("rwlock=adaptive", 8, reads=95, policy="park") for _ in range(2))
    assert first == second and first["transfers"] > 0


def test_one_core_pays_for_its_hold_its_call_and_its_atomic():
    found = simulate("mutex=tas", 1, hold=50, call=7, atomic=20)
    assert nanoseconds_each(found) == pytest.approx(77, abs=0.5) and found["transfers"] == 0


def test_readers_that_share_no_written_line_overlap():
    found = simulate("rwlock=percpu", 16, reads=100, hold=160)
    assert nanoseconds_each(found) == pytest.approx(10, rel=0.02) and found["transfers"] == 0


@pytest.mark.parametrize("cores_per_socket, cost", [(64, 100), (1, 300)])
def test_a_line_that_all_write_makes_one_transfer_at_a_time(cores_per_socket, cost):
    found = simulate("rwlock=counter", 16, reads=100, hold=200, cores_per_socket=cores_per_socket)
    assert nanoseconds_each(found, "transfers") == pytest.approx(cost, rel=0.01)


def test_a_queue_of_sleepers_moves_at_the_speed_of_waking():
    found = simulate("mutex=ticket", 8, hold=50_000, policy="park", transfer=0.01,
                     fence=0.01, fence_per_core=0.01, interrupt=0.01)
    assert found["sleeps"] == pytest.approx(found["operations"], rel=0.1)
    assert nanoseconds_each(found) == pytest.approx(50_000 + 1000 + 10_000, rel=0.02)


def test_a_writer_to_an_unfenced_lock_pays_for_membarrier():
    cheap, dear = (simulate("rwlock=adaptive", 2, reads=99.995, call=10, fence=fence)
                   for fence in (1, 1_000_000))
    assert dear["fences"] > 0 and nanoseconds_each(dear) > 1.5 * nanoseconds_each(cheap)


def test_the_script_labels_what_it_prints_saves_and_draws(tmp_path):
    output = run(["/usr/bin/python3", ROOT / "bench" / "simulator" / "run.py", "rwlock=bravo",
                  "--cores", "1,4", "--reads", "100", "--out", tmp_path]).stdout
    assert "Simulated: rwlocks, 100% reads, park" in output
    with open(tmp_path / "simulated.csv") as table:
        one, four = (float(line["simulated_mops"]) for line in csv.DictReader(table))
    assert four == pytest.approx(4 * one, rel=0.01)
    assert (tmp_path / "simulated-rwlocks-100-reads-park.png").exists()
