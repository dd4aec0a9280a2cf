"""The default locks on many simulated cores. The time is not real, so each run repeats exactly."""

import pytest

from simulated import nanoseconds_each, simulate

pytestmark = pytest.mark.extended

TWO_SOCKETS = {"transfer": 50, "far_transfer": 100, "cores_per_socket": 32, "sockets": 2,
               "shared_read": 10, "overlapping_misses": 6}
REALISTIC = {"hold": 100, "outside": 1000, "lines": 2}


def default(kind, cores, **settings):
    return simulate(f"{kind}=adaptive", cores, policy="park", steps=4_000_000,
                    most_steps=40_000_000, turns=200, **TWO_SOCKETS | settings)


@pytest.mark.parametrize("kind, reads, outside", [("mutex", 0, 0), ("mutex", 0, 1000),
                                                  ("mutex", 0, 10_000), ("rwlock", 50, 1000)])
def test_the_surplus_threads_of_a_crowded_default_lock_sleep_and_take_even_turns(kind, reads,
                                                                                 outside):
    few, many = (simulate(f"{kind}=adaptive", cores, reads=reads, hold=200, policy="park",
                          outside=outside, transfer=50, most_steps=20_000_000, turns=200)
                 for cores in (32, 64))
    assert many["busy_cores"] < 1.2 * few["busy_cores"]
    assert nanoseconds_each(many) < 1.2 * nanoseconds_each(few)
    assert many["least_share"] > 0.25 and many["time_outs"] == 0


def test_the_default_rwlock_overlaps_long_reads_though_it_is_never_free():
    found = simulate("rwlock=adaptive", 2, reads=80, hold=6000, policy="park", turns=1000)
    assert nanoseconds_each(found) < 6000 / 1.4


@pytest.mark.parametrize("reads, gain", [(99, 4), (95, 1.7), (75, 0.9)])
def test_the_default_rwlock_stays_biased_in_a_crowd_of_readers(reads, gain):
    few, many = (default("rwlock", cores, reads=reads, **REALISTIC) for cores in (8, 125))
    assert nanoseconds_each(few) / nanoseconds_each(many) > gain


def test_a_crowd_of_readers_leaves_the_lock_alone_while_writers_use_it():
    """Were they to watch it, they would fetch its cache line several times for each write."""
    found = default("rwlock", 32, reads=75, **REALISTIC)
    assert found["busy_cores"] > 16 and found["transfers"] < 11 * found["operations"]


def test_threads_that_wait_for_long_holds_do_so_in_the_order_of_their_turns():
    found = default("rwlock", 32, reads=95, hold=20_000, outside=200, wake=5000)
    assert found["longest_wait"] < 7e-3


def test_a_round_of_turns_seldom_crosses_between_sockets_and_has_each_thread_once():
    near, far = (default("mutex", 64, **REALISTIC | {"far_transfer": far}) for far in (50, 300))
    assert nanoseconds_each(far) < 1.2 * nanoseconds_each(near)
    assert near["longest_wait"] < 1.2 * 64 * 32e-6


def test_hurried_threads_take_turns_at_the_mutex_even_if_none_has_to_sleep_on_it():
    few, many = (default("mutex", cores, bare=0, hit=1, atomic=8, call=10) for cores in (8, 32))
    assert nanoseconds_each(few) < 1.2 * nanoseconds_each(many)
    assert few["fences"] == many["fences"] == 0
