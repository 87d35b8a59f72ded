"""What a merged record takes from the records of its cluster. All data is generated."""

import io
import random
from types import SimpleNamespace

import polars as pl
import pytest

import kgres
from kgres.project.exporting.clusters import ClusterTables
from kgres.project.exporting.frames import typed
from kgres.reading.load import load_sources
from kgres.scoring.ranking import Aligned
from kgres.scoring.task import Task

COLUMN = "https://kb.kgres.invalid/column/"


def clusters_of(*sources, aligned=()):
    """The records whose ids start with the same number are one cluster, as in 7a and 7b."""
    frames = [
        pl.read_csv(io.StringIO(own), infer_schema=False) if isinstance(own, str) else own
        for own in sources
    ]
    kb = load_sources(frames)
    members = kb.entities.select(
        entity="iri",
        label="name",
        side=0,
        confidence=1.0,
        id=pl.col("iri").str.extract("[^/]*$", 0),
    ).with_columns(cluster=pl.col("id").str.extract("[0-9]+", 0).cast(pl.Int64))
    pairs = [Aligned(COLUMN + one, COLUMN + other, 0.9) for one, other in aligned]
    found = SimpleNamespace(summary=SimpleNamespace(attributes=pairs))
    return ClusterTables(Task(kb, kb), found, members)


def merged(*sources, aligned=(), notes=None, **options):
    notes = [] if notes is None else notes
    (table,) = clusters_of(*sources, aligned=aligned).merged(notes, **options).values()
    return typed(table)


def column(*clusters, **options):
    rows = [
        (f"{n}{'abcdef'[at]}", "x", v) for n, own in enumerate(clusters) for at, v in enumerate(own)
    ]
    return merged(pl.DataFrame(rows, ["id", "name", "v"], orient="row"), **options)["v"].to_list()


def test_a_real_value_beats_any_number_of_placeholders():
    gaps = [
        "N/A",
        "NULL",
        "-",
        " n.a. ",
        "?",
        "Unknown",
        "(none)",
        "#N/A",
        "NA",
        "000-000-0000",
        " ",
    ]
    assert column(*([gap, gap, "Bonn"] for gap in gaps)) == ["Bonn"] * len(gaps)
    assert column(["", "-"], ["0", "7"], ["no", "yes"]) == ["-", "0", "no"]
    assert column(["NA", "NA", "ZA"], ["DE"], ["FR"]) == ["NA", "DE", "FR"]


def test_what_is_nobodys_own_address_is_a_placeholder():
    own = [f"p{n}@example.org" for n in range(9)]
    assert column(*(["x@shop.example", mail] for mail in own[:8]), ["brak", own[8]]) == own


def test_spaces_and_letter_case_do_not_split_the_vote():
    assert (
        column(["Köln", "Bonn ", "Bonn"], ["Köln", "Köln", "BONN", "Bonn", "Bonn"]) == ["Bonn"] * 2
    )


def donors(draw, count):
    """People with up to four rows. They may move, marry, and leave out parts of their address."""

    def word():
        return "".join(draw.choices("aeioubdklmnrst", k=6)).title()

    def address():
        flat = draw.choice([None, f"Flat {draw.randint(1, 9)}"])
        street = f"{word()}weg {draw.randint(1, 99)}"
        return [flat, street, str(draw.randint(10000, 99999)), word()]

    rows = []
    for person in range(count):
        name, home = [word(), word()], address()
        for at in range(draw.randint(1, 4)):
            home = address() if draw.random() < 0.4 else home
            name = [word(), word()] if draw.random() < 0.2 else name
            given = [*home[:2], draw.choice([home[2], home[2], None]), home[3]]
            mail = draw.choice([f"p{person}@example.org", "N/A"])
            rows.append([f"{person}{'abcd'[at]}", *name, mail, *given, f"{2010 + at}-01-31", home])
    draw.shuffle(rows)
    return rows


@pytest.mark.parametrize(
    ("titles", "order"),
    [
        ("first_name last_name email flat street postcode city updated", range(8)),
        ("Vorname Name Mail Zusatz Straße PLZ Ort Stand", range(8)),
        ("a b c d e f g h", range(8)),
        ("a b c d e f g h", [6, 2, 0, 1, 7, 4, 3, 5]),
    ],
)
@pytest.mark.parametrize("by_date", [False, True])
def test_no_address_or_name_is_made_that_never_was(titles, order, by_date):
    rows, titles = donors(random.Random(1), 60), titles.split()
    frame = pl.DataFrame([row[:-1] for row in rows], ["id", *titles], orient="row")
    table = merged(frame.select("id", *(titles[at] for at in order)), newest=by_date and titles[-1])
    for number, *record in table.select("cluster", *titles).rows():
        own = sorted(row for row in rows if row[0][:-1] == str(number))
        assert record[:2] in [row[1:3] for row in own[-1 if by_date else 0 :]]
        there = [row for row in own if row[5] == record[4]]
        flat, _, postcode, city = there[0][-1]
        assert record[3:7] == [
            flat,
            record[4],
            postcode if any(r[6] for r in there) else None,
            city,
        ]
        assert not by_date or own[-1] in there
        assert ("@" in record[2]) == any("@" in row[3] for row in own)


