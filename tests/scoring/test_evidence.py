"""Evidence beyond spelling, end to end. The generated cases are draws that the fit has not seen."""

import csv

import pytest

import kgres
from datasets.cases import write_case
from kgres.scoring.resolve import resolve
from tests.graphs import f1, links_of, task_of, words
from tests.people import diagonal, row_links, table_task

UNSEEN_DRAW = 10
NAMES = [f"{one} {other}".title() for one, other in zip(words(40, 1), words(40, 2), strict=True)]


@pytest.mark.parametrize(
    "theme",
    [
        "acronyms",
        "affiliations",
        "age-on-a-date",
        "camel-case",
        "chinese-homophones",
        "journal-abbreviations",
        "meaningless-columns",
        "other-alphabets",
        "other-numerals",
        "product-colours",
        "reversed-surnames",
        "slid-columns",
        "software-versions",
        "syllable-scripts",
        "town-and-county",
    ],
)
def test_a_generated_case_holds(theme, tmp_path):
    write_case(theme, tmp_path, UNSEEN_DRAW)
    with (tmp_path / "gold.csv").open() as file:
        gold = {tuple(iri.rsplit("/")[-1] for iri in row) for row in list(csv.reader(file))[1:]}
    links = kgres.link_table(tmp_path / "left.csv", tmp_path / "right.csv")
    found = set(links.select("left_id", "right_id").rows())
    assert f1(found, gold) >= 0.97 or max(len(found - gold), len(gold - found)) <= 2


@pytest.mark.parametrize("column", ["legal_name", "alias"])
def test_a_further_name_may_be_the_only_one(column):
    left, right = [{column: name} for name in NAMES], [{"name": name.upper()} for name in NAMES]
    assert row_links(table_task(left, right)) == diagonal(40)
    assert row_links(table_task(left, left)) == diagonal(40)


def test_a_deprecated_class_gives_way_to_the_live_one():
    live = "".join(f':c{n} :name "{name}" .' for n, name in enumerate(NAMES))
    flag = "<http://www.w3.org/2002/07/owl#deprecated>"
    old = "".join(f':old{n} :name "{name}"; {flag} true .' for n, name in enumerate(NAMES[:10]))
    task = task_of(live + old, live + old)
    assert links_of(task, resolve(task)) == {(f"c{n}", f"c{n}") for n in range(40)}


def test_a_node_with_coordinates_describes_its_owner_and_is_not_linked():
    def side(place):
        return "".join(f':t{n} :name "{NAMES[n // 2]}"; {place(n)} .' for n in range(40))

    def point(n):
        return f":lat {40 + n / 7:.4f}; :long {10 + n * 13 % 40 / 7:.4f}"

    task = task_of(side(lambda n: f":geo :g{n} . :g{n} {point(n)}"), side(point))
    assert links_of(task, resolve(task)) == {(f"t{n}", f"t{n}") for n in range(40)}
