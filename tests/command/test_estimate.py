"""The intervals, on seeded samples whose true ratio is known."""

import random

import pytest

from lockswap_cli.estimate import estimate

TRIALS = 4000  # so a true 5% shows as 4% to 6%, with three standard errors to spare

NOISES = {
    "even": lambda dice: dice.lognormvariate(0, 0.05),
    "skewed": lambda dice: 1 + dice.expovariate(5),
    "outliers": lambda dice: dice.lognormvariate(0, 0.02) * (3 if dice.random() < 0.1 else 1),
}


def estimates(pairs, noise, true_ratio=1.0):
    dice = random.Random(pairs)
    return [estimate([true_ratio * noise(dice) / noise(dice) for _ in range(pairs)])
            for _ in range(TRIALS)]


def share_clear(pairs, noise, true_ratio=1.0):
    return sum(found.is_clear for found in estimates(pairs, noise, true_ratio)) / TRIALS


@pytest.mark.extended
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("pairs", [6, 7, 10, 25])
def test_equal_contenders_seem_to_differ_one_time_in_twenty(pairs, noise):
    assert 0.04 <= share_clear(pairs, NOISES[noise]) <= 0.06


@pytest.mark.extended
@pytest.mark.parametrize("pairs", [2, 3, 4, 5])
def test_so_they_do_with_few_pairs_and_no_more_often_under_other_noise(pairs):
    assert 0.04 <= share_clear(pairs, NOISES["even"]) <= 0.06
    assert share_clear(pairs, NOISES["outliers"]) <= 0.06


def test_a_real_difference_is_found_and_covered():
    found = estimates(10, NOISES["even"], 1.2)
    assert sum(one.low > 1 for one in found) / TRIALS > 0.99
    assert 0.94 <= sum(one.low <= 1.2 <= one.high for one in found) / TRIALS <= 0.96
    assert all(one.low <= one.median <= one.high for one in found)


def test_one_pair_is_never_clear_and_one_outlier_does_not_move_the_median():
    assert not estimate([50]).is_clear
    assert estimate([2] * 9 + [0.001]) == pytest.approx((2, 2, 2))
    assert estimate([2] * 3000).is_clear
