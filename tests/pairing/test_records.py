"""Which old record is which new one. The column `is` says so, and is not shown to kgres."""

import numpy as np
import polars as pl
import pytest

from kgres.pairing.contents import contents_of, together
from kgres.pairing.records import pair_records
from kgres.reading.load import load_sources
from tests.people import people

PEOPLE = pl.DataFrame(people(60)).with_row_index("is")


def numbered(rows, seed=None):
    order = (
        np.arange(len(rows)) if seed is None else np.random.default_rng(seed).permutation(len(rows))
    )
    return rows.drop("id", strict=False)[order].with_row_index("id", 1)


def edited(rows, record, **cells):
    changed = (
        pl.when(pl.col("is") == record).then(pl.lit(text)).otherwise(title).alias(title)
        for title, text in cells.items()
    )
    return rows.with_columns(changed)


def listed(*lines, titles="name"):
    rows = [dict(zip(titles.split(), line.split(","), strict=True)) for line in lines]
    return pl.DataFrame(rows).with_row_index("is")


def read(tables):
    tables = tables if isinstance(tables, dict) else {"rows": tables}
    kb = load_sources({name: rows.drop("is", strict=False) for name, rows in tables.items()})
    truth = {}
    for table, rows in zip(kb.tables, tables.values(), strict=True):
        truth |= dict(zip(table.iris, rows.get_column("is", default=[]), strict=False))
    contents = contents_of(kb, 0)
    return contents, [truth.get(iri) for iri in contents.records["iri"]]


def lost(old, new):
    """The records that remain and are not found. None may be taken for another."""
    (before, was), (after, now) = read(old), read(new)
    partner = pair_records(before, after).partner
    assert [was[at] for at in np.flatnonzero(partner >= 0)] == [now[p] for p in partner if p >= 0]
    return {own for own, at in zip(was, partner, strict=True) if at < 0 and own in now}


