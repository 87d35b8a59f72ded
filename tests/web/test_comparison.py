"""Rows and marks, on KBs of a few lines."""

from types import SimpleNamespace

import polars as pl
import pytest

from crowd_ui.comparison import compare, compare_entities
from kgres import Project
from kgres.project.reviewing.facts import describe
from kgres.reading.load import load_kb
from kgres.scoring.ranking import Aligned
from kgres.scoring.task import Task
from tests.conftest import PEOPLE

PREFIXES = "@prefix : <x:> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n"


@pytest.fixture
def columns(tmp_path):
    """Compare :1 of the left KB with :1, :2 and so on of the right."""

    def compared(left, right, others="1", attributes=(), relationships=(), linked=()):
        kbs = []
        for name, text in (("l.ttl", left), ("r.ttl", right)):
            (tmp_path / name).write_text(PREFIXES + text, encoding="utf-8")
            kbs.append(load_kb(tmp_path / name))
        task, sides = Task(*kbs), [(0, "1"), *((1, other) for other in others)]
        entities = [describe(task, side, int(kbs[side].ids([f"x:{e}"])[0])) for side, e in sides]
        summary = SimpleNamespace(attributes=attributes, relationships=relationships)
        ties = [set(kbs[side].ids(linked).tolist()) for side, _ in sides]
        return compare(entities, 0, summary, ties).columns

    return compared


def marks(cell):
    return [(text, mark) for shown in cell.values for text, mark in shown.parts if mark]


@pytest.mark.parametrize(
    ("left", "right", "level", "marked"),
    [
        ('"José Ortega"', '"jose  ortega"', "equal", [("José Ortega", "match")]),
        ('"Bo Lee Roy"', '"Roy, Anne"', "different", [("Bo Lee", "differ"), ("Roy", "match")]),
        ('"1947-09-11"', '"11 September 1947"', "equal", [("1947-09-11", "match")]),
        ('"1947-09-11"', '"1811-11-30"', "different", [("1947-09-11", "differ")]),
        ('"1947-09-11"', '"1947"', "close", [("1947-09-11", "close")]),
        ('"1855"', '"18551029/18551130"', "close", [("1855", "close")]),
        ('"1779/1780"', '"1600/1699"', "different", [("1779/1780", "differ")]),
        ('"99.99"', '"45.99"', "different", [("99.99", "differ")]),
        ('"The Wolf of Paris"@en', '"Le loup de Paris"@fr', "unknown", [("Paris", "match")]),
        ('"299.95"', '"299.99"', "close", [("299.95", "close")]),
        (
            '"Draw prem mac"',
            '"Draw premium"',
            "close",
            [("Draw", "match"), ("prem", "close"), ("mac", "differ")],
        ),
        ('"Smoke"', '"Rauch"', "different", []),
        ('"東京都"', '"東京"', "close", [("東京", "match"), ("都", "differ")]),
    ],
)
def test_marks_tell_the_truth_and_keep_the_text(columns, left, right, level, marked):
    one, other = columns(f':1 :name "A" ; :p {left} .', f':1 :name "A" ; :p {right} .')
    assert (other.cells[0].verdict.level, marks(one.cells[0])) == (level, marked)
    assert "".join(text for text, _ in one.cells[0].values[0].parts) == left.split('"')[1]


def test_values_that_matches_seldom_share_are_not_called_different(columns):
    left, right = ':1 :name "A" ; :land "Iran" .', ':1 :name "A" ; :code "XR" .'
    for strength, level in ((0.1, "unknown"), (0.9, "different")):
        found = columns(left, right, attributes=[Aligned("x:land", "x:code", strength)])
        assert found[1].cells[0].verdict.level == level
    namesakes = columns(left, right.replace(":code", "<y:land>"))
    assert namesakes[1].cells[0].verdict.level == "unknown"


def test_a_word_that_the_other_has_in_a_synonym_is_not_red(columns):
    right = ':1 :name "Portal vein" ; :synonym "Hepatic vein" .'
    one, _ = columns(':1 :name "left hepatic portal vein" .', right)
    assert marks(one.name) == [("left", "differ"), ("portal vein", "match")]


def test_a_detail_that_the_other_side_repeats_is_not_folded(columns):
    shared = ':code "c1" ; :opened 1990'
    left = f':1 :name "Capivara" ; {shared} ; :height 12 ; :area "Piaui" ; :city "Sao Raimundo" .'
    one, _ = columns(left, f':1 :name "Sao Raimundo Nonato" ; {shared} ; :height 30 .')
    assert ([cell.label for cell in one.rest], one.unfolded) == (["city", "area"], 1)


@pytest.mark.parametrize("others", ["1", "12"])
def test_details_stand_open_when_the_rows_decide_nothing(columns, others):
    shared = ':year 1984 ; :genre "drama" ; :by "Thorne"'
    right = f':1 :name "Big Top" ; {shared} ; :plot "A clown" . :2 :name "Flood" ; {shared} .'
    found = columns(f':1 :name "La Riada" ; {shared} ; :remark "A dam fails" .', right, others)
    assert [column.unfolded for column in found[:2]] == [1, 1]


