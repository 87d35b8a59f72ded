"""--ignore, --name-column, --must-agree and --rules, and a table's own ids."""

import json

import openpyxl
import polars as pl
import pytest

import kgres
from kgres.project.asking.questions import next_questions
from tests.conftest import PEOPLE

LANDS = ["France", "Kenya", "Peru"]
LEFT = pl.DataFrame(
    {"id": f"a/{n}", "name": name, "born": 1900 + 7 * n, "country": LANDS[n % 3], "note": f"x{n}"}
    for n, name in enumerate(PEOPLE)
)
# b0 is in another country, b1 in the same, and those of b2 and b3 are not known.
RIGHT = LEFT.select(
    id=pl.format("b{}", pl.int_range(pl.len())),
    who="name",
    born="born",
    land=pl.Series(["Peru", "KENYA", None, "unknown", *LEFT["country"][4:]]),
    note=pl.col("note").reverse(),
)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LEFT.write_csv("l.csv")
    RIGHT.write_csv("r.csv")
    (tmp_path / "no-b5.rules").write_text('rule no-b5 if y.who = "Farah Naz" then different')
    (tmp_path / "no-b6.rules").write_text('rule no-b6 if y.who = "Gustav Holm" then different')


def lacking(path):
    return sorted(set(RIGHT["id"]) - set(pl.read_csv(path)["right_id"]))


def test_link_and_a_project_follow_the_same_choices(cli, tmp_path):
    choices = ["--ignore", "note", "--name-column", "who", "--must-agree", "country=land"]
    choices += ["--rules", "no-b5.rules", "--rules", "no-b6.rules"]
    told = cli("link", "l.csv", "r.csv", *choices, "-o", "once.csv").err
    assert "id: id | name: who | date: born | text: land | ignored: note" in told
    assert "country = land" in told and "base" not in told
    assert lacking("once.csv") == ["b0", "b5", "b6"]
    cli("init", "p", "l.csv", "r.csv", *choices)
    cli("export", "p", "-o", "project.csv")
    (tmp_path / "less").mkdir()
    LEFT.drop("note").write_csv("less/l.csv")
    RIGHT.drop("note").write_csv("less/r.csv")
    cli("link", "less/l.csv", "less/r.csv", *choices[2:], "-o", "absent.csv")
    once, *others = ((tmp_path / f"{n}.csv").read_text() for n in ("once", "project", "absent"))
    assert others == [once, once]

    sentence = "must-agree-country-land (accepted): If x's country and y's land disagree, then"
    assert sentence in cli("rules", "list", "p").out
    why = cli("explain", "p", "a/0", "b0").out
    assert sentence in why and "[a/0]" in why and "invalid" not in why


@pytest.mark.parametrize("trusted", [True, False])
def test_an_answer_outranks_a_column_that_must_agree(cli, tmp_path, trusted):
    cli("init", "p", "l.csv", "r.csv", "--must-agree", "country=land")
    (tmp_path / "mine.csv").write_text("left,right,answer\na/0,b0,same\n")
    notice = "outranks the rule must-agree-country-land"
    told = cli("answer", "p", "mine.csv", *["--trusted"] * trusted).err
    assert f"{notice}: a/0 and b0" in told and notice in cli("status", "p").out
    why = cli("explain", "p", "a/0", "b0").out
    assert "Linked" in why and notice in why
    assert "on a/0 and b0" in cli("undo", "p", "a/0", "b0").err
    assert "Not linked" in cli("explain", "p", "a/0", "b0").out


def test_a_rule_stands_for_a_column_by_its_mark_and_not_by_its_name(cli, tmp_path):
    (tmp_path / "own.rules").write_text('rule must-agree-own if y.who = "Farah Naz" then different')
    cli("init", "p", "l.csv", "r.csv", "--must-agree", "country=land", "--rules", "own.rules")
    cli("rules", "list", "p", "-o", "all.rules")
    cli("rules", "add", "p", "all.rules")
    (tmp_path / "votes.csv").write_text("left,right,answer\na/0,b0,same\na/5,b5,same\n")
    cli("answer", "p", "votes.csv")
    cli("export", "p", "-o", "voted.csv")
    assert lacking("voted.csv") == ["b5"]
    cli("configure", "p", "--must-agree", "")
    listed = cli("rules", "list", "p").out
    assert "must-agree-own" in listed and "must-agree-country" not in listed


def test_choices_change_later_without_the_files_and_keep_the_answers(cli, tmp_path):
    cli("init", "p", "l.csv", "r.csv", "--ignore", "note")
    with kgres.Project("p") as project:
        said = {"left": ["a/7", "a/8"], "right": ["b7", None], "screen": ["", ""]}
        project.answer(pl.DataFrame(said).with_columns(answer=pl.lit("different")), trusted=True)
        before = project.links()
        (tmp_path / "l.csv").unlink()
        assert "nearest are 'born'" in cli("configure", "p", "--ignore", "bron", fails=True).err
        cli("configure", "p", "--ignore", "born", "--must-agree", "country=land")
        status = project.status()
        assert [status["columns"]["left"][c] for c in ("born", "note")] == ["ignored", "key"]
        assert {"b0", "b7", "b8"} == set(RIGHT["id"]) - set(project.links()["right_id"])
        cli("configure", "p", "--ignore", "note", "--must-agree", "")
        assert project.links().equals(before) and project.status()["answers"] == 2
        LEFT.drop("note").write_csv("l.csv")
        RIGHT.drop("note").write_csv("r.csv")
        assert "'note', which was given for --ignore" in cli("update", "p", "l.csv", "r.csv").err