@pytest.mark.parametrize("titles", ["street,city,zip", "ulica,miasto,kod"])
def test_one_mover_is_enough(titles):
    rows = "1a,Ada,4 Mill Lane,Leeds,,\n1b,Ada,9 Oak Road,York,YO1 7HH,555 0100\n"
    assert merged(f"id,name,{titles},phone\n{rows}").row(0)[3:] == (
        *("4 Mill Lane", "Leeds", None, "555 0100"),
    )


def test_two_addresses_of_a_record_are_chosen_apart():
    table = merged(
        "id,name,billing_street,billing_city,shipping_street,shipping_city\n"
        "1a,Ada,4 Mill Lane,Leeds,,\n1b,Ada,9 Oak Road,York,2 Elm Way,Bath\n"
    )
    assert table.row(0)[3:] == ("4 Mill Lane", "Leeds", "2 Elm Way", "Bath")


def test_a_source_adds_the_parts_that_another_has_no_column_for():
    one = "id,name,street,city\n1a,Ada,4 Mill Lane,Leeds\n2a,Bo,2 Elm Way,Bath\n"
    other = "id,name,city,zip\n1b,Ada,Leeds,LS1 4AP\n2b,Bo,York,YO1 7HH\n"
    assert merged(one, other)["zip"].to_list() == ["LS1 4AP", None]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("12/31/2019", "1/2/2020"),
        ("31.12.2019", "02.01.2020"),
        ("3 Mar 2019", "1 Apr 2019"),
        ("15-Mar-99", "15-Mar-01"),
        ("2020-01-02T10:00:00+05:30", "2020-01-02T09:00:00Z"),
        ("2020-01-02 10:00:00.25", "2020-01-02 10:00:00.5"),
        ("1/13/2020 9:00 AM", "1/13/2020 1:00 PM"),
        ("2019", "2019-06"),
        ("9", "10"),
        ("N/A", "1999-01-01"),
    ],
)
def test_the_newest_record_leads_however_its_date_is_written(old, new):
    rows = [f"1a,Ada,no,a@example.org,{old}", f"1b,Ada,yes,-,{new}", f"1c,Ada,no,-,{old}"]
    text = "\n".join(["id,name,stop,mail,Last Seen", *rows])
    table = merged(text, newest="last_seen", provenance=True)
    assert table.select("id", "stop", "mail", "mail_from").row(0) == (
        "1b",
        "yes",
        "a@example.org",
        "1a",
    )


def test_a_column_that_tells_no_time_is_refused():
    text = "id,name,seen\n1a,Ada,2020-01-01\n1b,Ada,soon\n2a,Bo,2021-01-01\n"
    for name, message in (("name", "holds 'Ada'"), ("changed", "no column 'changed'")):
        with pytest.raises(kgres.InputError, match=message):
            merged(text, newest=name)
    merged(text, newest="seen", notes=(notes := []))
    assert "such as 'soon'" in notes[0]


def test_aligned_columns_are_one_unless_their_values_are_of_two_sorts():
    one = "id,Name,Town,cm\n1a,Ada Lovelace,,165\n2a,Bo Lind,Lund,180\n3a,Cy Roy,Pau,170\n"
    other = "ID,surname,place,inches\n1b,Lovelace,Leeds,65\n2b,Lind,Lund,71\n3b,Roy,Pau,67\n"
    pairs = ("Name", "surname"), ("Town", "place"), ("cm", "inches")
    table = merged(one, other, aligned=pairs)
    assert table.columns == ["cluster", "id", "Name", "Town", "cm", "surname", "inches", "source"]
    assert table["Town"].to_list() == ["Leeds", "Lund", "Pau"]


def test_two_dates_that_differ_in_duplicates_stay_two_columns():
    one, other = "id,created\n1a,1989-05-18\n", "id,updated\n1b,2024-05-05\n"
    table = merged(one, other, aligned=[("created", "updated")])
    assert {"created", "updated"} < set(table.columns)


def test_any_title_is_a_title():
    titles = ["kgres:cluster", "cluster", "source", "^n.*$", "*", "row"]
    one, other = (f"id,{','.join(titles)}\n1{end},a,b,c,d,e,f\n" for end in "ab")
    clusters = clusters_of(one, other)
    (joined,), (record,) = clusters.joined([]).values(), clusters.merged([]).values()
    assert joined.columns == ["id", *titles, "cluster_2", "confidence", "source_2"]
    assert typed(record).row(0) == (1, "1a", *"abcdef", "0")
