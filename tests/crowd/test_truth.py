import itertools
import math

import numpy as np
import polars as pl
import pytest

from kgres.compute.arrays import logit, sigmoid
from kgres.crowd.simulated import SimulatedCrowd
from kgres.crowd.truth import (
    DIFFERENT,
    SAME,
    UNSURE,
    aggregate,
    infer_truth,
    votes_wanted,
)
from kgres.crowd.workers import Record
from kgres.errors import InputError

S, D, U = SAME, DIFFERENT, UNSURE
ABSENT = 9


def infer(table, prior=0.5, known=U):
    """Infer from a table with a row per question and a column per worker."""
    table = np.array(table)
    question, worker = np.nonzero(table != ABSENT)
    prior = None if prior is None else np.broadcast_to(prior, len(table))
    known = np.broadcast_to(known, len(table))
    return infer_truth(question, worker, table[question, worker], prior, known)


def crowd(size, same, different, seed=0, share=0.5):
    """The gold, and the votes of workers with these qualities."""
    random = np.random.default_rng(seed)
    gold = np.where(random.random((size, 1)) < share, S, D)
    right = random.random((size, len(same))) < np.where(gold == S, same, different)
    return gold[:, 0], np.where(right, gold, -gold)


def frame(*rows):
    schema = dict.fromkeys(["question", "worker", "answer"], pl.String)
    return pl.DataFrame([row.split() for row in rows], schema=schema, orient="row")


def match_posterior(prior, question, vote, quality_same, quality_different):
    """Remp's equation 17, with one quality per vote and per true answer (the paper has one)."""
    ratio = np.select(
        [vote == S, vote == D],
        [quality_same / (1 - quality_different), (1 - quality_same) / quality_different],
        1,
    )
    return sigmoid(logit(prior) + np.bincount(question, np.log(ratio), len(prior)))


def test_inference_nears_equation_17_with_the_true_qualities():
    random, size = np.random.default_rng(0), 1000
    question, worker = np.divmod(np.arange(5 * size), 5)
    quality = np.array([0.95, 0.9, 0.8, 0.8, 0.7])[worker]
    truth = random.choice([S, D], size)[question]
    vote, prior = np.where(random.random(5 * size) < quality, truth, -truth), np.full(size, 0.5)
    found = infer_truth(question, worker, vote, prior, np.full(size, U)).probability
    error = np.abs(found - match_posterior(prior, question, vote, quality, quality)).mean()
    alike = np.full(5 * size, quality.mean())
    assert error < np.abs(found - match_posterior(prior, question, vote, alike, alike)).mean() / 2
    assert error < 0.01


@pytest.mark.parametrize("seed", range(10))
def test_equation_17_equals_enumeration_of_all_truths(seed):
    random = np.random.default_rng(seed)
    prior, question, vote = random.random(4), random.integers(4, size=9), random.integers(-1, 2, 9)
    same, different = random.uniform(0.3, 0.99, (2, 9))
    worlds, weights = list(itertools.product([S, D], repeat=4)), []
    for world in worlds:
        weight = math.prod(p if t == S else 1 - p for p, t in zip(prior, world, strict=True))
        for i in np.flatnonzero(vote != U):
            quality = same[i] if world[question[i]] == S else different[i]
            weight *= quality if vote[i] == world[question[i]] else 1 - quality
        weights.append(weight)
    expected = np.average(np.array(worlds) == S, axis=0, weights=weights)
    assert match_posterior(prior, question, vote, same, different) == pytest.approx(expected)


def test_equation_17_as_printed():
    quality = np.array([0.9, 0.7, 0.8])
    found = match_posterior(np.array([0.4]), np.zeros(3, int), np.array([S, S, D]), *[quality] * 2)
    assert found == pytest.approx(0.4 / (0.4 + 0.6 * (0.1 / 0.9) * (0.3 / 0.7) * (0.8 / 0.2)))


