"""The simulator, with round costs whose results can be worked out by hand. Its time is not real."""

import pytest

from harness import run
from simulated import COSTS, FREE_TRANSFERS, command_for, nanoseconds_each, simulate

pytestmark = pytest.mark.extended


def test_a_seed_repeats_a_run_exactly_and_another_changes_it():
    first, again, other = (simulate("rwlock=glibc", 8, reads=50, outside=500, seed=seed)
                           for seed in (1, 1, 2))
    assert first == again and first["transfers"] > 0
    assert other != first
    assert nanoseconds_each(other) == pytest.approx(nanoseconds_each(first), rel=0.2)


def test_one_core_pays_for_its_hold_its_call_and_its_atomic():
    found = simulate("mutex=tas", 1, hold=50, call=7, atomic=20)
    assert nanoseconds_each(found) == pytest.approx(77, abs=0.5) and found["transfers"] == 0


def test_work_outside_takes_its_average_time_and_overlaps():
    alone = simulate("mutex=tas", 1, hold=100, outside=900)
    assert nanoseconds_each(alone) == pytest.approx(1000, rel=0.02)
    four = simulate("mutex=tas", 4, outside=100_000)
    assert nanoseconds_each(four) == pytest.approx(25_000, rel=0.05)


def test_every_line_of_data_moves_with_the_lock():
    one, five = (simulate("mutex=published-mcs", 4, hold=1000, lines=lines) for lines in (1, 5))
    assert nanoseconds_each(five) - nanoseconds_each(one) == pytest.approx(4 * 100, abs=20)


def test_some_threads_may_only_write_and_a_write_may_take_longer_than_a_read():
    reader, writer = (simulate("rwlock=counter", 1, reads=100, hold=50, write_inside=700,
                               writers=writers) for writers in (0, 1))
    assert nanoseconds_each(reader) == pytest.approx(50, abs=1)
    assert nanoseconds_each(writer) == pytest.approx(700, abs=1)


@pytest.mark.parametrize("backend, reads, accesses", [("mutex=tas", 0, 4),
                                                      ("rwlock=counter", 100, 2)])
def test_the_pthread_layer_reads_the_header_twice_and_a_writer_writes_it_twice(backend, reads,
                                                                               accesses):
    bare, layered = (simulate(backend, 1, reads, hit=10, bare=bare) for bare in (1, 0))
    assert nanoseconds_each(layered) - nanoseconds_each(bare) == pytest.approx(10 * accesses, abs=1)


@pytest.mark.parametrize("backend, bare, extra", [("mutex=tas", 0, 30), ("mutex=tas", 1, 0),
                                                  ("mutex=adaptive", 0, 0), ("mutex=glibc", 0, 0)])
def test_only_a_named_backend_pays_for_its_route(backend, bare, extra):
    free, charged = (simulate(backend, 1, bare=bare, named_call=cost) for cost in (0, 30))
    assert nanoseconds_each(charged) - nanoseconds_each(free) == pytest.approx(extra, abs=0.1)


def test_readers_that_share_no_written_line_overlap():
    found = simulate("rwlock=percpu", 16, reads=100, hold=160)
    assert nanoseconds_each(found) == pytest.approx(10, rel=0.02) and found["transfers"] == 0


def time_of_a_transfer(cores, **shape):
    """Readers of `counter` all write one line, and keep it busy."""
    found = simulate("rwlock=counter", cores, reads=100, middle_transfer=200, **shape)
    return nanoseconds_each(found, "transfers")


@pytest.mark.parametrize("shape, cost", [({}, 100), ({"cores_per_group": 1}, 200),
                                         ({"cores_per_socket": 1}, 300)])
def test_a_line_that_all_write_makes_one_transfer_at_a_time_costed_by_distance(shape, cost):
    assert time_of_a_transfer(16, **shape) == pytest.approx(cost, rel=0.01)


def test_cores_beyond_the_last_socket_start_again_at_the_first():
    assert time_of_a_transfer(16, cores_per_socket=1, sockets=1) == pytest.approx(100, rel=0.01)


def test_reads_of_a_shared_line_overlap():
    """All the waiters for a ticket lock read its line after each release."""
    def hand_over(cores, shared_read):
        return nanoseconds_each(simulate("mutex=ticket", cores, hold=5000, lines=0, turns=10,
                                         shared_read=shared_read)) - 5000

    assert hand_over(32, shared_read=100) > 31 / 2 * 100  # the next is halfway, on average
    assert hand_over(32, shared_read=0.01) < 5 * 100


