import numpy as np
import pytest
from scipy.stats import hypergeom

from kgres.crowd.audit import draw_sample, precision_interval
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE


def verdicts(right, wrong, unsure=0):
    return np.repeat([SAME, DIFFERENT, UNSURE], [right, wrong, unsure])


def test_a_sample_is_seeded_without_repeats_and_can_be_extended():
    sample = draw_sample(100, 30, seed=1)
    assert len(set(sample)) == 30
    assert list(draw_sample(100, 50, seed=1)[:30]) == list(sample)
    assert list(draw_sample(100, 30, seed=2)) != list(sample)
    assert sorted(draw_sample(4, 30, seed=1)) == [0, 1, 2, 3]
    assert not len(draw_sample(0, 30, seed=1))


@pytest.mark.parametrize(("right", "wrong"), [(0, 10), (1, 0), (17, 3), (50, 0), (90, 60)])
def test_the_interval_equals_a_search_over_every_count(right, wrong):
    counts = np.arange(201)
    sample = hypergeom(200, counts, right + wrong)
    fewer = sample.cdf(right) - sample.pmf(right) / 2
    plausible = counts[(fewer > 0.025) & (fewer < 0.975)] / 200
    interval = precision_interval(verdicts(right, wrong), 200)
    assert (interval.low, interval.high) == pytest.approx((plausible[0], plausible[-1]))


def test_the_interval_covers_the_precision_about_95_times_in_100():
    random, covered = np.random.default_rng(0), []
    for seed in range(1000):
        links, size = random.choice([150, 1000, 20_000]), random.choice([20, 50, 100])
        gold = np.where(random.random(links) < random.uniform(0.6, 0.99), SAME, DIFFERENT)
        interval = precision_interval(gold[draw_sample(links, size, seed)], links)
        covered.append(interval.low <= np.mean(gold == SAME) <= interval.high)
    assert 0.935 <= np.mean(covered) <= 0.975


def test_judging_every_link_leaves_no_doubt():
    interval = precision_interval(verdicts(9, 1), 10)
    assert interval.low == interval.estimate == interval.high == 0.9


def test_unsure_answers_are_left_out():
    assert precision_interval(verdicts(0, 0, 5), 100) is None
    assert precision_interval(verdicts(9, 1, 5), 100) == precision_interval(verdicts(9, 1), 100)