@pytest.mark.parametrize("prior", [0.5, None])
@pytest.mark.parametrize("error", [0.15, 0.25])
@pytest.mark.parametrize("size", [10, 30, 100])
def test_with_little_data_it_matches_majority_vote_and_is_calibrated(size, error, prior):
    # Among equal workers majority vote is the best there is; only chance may part the two.
    ours, majority, claimed = [], [], []
    for seed in range(600 // size):
        gold = np.resize([S, D], size)
        table = SimulatedCrowd(5, error, seed).answer(gold)
        probability = infer(table, prior).probability
        ours.append(np.mean(np.sign(probability - 0.5) == gold))
        majority.append(np.mean(np.sign(table.sum(axis=1)) == gold))
        claimed.append(np.mean(np.maximum(probability, 1 - probability)))
    assert np.mean(ours) >= np.mean(majority) - 0.005
    assert min(np.subtract(ours, majority)) > -0.25, "labels flipped wholesale"
    assert np.mean(claimed) == pytest.approx(np.mean(ours), abs=0.04)


def test_quality_is_learned_apart_for_same_and_different():
    # The first worker's "different" is telling and their "same" is not; the second is the reverse.
    table = crowd(1500, [0.95, 0.6, 0.9, 0.85], [0.6, 0.95, 0.9, 0.85])[1]
    lone = [[v if at == w else ABSENT for at in range(4)] for w in (0, 1) for v in (S, D)]
    evidence = infer([*table, *lone]).evidence[-4:]
    assert evidence == pytest.approx(np.log([0.95 / 0.4, 0.05 / 0.6, 12, 0.4 / 0.95]), abs=0.35)


def test_many_weak_and_biased_votes_are_worth_more_than_their_majority():
    random = np.random.default_rng(0)
    gold, table = crowd(100, random.uniform(0.3, 0.7, 40), random.uniform(0.6, 0.95, 40))
    assert np.mean(np.sign(table.sum(axis=1)) == gold) < 0.85
    assert np.mean(np.sign(infer(table, None).probability - 0.5) == gold) > 0.9


def test_pairs_on_which_all_guess_are_not_taken_for_a_sure_kind():
    table = crowd(600, *[[0.95] * 7] * 2)[1]
    table[:200] = np.random.default_rng(1).choice([S, D], (200, 7))
    close = abs(table.sum(axis=1)) == 1
    assert np.median(abs(infer(table, None).evidence[close])) < 2


def test_two_good_workers_outweigh_three_who_guess():
    gains = []
    for seed in range(10):
        gold, table = crowd(100, *[[0.95, 0.95, 0.5, 0.5, 0.5]] * 2, seed=seed)
        ours = np.mean(np.sign(infer(table).probability - 0.5) == gold)
        gains.append(ours - np.mean(np.sign(table.sum(axis=1)) == gold))
    assert np.mean(gains) > 0.05


def test_known_answers_are_final_and_expose_a_worker_who_has_no_peers():
    gold, table = crowd(40, [0.5], [0.5])
    truth = infer(table, known=np.where(np.arange(40) < 30, gold, U))
    assert (truth.verdict[:30] == gold[:30]).all()
    assert (truth.probability[:30] == (gold[:30] == S)).all()
    assert (truth.verdict[30:] == U).all()


def test_a_worker_who_is_always_wrong_is_not_read_backwards():
    gold = np.resize([S, D], 100)
    for prior in (0.5, None):
        truth = infer(-gold[:, None], prior, np.where(np.arange(100) < 98, gold, U))
        assert truth.probability[98:] == pytest.approx(0.5)


@pytest.mark.parametrize("size", [1, 10, 500])
@pytest.mark.parametrize("vote", [S, D])
def test_a_lone_worker_settles_questions_even_always_against_the_machine(size, vote):
    truth = infer([[vote]] * size, prior=0.5 - 0.4 * vote)
    assert (truth.verdict == vote).all()
    assert truth.records == [Record()]


def test_a_worker_who_refuses_all_that_the_machine_is_sure_of_is_believed():
    truth = infer([[D]] * 30, prior=0.9999)
    assert (truth.verdict == D).all() and truth.records == [Record()]


def test_a_worker_who_is_wrong_25_times_in_25_is_flagged():
    gold = np.resize([S, D], 25)
    assert infer(-gold[:, None], known=gold).records == [Record((12, 13), (0, 0), flagged=True)]


def test_peers_expose_a_worker_but_one_peer_does_not():
    table = crowd(80, *[[0.95, 0.5, 0.95]] * 2)[1]
    truth = infer(table)
    assert [record.flagged for record in truth.records] == [False, True, False]
    assert truth.probability == pytest.approx(infer(table[:, ::2]).probability)
    assert not any(record.flagged for record in infer(table[:, :2]).records)


def test_any_number_of_passed_controls_flags_nobody():
    controls = np.full(5000, -1)
    truth = infer_truth(controls, controls * 0, controls * 0 + D, np.zeros(0), np.zeros(0, int))
    assert truth.records == [Record((5000, 0), (5000, 0))]


def test_a_few_corrections_do_not_reopen_a_lone_workers_answers():
    votes = np.resize([S, D], 50)
    truth = infer(votes[:, None], known=np.where(np.arange(50) < 3, -votes, U))
    assert (truth.verdict[3:] == votes[3:]).all()


def test_a_sure_machine_takes_two_workers_to_overrule():
    assert list(infer([[S, ABSENT], [S, S]], prior=0.0).verdict) == [U, S]
    assert list(infer([[D, ABSENT], [D, D]], prior=1.0).verdict) == [U, D]


@pytest.mark.parametrize("prior", [0.0, 0.3, 0.5, 1.0, None])
def test_one_against_one_stays_open(prior):
    truth = infer([[S, D]], prior)
    assert 0.2 < truth.probability[0] < 0.8
    assert (truth.verdict[0], votes_wanted(truth)[0]) == (U, 1)


def test_unsure_is_no_vote():
    truth = infer([[U, U], [S, U], [S, ABSENT]], prior=[0.97, 0.5, 0.5])
    assert truth.probability[0] == 0.97
    assert truth.probability[1] == truth.probability[2]
    assert (list(truth.verdict), list(truth.unsure)) == ([U, S, S], [2, 1, 0])


def test_no_votes_at_all():
    none = np.array([], int)
    truth = infer_truth(none, none, none, np.array([0.3, 0.3]), np.array([U, S]))
    assert (list(truth.probability), list(votes_wanted(truth))) == ([0.3, 1], [1, 0])
    assert aggregate(frame()).shape == (0, 3)


@pytest.mark.parametrize(
    ("votes", "wanted"),
    [([S], 0), ([U, U], 1), ([U, U, U], 0), ([S, D, S, D], 1), ([S, D, S, D, S, D], 0)],
)
def test_asking_ends_when_settled_or_at_a_cap(votes, wanted):
    assert votes_wanted(infer([votes]))[0] == wanted


def test_a_poor_crowd_gets_a_question_in_pairs():
    table = crowd(100, *[[0.72] * 5] * 2)[1]
    assert votes_wanted(infer([*table, [ABSENT] * 5]))[-1] == 2


def test_aggregate_counts_a_workers_last_answer():
    votes = frame("b x same", "b x same", "a x same", "b x different", "c x same", "c x unsure")
    result = aggregate(votes)
    assert result.columns == ["question", "answer", "probability"]
    assert result.drop("probability").rows() == [("a", "same"), ("b", "different"), ("c", "unsure")]


def test_aggregate_keeps_a_lone_workers_rare_matches():
    result = aggregate(frame("a x same", *(f"q{n} x different" for n in range(200))))
    assert result["answer"].to_list() == ["same"] + ["different"] * 200


def test_aggregate_refuses_what_it_cannot_read():
    with pytest.raises(InputError, match="'maybe'"):
        aggregate(frame("a x maybe"))
    with pytest.raises(InputError, match="no worker"):
        aggregate(frame("a x same").drop("worker"))


def test_evidence_is_that_of_the_votes_alone():
    truth = infer([[S], [S], [D], [U], [D]], prior=[0.01, 0.99, 0.5, 0.9, 0.5], known=[U] * 4 + [D])
    assert truth.evidence[:4] == pytest.approx([2.2, 2.2, -2.2, 0], abs=0.3)
    assert truth.evidence[4] < -10
