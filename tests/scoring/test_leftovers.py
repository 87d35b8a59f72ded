"""Look-alikes give no second matches, and leftovers are no pair for want of rivals."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import kgres
from kgres.ergraph.describe import describe
from kgres.scoring.cardinality import estimate_multiplicity
from kgres.scoring.population import Population
from kgres.scoring.resolve import resolve
from tests.graphs import links_of, task_of, words
from tests.people import diagonal, row_links, table_task


def places(count, seed):
    """Half are branches of ten chains, with their chain's name and hotline."""
    random, names = np.random.default_rng(seed), words(2 * count, 7)
    chain = np.where(np.arange(count) % 2, random.integers(10, size=count) * 2 + 1, range(count))
    return [
        {
            "name": f"{names[own].title()} {names[own + count].title()}",
            "website": f"www.{names[own]}.example",
            "latitude": round(53.00013 + 0.004 * (spot // 40), 5),
            "longitude": round(-1.50013 + 0.007 * (spot % 40), 5),
        }
        for own, spot in zip(chain, random.permutation(1_600), strict=False)
    ]


def surveyed(rows, north=0.0001):
    return [row | {"latitude": round(row["latitude"] + north, 5)} for row in rows]


@pytest.fixture(scope="module")
def chains():
    rows = places(760, 0)
    task = table_task(rows[:400], surveyed(rows[:40] + rows[400:]) + surveyed(rows[:2], -0.0001))
    return task, resolve(task)


def test_branches_of_a_chain_are_no_copies_but_two_rows_at_one_place_are(chains):
    task, resolution = chains
    assert resolution.multiplicity.rates == (0, 0)
    assert [int(side.sum()) for side in resolution.multiplicity.copied] == [2, 0]
    assert row_links(task, resolution) == diagonal(40) | {(0, 400), (1, 401)}


def test_runners_up_show_which_pairs_are_chance(chains):
    task, resolution = chains
    share = np.exp(resolution.standards.chance(resolution.pairs.evidence, resolution.score))
    near = resolution.score > np.quantile(resolution.score[resolution.linked], 0.5)
    branches = ~resolution.linked & (
        resolution.score > resolution.score[~resolution.linked].max() - 2
    )
    assert share[near].max() < 0.35 < np.median(share[branches])


def test_people_who_share_half_a_name_and_a_town_are_not_paired_off():
    given, family, towns = words(25, 1, 5), words(60, 2), words(8, 3)
    order = np.random.default_rng(0).permutation(25 * 60)[:300]
    rows = [
        {"name": f"{given[n % 25]} {family[n // 25]}".title(), "city": towns[at % 8].title()}
        for at, n in enumerate(order)
    ]
    assert not row_links(table_task(rows[:150], rows[150:]))


def test_two_books_are_not_paired_by_an_author_and_a_year():
    examples = Path(__file__).parents[2] / "docs" / "examples"
    links = kgres.link_table(examples / "library.csv", examples / "bookshop.csv")
    linked = set(links["left_id"])
    assert "L26" not in linked and len(linked) >= 20  # Kidnapped is not Dr Jekyll and Mr Hyde.


def test_neighbours_that_are_other_things_count_against_though_they_have_no_match():
    names = words(300)

    def side(own):
        games = [*range(60), *own]
        return "".join(
            f':game{n} a :Game; :city "{names[n]}" .'
            f':player{n} a :Player; :name "{names[100 + n]}" .'
            f':goal{n} a :Goal; :minute "{n % 5 + 91 if n >= 60 else n}"; :game :game{n};'
            f" :scorer :player{n} ."
            for n in games
        )

    task = task_of(side(range(60, 63)), side(range(65, 68)))
    kinds = "game", "player", "goal"
    assert links_of(task, resolve(task)) == {(f"{k}{n}",) * 2 for k in kinds for n in range(60)}


def test_an_entitys_own_blank_nodes_do_not_vouch_for_it():
    towns, topics = words(8, 1), words(6, 2)
    series = [
        (town, topic, year) for town in towns for topic in topics for year in range(2014, 2018)
    ]
    where = np.random.default_rng(0).choice(3, len(series), p=[0.6, 0.2, 0.2])

    def side(lacking):
        return "".join(
            f':{n} :title "{topic} in {town}, {year}"; :publisher [ :name "{town} council" ];'
            f' :period [ :start "{year}-01-01" ]; :file [ :format "CSV"; :url :f{lacking}-{n} ] .'
            for n, (town, topic, year) in enumerate(series)
            if where[n] != lacking
        )

    task = task_of(side(1), side(2))
    assert links_of(task, resolve(task)) == {(str(n),) * 2 for n in np.flatnonzero(where == 0)}


def test_poor_second_pairs_do_not_show_that_a_list_has_duplicates():
    rows = [{"name": " ".join(words(4 + n % 5, 100 + n))} for n in range(100)]
    extra = iter(words(300, 9))
    longer = [
        {"name": " ".join([row["name"], *(next(extra) for _ in range(count))])}
        for count in (1, 2)
        for row in rows
    ]
    task = table_task(rows, longer)
    population, literals = Population.of(task), describe(task.left, task.right)
    found = resolve(task)

    def rates(shift):
        priors = {**task.fitted.priors, "intercept": task.fitted.priors["intercept"] + shift}
        shifted = replace(task, fitted=replace(task.fitted, priors=priors))
        gatherer = SimpleNamespace(task=shifted, population=population, features=found.features)
        gatherer.literals = SimpleNamespace(described=literals)
        return estimate_multiplicity(gatherer, "auto", found.pairs).rates

    assert rates(0) == (1, 0)
    assert rates(-30) == (0, 0)