def test_running_text_has_no_sign_and_only_its_phrases_are_marked(columns):
    text = ':1 :name "A" ; :story "A storm {} the northern harbour. ' + "So it is. " * 9 + '" .'
    one, other = columns(text.format("wrecks"), text.format("of that year ruins"))
    assert other.cells[0].verdict.level == "unknown"
    assert marks(one.cells[0]) == [("northern harbour", "match")]


def test_places_get_their_distance(columns):
    found = columns(
        ':1 :name "A" ; :latitude "48" ; :longitude "2.00000000001" .',
        ':1 :name "A" ; :lat "48.1" ; :lon "2.0" .',
    )
    assert [(cell.label, cell.verdict.note) for cell in found[1].cells] == [
        ("lat, lon", "11 km apart")
    ]


def test_the_machines_link_between_neighbours_is_no_equals_sign(columns):
    found = columns(
        ':1 :name "A" ; :cast :n . :n :name "Ann Roy" .',
        ':1 :name "A" . :n :name "Bo Lee" ; :actsIn :1 .',
        relationships=[Aligned("x:cast", "x:actsIn", 1, inverse=True)],
        linked=["x:n"],
    )
    (cell,) = found[1].cells
    assert (cell.label, cell.verdict.level, cell.values[0].linked) == ("← acts in", "unknown", True)


def test_nameless_nodes_are_told_by_their_literals_under_labels(columns):
    text = """:1 :Q1_has_entry [ :number "378" ; :text "KV 378" ] ; :by :e3b0c44298fc1c149afbf .
        :0f1e2d3c4b5a6978 :p7 :1 ; :span [ :within "{}" ] . :p7 rdfs:label "created" ."""
    one, other = columns(text.format(1779), text.format(1781).replace("e3b0", "a7c9"))
    assert (one.entity.name, one.entity.named) == ("KV 378 · 1779", False)
    rows = {cell.label: cell.verdict.level for cell in other.cells}
    assert rows["← created › span › within"] == "different" and rows["entry › text"] == "equal"
    assert [cell.label for cell in other.rest] == ["by"]


def test_telling_rows_come_first_and_none_twice(columns):
    def kb(source, more):
        rows = (f':e{n} :name "N{n}" ; :code "c{n}" ; :genre "g{n % 3}" .' for n in range(30))
        shared = "\n".join(row.replace(" .", f' ; :source "{source}" .') for row in rows)
        return f'{shared} :1 :name "Ada" ; :genre "g1" ; :code "z9" ; :source "{source}" {more} .'

    one, other = columns(kb("ours", '; :copy "z9" ; :note "left"'), kb("theirs", '; :copy "z9"'))
    assert [cell.values[0].value.text for cell in other.cells] == ["z9", "g1"]
    assert [cell.label for cell in one.rest] == ["note", "source"]


def test_among_candidates_only_what_tells_them_apart_is_marked(columns):
    right = ':1 :name "Acme Draw 8 upgrade" . :2 :name "Acme Draw 9 box" ; :price 5 .'
    found = columns(':1 :name "Draw 8" ; :price 5 .', right, "12")
    assert [marks(column.name) for column in found] == [
        [],
        [("8", "match"), ("upgrade", "differ")],
        [("9 box", "differ")],
    ]
    assert [cell is None for column in found for cell in column.cells] == [False, True, False]


def test_signs_say_what_the_scorer_found(tmp_path):
    """Neither two bare numbers in two units nor a date that stands for "unknown" differ."""
    rows = [(n, name, 1100 + 130 * n, f"{1910 + 7 * n}-03-04") for n, name in enumerate(PEOPLE * 2)]
    left = pl.DataFrame(rows, ["id", "name", "grams", "born"], orient="row").with_columns(
        name=pl.format("{} {}", "name", pl.col("id") // 12), mail=pl.format("m{}@e.org", "id")
    )
    right = left.with_columns(
        pl.col("grams") / 1000,
        born=pl.when(pl.col("id") < 6).then(pl.lit("1900-01-01")).otherwise("born"),
        mail=pl.when(pl.col("id") < 1).then(pl.lit("unknown")).otherwise("mail"),
    ).rename({"grams": "kilos ~ net"})
    with Project.create(tmp_path / "p", left, right) as project:
        found = compare_entities(project._now(), 0, 0, [0]).columns[1].cells
    assert {cell.label: (cell.verdict.level, marks(cell)) for cell in found} == {
        "kilos ~ net": ("equal", [("1.1", "match")]),
        "born": ("unknown", []),
        "mail": ("unknown", []),
    }


def test_initials_are_close_to_their_names(columns):
    one, _ = columns(':1 :name "R. L. Stevenson" .', ':1 :name "Robert Louis Stevenson" .')
    assert marks(one.name) == [("R. L", "close"), ("Stevenson", "match")]
