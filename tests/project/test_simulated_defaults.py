"""The default locks on many simulated cores. The time is not real, so each run repeats exactly."""

import pytest

from simulated import nanoseconds_each, simulate

pytestmark = pytest.mark.extended

TWO_SOCKETS = {"transfer": 50, "far_transfer": 100, "cores_per_socket": 32, "sockets": 2,
               "shared_read": 10, "overlapping_misses": 6}
REALISTIC = {"hold": 100, "outside": 1000, "lines": 2}


def on_two_sockets(lock, cores, **settings):
    return simulate(lock, cores, policy="park", steps=2_000_000, most_steps=8_000_000,
                    **TWO_SOCKETS | REALISTIC | settings)


def test_most_waiters_of_a_crowded_mutex_sleep_and_none_needs_a_time_limit():
    found = on_two_sockets("mutex=adaptive", 125)
    assert found["busy_cores"] < 125 / 2
    assert found["least_share"] > 0.25 and found["time_outs"] == 0


def test_the_default_rwlock_overlaps_long_reads_though_it_is_never_free():
    found = simulate("rwlock=adaptive", 2, reads=80, hold=6000, policy="park", turns=1000)
    assert nanoseconds_each(found) < 6000 / 1.4


def test_with_rare_writes_more_cores_read_more():
    few, many = (on_two_sockets("rwlock=adaptive", cores, reads=99) for cores in (8, 64))
    assert nanoseconds_each(few) / nanoseconds_each(many) > 2


@pytest.mark.parametrize("reads", [95, 50, 0])
def test_the_rwlock_never_needs_its_backstop_while_every_thread_can_run(reads):
    assert on_two_sockets("rwlock=adaptive", 64, reads=reads)["time_outs"] == 0