def test_the_misses_of_a_scan_overlap_and_no_others_do():
    def longest_wait(overlapping):
        return simulate("rwlock=tl-biased", 32, reads=99, outside=1_000_000,
                        overlapping_misses=overlapping)["longest_wait"] * 1e9

    assert longest_wait(1) > 31 * 100 > 2 * longest_wait(10)
    assert (simulate("mutex=mcs", 8, lines=4, overlapping_misses=10) ==
            simulate("mutex=mcs", 8, lines=4))


def test_under_a_fair_lock_shares_are_even_and_a_thread_waits_for_each_other_once():
    found = simulate("mutex=published-mcs", 8, hold=10_000, **FREE_TRANSFERS)
    assert found["least_share"] > 0.97 and not found["cut_short"]
    assert found["longest_wait"] * 1e9 == pytest.approx(7 * 10_000, rel=0.02)
    assert found["busy_cores"] == 8


def test_a_thread_that_never_gets_the_lock_has_no_share_and_waits_for_the_whole_run():
    """The holder has the lock again before a waiter can look."""
    found = simulate("mutex=tas", 2, hold=1000, most_steps=200_000)
    assert found["least_share"] == 0 and found["cut_short"]
    assert found["longest_wait"] == pytest.approx(found["seconds"], rel=0.01)


def test_a_run_goes_on_until_every_thread_has_had_its_turns_or_is_cut_short():
    whole, cut = (simulate("mutex=published-mcs", 8, steps=1000, turns=500, most_steps=most)
                  for most in (10_000_000, 10_000))
    assert whole["operations"] == pytest.approx(8 * 500, rel=0.01) and not whole["cut_short"]
    assert cut["steps"] == pytest.approx(10_000, rel=0.01) and cut["cut_short"]


def test_skipping_a_long_spin_does_not_change_the_time_of_a_hand_over():
    short, long = (simulate("mutex=published-mcs", 2, hold=hold) for hold in (300, 200_000))
    assert long["longest_wait"] * 1e9 - 200_000 == pytest.approx(
        short["longest_wait"] * 1e9 - 300, abs=COSTS["clock"])
    every_look = 200_000 / COSTS["clock"]
    assert long["steps"] / long["operations"] < every_look / 4


def test_a_queue_of_sleepers_moves_at_the_speed_of_waking():
    found = simulate("mutex=ticket", 8, hold=50_000, policy="park", fence=0.01,
                     fence_per_core=0.01, interrupt=0.01, **FREE_TRANSFERS)
    assert found["sleeps"] == pytest.approx(found["operations"], rel=0.1)
    assert nanoseconds_each(found) == pytest.approx(50_000 + 1000 + 10_000, rel=0.02)


def test_a_writer_to_an_unfenced_lock_pays_for_membarrier():
    cheap, costly = (simulate("rwlock=adaptive", 2, reads=99.995, call=10, fence=fence)
                     for fence in (1, 1_000_000))
    assert costly["fences"] > 0 and nanoseconds_each(costly) > 1.5 * nanoseconds_each(cheap)


def test_glibcs_mutex_sleeps_without_spinning_whatever_the_policy():
    found = simulate("mutex=glibc", 8, hold=1_000_000, policy="spin", clock=1_000_000)
    assert found == simulate("mutex=glibc", 8, hold=1_000_000, policy="park", clock=0.01)
    assert found["sleeps"] > found["operations"] / 2 and found["busy_cores"] < 1.1


def test_glibcs_readers_starve_its_writers_and_a_phase_fair_locks_do_not():
    """A read phase ends only when every thread has come to a write, so the first to do so waits for
    the longest of 8 runs of reads. Those average 100 reads. A phase-fair writer waits for one read
    and one write for each thread at most."""
    glibc, fair = (simulate(f"rwlock={name}", 8, reads=99, hold=10_000, **FREE_TRANSFERS)
                   for name in ("glibc", "phase-fair"))
    assert glibc["longest_wait"] * 1e9 > 100 * 10_000
    assert fair["longest_wait"] * 1e9 < 2 * 8 * 10_000


@pytest.mark.parametrize("change, message", [
    ({"backend": "mutex=none"}, "there is no backend mutex=none"),
    ({"policy": "nap"}, "there is no waiting policy nap"),
    ({"cores": 129}, "the number of cores must be a number from 1 to 128, not '129'"),
    ({"reads": 50}, "the share of reads must be a number from 0 to 0"),
    ({"transfer": "1,5"}, "transfer must be a number"),
    ({"transfer": None}, "a cost is missing: transfer"),
    ({"lines": 65}, "lines must be a number from 0 to 64"),
    ({"tranfser": 1}, "there is no such setting: tranfser=1")])
def test_a_bad_argument_is_named(change, message):
    command = command_for(**{"backend": "mutex=tas", "cores": 2} | change)
    assert message in run(command, status=1).stderr
