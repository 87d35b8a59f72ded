"""Look-alikes are not copies: series and families stay apart, and their copies are found."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import kgres
from kgres.kb.given_names import GIVEN_NAMES
from kgres.reading.load import load_kb
from kgres.scoring.namesakes import among_namesakes
from kgres.scoring.task import Task
from kgres.scoring.within import rank_within
from tests.graphs import words
from tests.people import people

PEOPLE = people(150)


def slip(text):
    return text[:2] + text[3:]


def errors(things, copies=()):
    """How many pairs are wrong, and how many missed. A copy is its original's place and a row."""
    thing = [*range(len(things)), *(at for at, _ in copies)]
    ids = [f"t{at}r{row}x" for row, at in enumerate(thing)]
    links = kgres.dedupe(
        pl.DataFrame([*things, *(row for _, row in copies)]).with_columns(id=pl.Series(ids))
    )
    left, right = (links[side].str.extract(r"t(\d+)r\d+x$") for side in ("left", "right"))
    sizes, same = np.bincount(thing), (left == right).sum()
    return links.height - same, (sizes * (sizes - 1) // 2).sum() - same


def households():
    homes = [PEOPLE[n // 3] | {"first_name": words(150, 3)[n]} for n in range(150)]
    return [
        {key: value for key, value in row.items() if key != "dob"} for row in homes
    ], "last_name"


def yearly_series():
    titles = [f"{words(25, 4)[n // 6]} survey of {words(25, 5)[n // 6]}" for n in range(150)]
    return [{"title": f"{title} {2010 + n % 6}"} for n, title in enumerate(titles)], "title"


def weekly_shows():
    days = [str(np.datetime64("2024-01-01") + n // 10 * 3 + n % 10 * 7) for n in range(150)]
    shows = [
        {"title": " ".join(words(2, n // 10)), "venue": words(4, 6)[n // 40]} for n in range(150)
    ]
    return [show | {"date": day} for show, day in zip(shows, days, strict=True)], "title"


@pytest.mark.parametrize("theme", [households, yearly_series, weekly_shows])
def test_look_alikes_stay_apart_with_or_without_copies(theme):
    rows, column = theme()
    assert errors(rows) == (0, 0)
    copies = [(at, rows[at] | {column: slip(rows[at][column])}) for at in range(0, 150, 5)]
    wrong, missed = errors(rows, copies)
    assert wrong == 0 and missed <= 2


def test_copies_show_that_a_column_only_describes_the_row():
    days = iter(np.datetime64("2020-01-01") + np.random.default_rng(0).permutation(900))
    copies = [
        (at, row | {"last_name": slip(row["last_name"])} if at % 2 else row)
        for at, row in enumerate(PEOPLE[:50])
    ]
    rows = [row | {"entered": str(next(days))} for row in PEOPLE]
    assert errors(rows, [(at, row | {"entered": str(next(days))}) for at, row in copies]) == (0, 0)


def test_a_new_look_alike_does_not_join_a_cluster(tmp_path):
    rows, _ = weekly_shows()
    copies = [row | {"title": slip(row["title"])} for row in rows[::5]]
    new = pl.DataFrame(
        [rows[1] | {"title": slip(rows[1]["title"])}, rows[1] | {"date": "2024-11-30"}]
    )
    with kgres.Project.create(tmp_path / "p", pl.DataFrame(rows + copies)) as project:
        assert project.match(new).select("left_row", "right_row").rows() == [(0, 1)]


def test_two_rows_may_share_one_of_the_numbers_in_a_cell():
    phones = [f"0{n}" for n in np.random.default_rng(0).integers(7 * 10**9, 8 * 10**9, 400)]
    rows = [
        {
            "name": f"{row['first_name']} {row['last_name']}",
            "phones": f"{phones[n]}; {phones[n + 150]}",
        }
        for n, row in enumerate(people(150, namesakes=2))
    ]
    copies = [(n, rows[n] | {"phones": f"{phones[n + 300]}; {phones[n]}"}) for n in range(0, 90, 2)]
    assert errors(rows, copies) == (0, 0)


def test_the_values_of_many_copies_are_no_placeholders():
    one = PEOPLE[0] | {"last_name": "Featherstonehaugh", "first_name": "Bartholomew"}
    name = one["last_name"]
    copies = [(0, one | {"last_name": name[:n] + "x" + name[n + 1 :]}) for n in range(1, len(name))]
    rows = [one, *PEOPLE[1:]]
    kept = "first_name", "last_name", "dob"
    rows, copies = (
        [{k: r[k] for k in kept} for r in rows],
        [(0, {k: r[k] for k in kept}) for _, r in copies],
    )
    assert errors(rows, copies) == (0, 0)


def test_rows_with_the_same_words_in_other_columns_each_find_their_own_copies():
    names = [f"{row['first_name']} {row['last_name']}" for row in PEOPLE]
    rows = [
        {"name": names[n], "coauthor": names[n ^ 1], "paper": " ".join(words(4, n // 2))}
        for n in range(80)
    ]
    thing = np.random.default_rng(0).permutation(np.arange(80).repeat(3))
    links = kgres.dedupe(pl.DataFrame([rows[n] for n in thing]))
    assert links.height == 3 * 80
    assert (thing[links["left_row"]] == thing[links["right_row"]]).all()


def test_two_near_names_do_not_prove_that_addresses_and_phones_do_not_matter():
    names = [f"{a} {b}".title() for a, b in zip(words(20, 1), words(20, 2), strict=True)]
    names += [names[0].upper(), names[1][:-1] + "x"]
    phones = np.random.default_rng(0).integers(7 * 10**9, 8 * 10**9, len(names))
    rows = [
        {"name": name, "address": " ".join(words(3, 50 + n)), "phone": f"0{phones[n]}"}
        | {"owner": ("Meier", "Kaya")[n % 2]}
        for n, name in enumerate(names)
    ]
    assert errors(rows) == (0, 0)


def test_a_bare_name_that_fits_three_people_joins_none():
    rows = [row | {"dob": str(row["dob"])} for row in PEOPLE]
    name = {key: rows[0][key] for key in ("first_name", "last_name")}
    rows[1:3] = [row | name for row in rows[1:3]]
    copies = [(at, row | {"street": slip(row["street"])}) for at, row in enumerate(rows[:100])]
    assert errors([*rows, dict.fromkeys(rows[0]) | name], copies) == (0, 0)


@pytest.mark.parametrize("path", ["", "/", "/en/", "/index.html", "/shop/view", "/p?item=7&ref=a"])
def test_home_pages_are_compared(path):
    names, hosts = words(100, 1), [f"{word}.example{path}" for word in words(100, 2)]
    rows = [
        {"name": f"{names[n // 2].title()} University", "url": f"https://www.{hosts[n]}"}
        for n in range(100)
    ]
    copies = [(n, {"name": slip(rows[n]["name"]), "url": f"http://{hosts[n]}"}) for n in range(30)]
    assert errors(rows, copies) == (0, 0)


@pytest.mark.parametrize("kinds", [("male", "female"), ("II", "III")])
def test_one_category_is_no_slip_for_another(kinds):
    names = [f"{a} {b}".title() for a, b in zip(words(60, 1), words(60, 2), strict=True)]
    assert errors([{"name": name, "class": kind} for name in names for kind in kinds])[0] == 0


@pytest.mark.parametrize("title", ["donor_{}", "c{1}"])
def test_relatives_stay_apart_under_any_titles(title):
    rows = [
        row | {"first_name": GIVEN_NAMES[n * 101 % 300].title()}
        for n, row in enumerate(households()[0])
    ]
    rows = [{title.format(key, at): row[key] for at, key in enumerate(row)} for row in rows]
    assert errors(rows) == (0, 0)


def test_a_bare_name_joins_none_of_its_bearers_however_low_it_scores():
    """As in a table of a million rows. Two bare rows of one name do not shelter each other."""
    rows = [row | {"first_name": "James", "last_name": "Brown"} for row in PEOPLE[:4]]
    rows += [dict.fromkeys(rows[0]) | {"first_name": "James", "last_name": "Brown"}] * 2
    kb = load_kb(pl.DataFrame([*rows, *PEOPLE[4:]]).with_columns(id=pl.int_range(100, 252)))
    ranking = rank_within(Task(kb, kb))
    ranking, tree = replace(ranking, score=ranking.score - ranking.score.max() - 1), ranking.tree
    bare = np.isin(np.arange(len(tree.kept)), tree.joining(np.array([4]), np.array([5])))
    assert bare.any()
    assert (among_namesakes(ranking, tree, np.where(bare, 0.5, -5)) < 0.5).all()


def test_rows_without_a_date_do_not_join_the_shows_of_a_series():
    rows, _ = weekly_shows()
    copies = [(at, rows[at] | {"title": slip(rows[at]["title"])}) for at in range(0, 150, 5)]
    undated = [row | {"date": None} for row in rows[:20:5]]
    links = kgres.dedupe(pl.DataFrame([*rows, *(row for _, row in copies), *undated]))
    assert not links.filter(pl.max_horizontal("left_row", "right_row") < len(rows)).height


def test_a_key_that_copies_keep_parts_rows_that_agree_in_all_else():
    serials = np.random.default_rng(0).integers(10**9, 10**10, 150)
    rows = [
        {"name": " ".join(words(3, n // 2)), "bought": PEOPLE[n // 2]["dob"], "serial": f"K{code}"}
        for n, code in enumerate(serials)
    ]
    copies = [(at, rows[at] | {"name": slip(rows[at]["name"])}) for at in range(0, 150, 3)]
    assert errors(rows, copies) == (0, 0)


def test_mr_is_no_name_in_a_short_list():
    rows = [
        row | {"title": ("Mr", "Mrs", "Dr")[n // 30]} for n, row in enumerate(households()[0][:90])
    ]
    assert errors(rows) == (0, 0)
