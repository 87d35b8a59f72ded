"""`dedupe` with no labels, on generated tables. Rows whose ids start alike are one thing."""

import itertools

import numpy as np
import polars as pl
import pytest

import kgres
from kgres.clusters.pool import MAX_GROUPS
from tests.graphs import words
from tests.people import people

PEOPLE = people(200)


def source(tag, numbers, rows=PEOPLE):
    """Each row has a typo in its street, so that no two are equal."""
    random, records = np.random.default_rng(list(tag.encode())), []
    for copy, n in enumerate(numbers):
        record = {"id": f"n{n}-{tag}{copy}"} | rows[n]
        if street := record.get("street"):
            at = random.integers(4, len(street))
            record["street"] = street[:at] + "x" + street[at:]
        records.append(record)
    return pl.DataFrame(records)


def errors(frames, **options):
    """The wrong pairs, and the missed ones."""
    ids = sorted(own for frame in frames for own in frame["id"])
    true = {(a, b) for a, b in itertools.combinations(ids, 2) if a.split("-")[0] == b.split("-")[0]}
    found = set(kgres.dedupe(frames, **options).select("left_id", "right_id").rows())
    return len(found - true), len(true - found)


def test_a_clean_table_has_no_duplicates_and_one_among_many_is_found():
    namesakes = people(200, namesakes=2)
    assert errors([source("a", range(200), namesakes)]) == (0, 0)
    assert errors([source("a", [*range(200), 7], namesakes)]) == (0, 0)


def test_a_tiny_table_needs_no_statistics():
    assert errors([source("a", [0, 1, 2, 0])]) == (0, 0)


def test_sizes_of_a_product_are_no_duplicates():
    random = np.random.default_rng(0)
    rows = [
        {"name": f"{model} table", "width": width, "weight": int(random.integers(1000, 40_000))}
        for model in words(50, 7)
        for width in random.choice(np.arange(60, 240), 3, replace=False).tolist()
    ]
    assert errors([source("a", range(150), rows)]) == (0, 0)


def test_spouses_are_no_duplicates_beside_true_ones():
    others = people(30, seed=1)
    spouses = [
        row | {"first_name": name, "dob": other["dob"]}
        for row, other, name in zip(PEOPLE[170:], others, words(30, 9, 5), strict=True)
    ]
    assert errors([source("a", [*range(230), *range(80)], PEOPLE + spouses)]) == (0, 0)


def test_two_large_clusters_that_each_agree_stay_apart():
    random = np.random.default_rng(0)
    titles = [" ".join(random.choice(words(300, 5), 6)) for _ in range(30)]
    papers = [
        {"title": titles[n % 30], "street": f"Proceedings of {words(30, 6)[n % 30]}"}
        | {"author": words(30, 8)[n % 30], "year": 1960 + n, "pages": int(random.integers(900))}
        for n in range(32)
    ]
    assert errors([source("a", [*range(32)] * 9, papers)]) == (0, 0)


@pytest.mark.parametrize("count", [3, MAX_GROUPS + 2])
def test_sources_with_columns_and_ids_of_their_own(count):
    """Only the column of births, which each source calls otherwise, tells the namesakes apart."""
    rows = [
        {"name": f"{row['first_name']} {row['last_name']}", "dob": row["dob"]}
        for row in people(120, namesakes=2)
    ]
    random = np.random.default_rng(0)
    frames = [
        source(tag, random.choice(120, 70, replace=False), rows)
        .rename({"dob": f"day {tag}"})
        .with_columns(local_id=pl.format(f"{tag}{{}}q", pl.Series(random.integers(1e7, size=70))))
        for tag in "abcdefghijkl"[:count]
    ]
    assert errors(frames) == (0, 0)


def test_one_source_may_hold_duplicates_of_its_own():
    frames = [source("a", range(100)), source("b", [*range(50, 150), *range(80, 120)])]
    assert errors(frames) == (0, 0)
    assert errors(frames, seeds=pl.DataFrame({"left": ["n50-a50"], "right": ["n50-b0"]})) == (0, 0)


def test_a_record_that_fits_two_clusters_does_not_join_them():
    mixed = PEOPLE[0] | {key: PEOPLE[1][key] for key in ("dob", "street", "city")}
    frames = [source(tag, range(60)) for tag in "abc"]
    frames.append(source("d", [*range(2, 60), 200], [*PEOPLE, mixed]))
    for given in (frames, pl.concat(frames)):
        found = kgres.dedupe(given, clusters=True)
        cluster = dict(found.select("id", "cluster").rows())
        assert cluster["n0-a0"] == cluster["n0-c0"] != cluster["n1-a1"] == cluster["n1-c1"]


def test_each_rdf_file_is_a_source(tmp_path):
    for tag, label in (("a", "name"), ("b", "title")):
        (tmp_path / f"{tag}.ttl").write_text(
            "".join(
                f'<{tag}/{n}> <{label}> "{row["first_name"]} {row["last_name"]}" ;'
                f'<{tag}/born> "{row["dob"]}" ; <{tag}/home> [ <{tag}/at> "{row["street"]}" ] .\n'
                for n, row in enumerate(PEOPLE[:40])
            )
        )
    found = kgres.dedupe(tmp_path).select(pl.col("left", "right").str.extract(r"(\w/\d+)$"))
    assert set(found.rows()) == {(f"a/{n}", f"b/{n}") for n in range(40)}


def test_siblings_and_nameless_nodes_of_a_graph_are_no_duplicates(turtle):
    """Films of one director, each with a release that says the same as all others."""
    titles, text = words(180, 11), ""
    for n, title in enumerate(titles):
        crew = "".join(
            f":{job} r:{job[0]}0{n // 3}9x ; " for job in ("director", "writer", "editor")
        )
        text += f':f{n} a :Film ; rdfs:label "{title}" ; {crew} :made {1950 + n // 3} ;'
        text += f':studio "{titles[n // 3]} pictures" ; :release :e0{n}9x .'
        text += f':e0{n}9x a :Release ; :note "released in cinemas" ; :in :world .'
    assert kgres.dedupe(turtle(text)).is_empty()


def test_each_source_is_labelled_by_its_own_column_of_names():
    firms, towns = (list(map(str.title, own)) for own in (words(40)[:20], words(40)[20:]))
    ours = pl.DataFrame({"id": range(20), "Ort": towns, "Firma": [*firms[:19], firms[0]]})
    theirs = pl.DataFrame({"id": range(100, 120), "Account Name": firms, "city": towns})
    labels = dict(kgres.dedupe([ours, theirs], clusters=True)["id", "label"].rows())
    assert (labels["3"], labels["103"]) == (firms[3], firms[3])
