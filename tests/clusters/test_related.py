"""Duplicates within one KB that only related entities tell apart, and lists split into files."""

import numpy as np
import polars as pl

import kgres
from tests.clusters.test_sources import errors, source
from tests.graphs import words
from tests.people import people

# Each two share a name. The first 30 are entered twice.
NAMESAKES = people(100, namesakes=2)
ENTERED = [*range(100), *range(30)]
TWICE = {frozenset((n, 100 + n)) for n in range(30)}


def found(kb, kind):
    """The pairs of one kind, by the numbers in their IRIs."""
    ends = kgres.dedupe(kb).select(pl.col("left", "right").str.extract(rf"/{kind}0(\d+)9x$"))
    return {frozenset(map(int, pair)) for pair in ends.drop_nulls().rows()}


def contact(at, row):
    return f':c0{at}9x a :Contact ; :name "{row["first_name"]} {row["last_name"]}" .'


def test_contacts_are_told_apart_by_their_addresses_and_not_by_their_orders(turtle):
    random, text = np.random.default_rng(0), ""
    for at, n in enumerate(ENTERED):
        row = NAMESAKES[n]
        text += contact(at, row) + f":a0{at}9x a :Address ; :of :c0{at}9x ;"
        text += f':street "{row["street"]}" ; :postcode "{words(100, 3, 3)[n].upper()} {n + 11}" .'
        for order in range(3):
            day, paid = np.datetime64("2020-01-01") + random.integers(900), random.integers(9_000)
            text += f':o0{at}{order}9x a :Order ; :by :c0{at}9x ; :day "{day}" ; :paid {paid} .'
    kb = turtle(text)
    assert found(kb, "c") == found(kb, "a") == TWICE
    assert not found(kb, "o")


def test_equal_details_of_different_things_are_no_duplicates(turtle):
    text = ""
    for at, n in enumerate(ENTERED):
        text += contact(at, NAMESAKES[n]) + f':c0{at}9x :born "{NAMESAKES[n]["dob"]}" .'
        text += f':n0{at}9x a :Note ; :on :c0{at}9x ; :says "{" ".join(words(4, n // 2))}" .'
    assert found(turtle(text), "n") == TWICE


def test_works_with_titles_and_authors_behind_blank_nodes(turtle):
    authors, text = people(100), ""
    for at, n in enumerate(ENTERED):
        title = f':title [ :mainTitle "{" ".join(words(2, n // 4))}" ]'
        text += f":w0{at}9x a :Work ; {title} ; :contribution [ :agent :p0{at}9x ] ."
        text += f':p0{at}9x a :Agent ; rdfs:label "{authors[n]["last_name"]} {words(100, 7)[n]}" .'
    assert found(turtle(text), "w") == TWICE


def test_a_match_of_two_neighbours_counts_as_a_shared_one_does(turtle):
    """The firms have no names, so only propagation tells that two namesakes work for one."""
    text = ""
    for at, n in enumerate(ENTERED):
        text += contact(at, NAMESAKES[n]) + f":c0{at}9x :worksFor r:f0{n}9x ; :knows r:k0{n}9x ."
    kb = turtle(text)
    links = kgres.dedupe(kb).with_columns(pl.col("left", "right").str.extract(r"c0(\d+)9x$"))
    sure = links.filter(pl.col("confidence") > 0.9).select("left", "right").rows()
    assert {frozenset(map(int, pair)) for pair in sure} == TWICE


def test_splitting_a_list_into_files_changes_nothing():
    shops = [
        row | {"first_name": "Chain", "last_name": words(8, 5)[n % 8], "dob": f"0800 {n % 8}1177"}
        for n, row in enumerate(people(160))
    ]
    whole = source("a", [*range(160), *range(40)], shops)
    part = np.random.default_rng(0).integers(3, size=len(whole))
    assert errors([whole.filter(part == n) for n in range(3)]) == errors([whole])


def test_duplicates_that_seldom_share_their_other_values_are_no_namesakes(tmp_path):
    """As the applicants of patents are: one firm's rows have other subjects and partners.

    A series looks the same, so it takes some answers.
    """
    random, names = np.random.default_rng(0), words(60, 21, 9)
    rows = [
        {"name": f"{names[n // 10]} {names[n // 10 + 30]}"}
        | {"subject": words(900, 22)[25 * (n // 10) + random.integers(6)]}
        | {"partner": words(900, 23)[25 * (n // 10) + random.integers(6)]}
        for n in range(300)
    ]
    frame = pl.DataFrame(rows).with_columns(id=pl.format("r{}x", pl.int_range(300)))
    with kgres.Project.create(tmp_path / "p", frame) as project:
        for _ in range(2):
            asked = project.ask(5).select("left", "right")
            left, right = (
                pl.col(s).str.extract(r"r(\d+)x$").cast(int) // 10 for s in asked.columns
            )
            answer = pl.when(left == right).then(pl.lit("same")).otherwise(pl.lit("different"))
            project.answer(asked.with_columns(answer=answer), trusted=True)
        assert project.clusters()["cluster"].n_unique() < 45


def test_lines_need_all_their_keys_to_agree_and_namesakes_their_one(turtle):
    """Products are entered twice, and each is on two invoices. Six bands have an album "Live"."""
    text = ""
    for at, n in enumerate(ENTERED):
        text += f':p0{at}9x a :Product ; :name "{" ".join(words(3, n))}" .'
        text += f':i0{at}9x a :Invoice ; :name "{" ".join(words(2, 500 + at))}" .'
        text += f":l0{at}9x a :Line ; :product :p0{at}9x ; :invoice :i0{at // 2 * 2}9x ; :price 1 ."
        title = "Live" if at < 12 and at % 2 else " ".join(words(2, 900 + at))
        text += f':a0{at}9x a :Album ; :name "{title}" ; :by :b0{at // 2}9x .'
        text += f':b0{at // 2}9x a :Band ; :name "{" ".join(words(2, 700 + at // 2))}" .'
    kb = turtle(text)
    assert found(kb, "p") == TWICE
    assert not found(kb, "l") and not found(kb, "a")