CHANGES = {
    "no ids": lambda rows: rows.drop("id"),
    "other ids": lambda rows: rows.with_columns(id=pl.format("feb-{}", "id")),
    "column order": lambda rows: rows.select(rows.columns[::-1]),
    "titles": lambda rows: rows.rename(
        {"dob": "born", "street": "address", "last_name": "surname"}
    ),
    "swapped titles": lambda rows: rows.rename({"city": "street", "street": "city"}),
    "a new column": lambda rows: rows.with_columns(note=pl.format("n{}", pl.col("is") * 7)),
    "a column less": lambda rows: rows.drop("street"),
    "capitals": lambda rows: rows.with_columns(pl.col(pl.String).str.to_uppercase()),
    "one name": lambda rows: rows.with_columns(
        name=pl.format("{}, {}", "last_name", "first_name")
    ).drop("first_name", "last_name"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_rows_are_known_whatever_happens_to_their_table(change):
    new = edited(edited(PEOPLE[5:], 10, city="Elsewhere"), 11, dob=None)
    assert lost(numbered(PEOPLE[:55]), CHANGES[change](numbered(new, 1))) == set()


def test_columns_that_are_written_anew_each_time_do_not_count():
    old, new = (
        numbered(PEOPLE, seed).with_columns(line=pl.col("id") + 1, exported=pl.lit(day))
        for seed, day in ((1, "2024-01-31"), (2, "2024-02-29"))
    )
    assert lost(old, new) == set()


def test_an_id_whose_content_has_wholly_changed_is_another_record():
    assert lost(numbered(PEOPLE[:30]), numbered(PEOPLE[30:])) == set()
    replaced = pl.concat([PEOPLE[:7], PEOPLE[50], PEOPLE[8:30]])
    assert lost(numbered(PEOPLE[:30]), numbered(replaced)) == set()


def test_other_people_with_the_same_seats_are_other_people():
    old = numbered(PEOPLE.select("is", name="last_name")).with_columns(seat=pl.col("id") + 100)
    new = old.with_columns(pl.col("is") + 100, name=pl.col("name").str.reverse())
    assert lost(old, new) == set()


def test_a_row_keeps_its_id_through_more_change_than_a_new_id_would_bear():
    moved = edited(PEOPLE, 3, street="1 New Way", city="Elsewhere", dob="1999-09-09")
    assert lost(numbered(PEOPLE), numbered(moved)) == set()
    assert lost(numbered(PEOPLE), numbered(moved, 1)) == {3}


def test_the_next_of_a_series_is_no_edit_of_the_one_that_went():
    series = [
        f"Census of {place} {year},Office of {place}"
        for place in ("Avon", "Brie")
        for year in range(2018, 2023)
    ]
    rows = listed(*series, titles="name publisher")
    assert lost(numbered(rows.filter(pl.col("is") != 4)), numbered(rows[1:], 1)) == set()


def test_a_sibling_who_comes_as_another_goes_is_another_record():
    sibling = edited(PEOPLE[0], 0, first_name="Zed", dob="2001-02-03").with_columns(
        pl.col("is") + 99
    )
    assert lost(numbered(PEOPLE), numbered(pl.concat([PEOPLE[1:], sibling]), 1)) == set()


def test_equal_rows_go_by_their_ids_if_those_last_and_else_by_their_order():
    rows = pl.concat([PEOPLE[:20], *(PEOPLE[0].with_columns(pl.col("is") + n) for n in (70, 71))])
    assert lost(numbered(rows), numbered(rows).reverse().filter(pl.col("is") != 70)) == set()
    assert lost(numbered(rows), numbered(pl.concat([PEOPLE[30], rows]))) == set()


def test_sources_are_known_by_their_content():
    a, b = PEOPLE[:30], PEOPLE[15:45].with_columns(pl.col("is") + 100)
    old = {"a": numbered(a), "b": numbered(b)}
    assert lost(old, {"a": numbered(b, 1), "b": numbered(a, 2)}) == set()
    assert lost(old, {"y": numbered(b[2:], 1), "x": numbered(a[:-2], 2)}) == set()
    assert lost(old, {"a1": numbered(a[:12]), "a2": numbered(a[12:]), "b": numbered(b)}) == set()
    other = PEOPLE[40:].with_columns(pl.col("is") + 200)  # A quarter is in b too.
    assert lost(old, {"a": numbered(a), "c": numbered(other)}) == set()


def shop(seed, customers=PEOPLE[:25]):
    """Orders say nothing but their customer, and their lines little but their keys."""
    random = np.random.default_rng(seed)
    names = PEOPLE[30:45].select(pl.col("is") + 100, name=pl.col("street").str.slice(3))
    customers, products = numbered(customers, seed), numbered(names, seed)
    orders = pl.DataFrame({"is": range(200, 240), "of": [n % 20 for n in range(40)]})
    orders = numbered(orders, seed)
    lines = pl.DataFrame(
        [(300 + n, 200 + n // 2, 130 + (n * 7 + n // 40) % 15, 1 + n % 2) for n in range(80)],
        ["is", "order", "product", "quantity"],
        orient="row",
    )

    def key(column, rows):
        return pl.col(column).replace_strict(rows["is"], rows["id"])

    lines = lines.select(
        "is", "quantity", order_id=key("order", orders), product_id=key("product", products)
    )
    return {
        "lines": numbered(lines, int(random.integers(99))),
        "orders": orders.select("is", "id", customer_id=key("of", customers)),
        "customers": customers,
        "products": products,
    }


def test_rows_of_keys_are_known_by_the_rows_that_they_join_though_all_are_renumbered():
    assert lost(shop(1), shop(2, edited(PEOPLE[:25], 4, street="1 New Way"))) == set()


def test_equal_rows_are_told_apart_by_those_that_point_to_them():
    twins = pl.concat([PEOPLE[:24], PEOPLE[0].with_columns(pl.col("is") + 24)])
    twins = edited(twins, 1, **PEOPLE.drop("is").row(2, named=True))
    assert lost(shop(1, twins), shop(2, twins)) == set()


def graph(turtle, *statements):
    stable = [
        f':s{n} rdfs:label "{row["street"]}" ; :in "{row["city"]}" .'
        for n, row in enumerate(people(8))
    ]
    return contents_of(turtle("\n".join([*stable, *statements])), 0)


def fates(turtle, old, new):
    before, after = graph(turtle, *old), graph(turtle, *new)
    partner = pair_records(before, after).partner
    names = [[iri.rpartition("/")[2] for iri in own.records["iri"]] for own in (before, after)]
    found = {
        name: names[1][at] if at >= 0 else None for name, at in zip(names[0], partner, strict=True)
    }
    return {name: now for name, now in found.items() if name != now}


def test_an_iri_lasts_unless_all_that_it_said_has_changed(turtle):
    assert fates(turtle, [':a rdfs:label "Burma" .'], [':a rdfs:label "Myanmar" .']) == {}
    stub = [':a rdfs:label "Paris" ; :in "France" .', ':b rdfs:label "Paris" .']
    assert fates(turtle, [':a rdfs:label "Paris" .'], stub) == {}
    old, new = ':a rdfs:label "Ada" ; :in "Kent" .', ':a rdfs:label "Bob" ; :in "Ohio" .'
    assert fates(turtle, [old], [new]) == {"a": None}
    assert fates(turtle, [old], [new, old.replace(":a", ":b")]) == {"a": "b"}
    assert fates(turtle, [":Paris a :City ."], [":Rome a :City ."]) == {"Paris": None}


def test_a_graph_is_followed_into_another_namespace_and_through_shifted_numbers(turtle):
    def version(prefix, shift):
        iris = [f"{prefix}{n + shift}" for n in range(20)]
        lines = (
            f'{iris[n]} rdfs:label "{row["street"]}" ; :knows {iris[n - 1]} .'
            for n, row in enumerate(people(20))
        )
        return contents_of(turtle("\n".join(lines)), 0)

    old = version(":", 10)
    for new in (version("r:", 10), version(":", 13)):
        assert pair_records(old, new).partner.tolist() == list(range(20))


def test_sides_that_have_changed_places_are_seen():
    left, right = (load_sources(numbered(rows).drop("is")) for rows in (PEOPLE[:40], PEOPLE[5:45]))
    old, new = (
        together([contents_of(kb, side) for side, kb in enumerate(kbs)])
        for kbs in ((left, right), (right, left))
    )
    assert not pair_records(old, old).swapped
    found = pair_records(old, new)
    assert found.swapped and found.partner.tolist() == [*range(40, 80), *range(40)]


def test_a_slip_is_found_in_a_list_of_names_whose_words_are_all_common():
    given, family = (PEOPLE[title].unique().sort()[:12] for title in ("first_name", "last_name"))
    rows = listed(*(f"{one} {other}" for one in given for other in family))
    slipped = edited(rows, 7, name=rows["name"][7].replace(" ", "x "))
    assert lost(numbered(rows), numbered(slipped, 1)) == set()


@pytest.mark.parametrize("lapsed", [PEOPLE[40:50], PEOPLE[:0]], ids=["old sheet", "new sheet"])
def test_a_row_may_move_to_another_sheet(lapsed):
    def with_ids(**sheets):
        return {name: rows.with_columns(id="is") for name, rows in sheets.items() if rows.height}

    moved = edited(PEOPLE[:2], 1, city="Elsewhere")
    new = {"active": PEOPLE[2:30], "lapsed": pl.concat([lapsed, PEOPLE[50:], moved])}
    old = with_ids(active=PEOPLE[:30], lapsed=lapsed)
    assert lost(old, with_ids(**new)) == set()
    assert lost(old, {name: numbered(rows, 1) for name, rows in new.items()}) == {1}


def test_two_changed_cells_make_another_record_and_where_ids_last_one_does():
    def replaced(**cells):
        return pl.concat(
            [PEOPLE[1:], edited(PEOPLE[0], 0, **cells).with_columns(pl.col("is") + 99)]
        )

    assert lost(numbered(PEOPLE), numbered(replaced(dob="2019-01-01", street="1 Way"), 1)) == set()
    old, new = (rows.with_columns(id="is") for rows in (PEOPLE, replaced(dob="2019-01-01")))
    assert lost(old, new) == set()


def test_a_bare_name_is_judged_by_the_rows_that_point_to_it():
    def contacts(rows, seed):
        rows = numbered(rows, seed)
        homes = rows.select(pl.col("is") + 500, "street", "dob", "city", contact_id="id")
        return {
            "contacts": rows["id", "is", "first_name", "last_name"],
            "mail": numbered(rows.select(pl.col("is") + 2000, contact_id="id", mail="dob"), 8),
            "homes": numbered(homes, 9),
        }

    namesake = edited(PEOPLE[50], 50, **PEOPLE["first_name", "last_name"].row(0, named=True))
    new = edited(pl.concat([PEOPLE[1:30], namesake]), 5, street="1 New Way")
    assert lost(contacts(PEOPLE[:30], 1), contacts(new, 2)) == set()
    all_moved = PEOPLE[:30].with_columns(PEOPLE[30:]["street", "dob"], city=pl.lit("Elsewhere"))
    new = contacts(all_moved, 2)
    new["homes"] = new["homes"].with_columns(pl.col("is") + 500)
    del new["mail"]
    assert lost(contacts(PEOPLE[:30], 1), new) == set()