def test_ignoring_the_column_of_ids_later_keeps_the_ids(cli):
    LEFT.rename({"id": "code"}).write_csv("l.csv")
    cli("init", "p", "l.csv", "r.csv")
    changed = cli("update", "p", "l.csv", "r.csv", "--ignore", "code").out
    assert changed == "0 links added, 0 removed.\n"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("country", "no column 'country' on the right for --must-agree"),
        ("cuntry=land", "on the left for --must-agree. The nearest are 'country'"),
        ("id", "holds only ids"),
    ],
)
def test_a_column_to_agree_in_must_be_there(cli, tmp_path, given, message):
    assert message in cli("init", "p", "l.csv", "r.csv", "--must-agree", given, fails=True).err
    assert not (tmp_path / "p").exists()


def test_columns_agree_as_their_values_are_read():
    agreeing = [("1984-03-27", "27 March 1984"), ("1984-03-27", "1984"), ("5 kg", "11.02 lb")]
    agreeing += [("(415) 555-0123", "+14155550123"), ("Côte d'Ivoire", "COTE D'IVOIRE")]
    agreeing += [
        ("48.85, 2.35", "POINT(2.3501 48.85)"),
        ("1900-01-01", "1951-02-03"),
        ("-", "Peru"),
    ]
    differing = [("1984-03-27", "1985"), ("5 kg", "5 km"), ("Niger", "Nigeria")]
    differing += [("12345678901234567890", "12345678901234567891")]
    left, right = (
        LEFT.select("id", "name", "born", value=pl.Series(values))
        for values in zip(*agreeing, *differing, strict=True)
    )
    links = kgres.link_table(left, right, must_agree="value")
    assert set(links["left_id"]) == set(LEFT["id"][: len(agreeing)])


def test_a_property_that_leads_to_entities_must_agree_too(turtle):
    def kb(prefix, places):
        people = (
            f'{prefix}{n} :name "{p}" ; :in {prefix}{places[n]} .' for n, p in enumerate(PEOPLE)
        )
        return turtle(" ".join(people) + f'{prefix}A :name "Elmby" . {prefix}B :name "Farrow" .')

    links = kgres.link_table(kb(":", "AB" * 6), kb("r:", "BB" + "AB" * 5), must_agree=["in"])
    assert set(PEOPLE) - set(links["left_label"]) == {PEOPLE[0]}


def test_dedupe_takes_the_choices(cli):
    both = pl.concat([LEFT, RIGHT.rename({"who": "name", "land": "country"}).head(2)])
    both.write_csv("all.csv")
    choices = "--ignore", "note", "--name-column", "name", "--must-agree", "country"
    assert "ignored: note" in cli("dedupe", "all.csv", *choices, "-o", "d.csv").err
    assert pl.read_csv("d.csv").select("left_id", "right_id").rows() == [("a/1", "b1")]


def test_losing_a_rival_makes_a_link_no_surer_than_never_having_it(tmp_path):
    right = RIGHT.drop("note").with_columns(format=pl.lit("print"))
    rival = right[4].with_columns(id=pl.lit("c4"), format=pl.lit("audio"))
    (rules := tmp_path / "r.rules").write_text('rule no-audio if y.format = "audio" then different')
    one_each = {"settings": kgres.Settings(cardinality="1:1")}
    ruled = kgres.link_table(LEFT, pl.concat([right, rival]), rules=rules, **one_each)
    absent = kgres.link_table(LEFT, right, **one_each)
    (after,), (alone,) = (links.filter(right_id="b4")["confidence"] for links in (ruled, absent))
    assert (
        after <= alone + 0.005
        and after <= ruled.filter(pl.col("right_id") != "b4")["confidence"].max()
    )


def test_ask_puts_identical_candidates_off_but_not_behind_sure_links(demo):
    twins = RIGHT.tail(3).with_columns(id="c" + pl.col("id"))
    right, one_each = pl.concat([RIGHT, twins]), kgres.Settings(cardinality="1:1")
    with kgres.Project.create("p", LEFT, right, settings=one_each) as project:
        assert project.ask(3)["left_id"].is_in(LEFT["id"].tail(3).implode()).all()
    with kgres.Project.create("q", demo.left, demo.right) as project:
        *_, third = next_questions(project._now(), 3)
        put_off = next_questions(project._now(), 3, waits=(third.left, third.right).__eq__)
    assert len(put_off) == 3 and third not in put_off


def test_the_base_is_a_matter_of_rdf_alone(cli, tmp_path):
    warning = "Choose your own base with --left-base and --right-base"
    assert "base" not in cli("init", "p", "l.csv", "r.csv").err + cli("status", "p").out
    assert "base" not in cli("export", "p", "-o", "links.xlsx").err
    assert openpyxl.load_workbook("links.xlsx").active.column_dimensions["A"].hidden
    assert warning in cli("export", "p", "-o", "links.ttl").err
    assert warning in cli("link", "l.csv", "r.csv").err
    chosen = cli("export", "p", "--left-base", "http://l.org/", "--right-base", "http://r.org/")
    assert "base" not in chosen.err and chosen.out.startswith("<http://l.org/a%2F0> <")
    assert json.loads(cli("explain", "p", "a/0", "b0", "--json").out)["left"]["id"] == "a/0"
    assert "such as 'a/0'" in cli("explain", "p", "a/99", "b0", fails=True).err
