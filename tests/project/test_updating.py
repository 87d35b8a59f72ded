"""Decisions follow their records through updates, also those that are made on older files."""

import shutil
from contextlib import closing

import numpy as np
import polars as pl
import pytest

import kgres
from kgres.errors import InputError, ProjectError
from kgres.project.reviewing import differences
from kgres.project.workspace import Workspace
from tests.people import people

PEOPLE = pl.DataFrame(people(40)).select(
    "dob", "street", name=pl.format("{} {}", "first_name", "last_name")
)
NAMES = PEOPLE["name"].to_list()
MASTER = PEOPLE.with_columns(id=pl.format("M{}", pl.int_range(pl.len())))


def month(rows):
    """These people, under ids that count the rows from 1."""
    return PEOPLE[list(rows)].with_row_index("id", 1)


JANUARY, FEBRUARY = month(range(20)), month([30, 31, *range(1, 20)])


def said(*rows):
    return pl.DataFrame(list(rows), ["left", "right", "answer"], orient="row")


def decided(folder):
    """The people of the answers that count."""
    with closing(Workspace(folder)) as workspace:
        snapshot = workspace.refresh()
    pairs = snapshot.frame(snapshot.votes.keys).select("left_label", "right_label").rows()
    answers = (snapshot.votes.by_key[key][-1].answer for key in snapshot.votes.keys.tolist())
    return {(*map(NAMES.index, pair), answer) for pair, answer in zip(pairs, answers, strict=True)}


ANSWERED = {(0, 0, "same"), (4, 4, "different"), (5, 5, "same")}


@pytest.fixture(scope="module")
def _january(tmp_path_factory):
    folder = tmp_path_factory.mktemp("january") / "p"
    with kgres.Project.create(folder, JANUARY, MASTER, seeds=said(("8", "M7", ""))[:, :2]) as made:
        made.answer(
            said(*((str(n + 1), f"M{m}", answer) for n, m, answer in ANSWERED)), trusted=True
        )
    return folder


@pytest.fixture
def folder(_january, tmp_path):
    return shutil.copytree(_january, tmp_path / "p")


@pytest.fixture
def project(folder):
    with kgres.Project(folder) as opened:
        yield opened


def test_answers_seeds_and_audits_follow_and_a_record_that_returns_is_known(
    project, folder, caplog
):
    asked = set(project.ask(3, audit=True)["left_label"])
    changes = project.update(FEBRUARY, MASTER)
    assert changes.select("change", "left_label").rows() == [
        *(("added", NAMES[n]) for n in (30, 31)),
        ("removed", NAMES[0]),
    ]
    assert f"1 ({NAMES[0]}) and M0 ({NAMES[0]}), same, by owner: 1 is gone" in caplog.text
    assert decided(folder) == ANSWERED - {(0, 0, "same")}
    assert project.links().filter(origin="seed")["left_label"].to_list() == [NAMES[7]]
    with closing(Workspace(folder)) as workspace:
        sample = workspace.refresh().records.audit.sample
    assert all(f'/{NAMES.index(name) + 2}"' in sample for name in asked)
    project.update(month([32, *range(1, 20)]), MASTER)
    project.update(month(range(19, -1, -1)).drop("id"), MASTER)
    assert decided(folder) == ANSWERED


def test_a_dry_run_says_the_same_and_changes_nothing(folder, cli, tmp_path):
    files = tmp_path / "feb.csv", tmp_path / "master.csv"
    FEBRUARY.write_csv(files[0]), MASTER.write_csv(files[1])

    def stored():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before, dry = stored(), cli("update", folder, *files, "--dry-run")
    assert stored() == before and "no longer count: 1 of 3" in dry.err
    assert (
        dry.out == cli("update", folder, *files).out + "This was a dry run: nothing was changed.\n"
    )


def test_files_that_would_cost_most_answers_are_refused_until_forced(project, folder):
    with pytest.raises(InputError, match=r"no longer count \(3 of 3\).*--force"):
        project.update(month(range(20, 40)), MASTER)
    assert decided(folder) == ANSWERED
    project.update(month(range(20, 40)), MASTER, force=True)
    assert decided(folder) == set()
    project.update(JANUARY, MASTER)
    assert decided(folder) == ANSWERED


def test_sides_may_change_places_unless_rules_name_them(project, folder):
    sheet = project.ask(2, audit=True).with_columns(answer=pl.lit("same"))
    project.answer(said(("2", "M9", "different")), trusted=True)
    assert project.update(MASTER, JANUARY).is_empty()
    project.answer(sheet, trusted=True)
    asked = {(NAMES.index(name),) * 2 + ("same",) for name in sheet["left_label"]}
    assert decided(folder) == ANSWERED | asked | {(9, 1, "different")}
    project.configure(must_agree="dob")
    with pytest.raises(InputError, match="earlier order"):
        project.update(JANUARY, MASTER)


def test_two_kbs_become_sources_with_their_answers_and_numbers(project, folder):
    before = dict(project.clusters().filter(pl.col("label") != NAMES[4])["label", "cluster"].rows())
    project.update({"third": month(range(35, 40)), "master": MASTER, "list": FEBRUARY})
    assert decided(folder) == ANSWERED - {(0, 0, "same")}
    assert dict(project.clusters()["label", "cluster"].rows()).items() >= before.items()


def test_an_entity_of_both_graphs_keeps_the_answers_of_both_among_sources(tiny, tmp_path):
    for path in tiny:
        path.write_text(path.read_text() + '<http://x.example/z> a :Person ; :note "Zed" .\n')
    shared, one, other = "http://x.example/z", "http://l.example/1", "http://r.example/2"
    with kgres.Project.create(tmp_path / "p", *tiny) as project:
        project.answer(said((shared, other, "different"), (one, shared, "different")), trusted=True)
        project.update(list(tiny))
        assert [project.explain(shared, iri)["origin"] for iri in (one, other)] == ["answered"] * 2
        assert project.undo(one, shared).height == project.undo(other, shared).height == 1


@pytest.mark.parametrize(
    "dropped", [(), ("edition",), ("left", "right", "left_label", "right_label")]
)
def test_a_sheet_from_before_two_updates_lands_on_its_records(project, folder, dropped):
    sheet = project.ask(4, audit=True).with_columns(answer=pl.lit("different"))
    project.update(FEBRUARY, MASTER)
    project.update(month([33, 34, 35, *range(19, -1, -1)]), MASTER)
    assert project.answer(sheet.drop(dropped), trusted=True) == 4
    asked = {(NAMES.index(name),) * 2 + ("different",) for name in sheet["left_label"]}
    assert decided(folder) == ANSWERED | asked


def test_a_sheet_about_a_row_that_went_lands_on_none_that_came_later(project, folder, caplog):
    sheet = project.ask(1, audit=True).with_columns(
        left=pl.lit("20"), right=pl.lit("M19"), answer=pl.lit("same")
    )
    project.update(month(range(19)), MASTER)
    project.update(month([*range(19), 25]), MASTER)
    project.answer(sheet, trusted=True)
    assert decided(folder) == ANSWERED and "1 are about a record that is gone" in caplog.text


def test_an_answer_that_an_update_overtakes_lands_on_its_records(project, folder):
    with closing(Workspace(folder)) as workspace:
        entry = workspace.entry("7", "M6", "ann", "different", trusted=True)
        project.update(month([30, *range(20)]), MASTER)
        workspace.append([entry])
    assert decided(folder) == ANSWERED | {(6, 6, "different")}


def test_an_exported_log_lands_on_its_records_or_is_refused(project, folder, cli, tmp_path):
    cli("export", folder, "--answers", "-o", old := tmp_path / "old.csv")
    project.update(FEBRUARY, MASTER)
    assert project.answer(old) == 0
    cli("export", folder, "--answers", "-o", new := tmp_path / "new.csv")
    with kgres.Project.create(tmp_path / "q", FEBRUARY, MASTER) as other:
        with pytest.raises(InputError, match="another version of the KBs"):
            other.answer(old)
        assert other.answer(new) == 3
    assert decided(tmp_path / "q") == decided(folder)


def during_update(folder, deed, *sides):
    """Update, and do the deed in another project object once the records are paired."""

    def watch(stage, done):
        if (stage, done) == ("Pairing the records", 1):
            with kgres.Project(folder) as other:
                deed(other)

    with kgres.Project(folder, progress=watch) as project:
        project.update(*sides)
        return project.status()


def test_what_is_configured_or_answered_during_an_update_holds(folder):
    def deed(other):
        other.configure(ignore_columns=["street"])
        other.answer(said(("7", "M6", "different")), trusted=True)

    status = during_update(folder, deed, month([30, *range(20)]), MASTER)
    assert status["columns"]["left"]["street"] == "ignored" and status["left"]["entities"] == 21
    assert decided(folder) == ANSWERED | {(6, 6, "different")}


def test_of_two_updates_at_once_the_slower_changes_nothing(folder):
    with pytest.raises(ProjectError, match="Another update"):
        during_update(
            folder, lambda other: other.update(month(range(25)), MASTER), FEBRUARY, MASTER
        )
    assert decided(folder) == ANSWERED and len(list((folder / "inputs").iterdir())) == 3


def test_damaged_tables_are_mended_only_by_the_same_ones(folder):
    shutil.rmtree(folder / "cache"), shutil.rmtree(folder / "inputs")
    with kgres.Project(folder) as project:
        with pytest.raises(InputError, match="damaged"):
            project.update(FEBRUARY, MASTER)
        project.update(JANUARY, MASTER)
    assert decided(folder) == ANSWERED


def test_a_source_in_anothers_place_gets_neither_its_answers_nor_its_name(tmp_path):
    a, b, c = month(range(10)), month(range(5, 15)), month(range(20, 30))
    with kgres.Project.create(tmp_path / "p", {"a": a, "b": b}) as project:
        project.answer(said(("a/6", "b/1", "same")), trusted=True)
        before = project.clusters()
        project.update({"a": a, "c": c})
        new = project.clusters().filter(pl.col("label").is_in(NAMES[20:]))
    assert decided(tmp_path / "p") == set() and new["id"].str.starts_with("c/").all()
    assert new["cluster"].min() > before["cluster"].max()


@pytest.mark.parametrize("seed", range(5))
def test_changed_pairs_are_counted_as_by_brute_force_and_listed_within_bounds(seed, monkeypatch):
    labels, parts = np.random.default_rng(seed).integers(-1, 3, (2, 30))
    apart = [
        (a << 32) + b
        for a in range(30)
        for b in range(a + 1, 30)
        if labels[a] == labels[b] and (parts[a] != parts[b] or parts[a] < 0)
    ]
    listed, count = differences.pairs_across(labels, parts)
    assert (listed.tolist(), count) == (apart, len(apart))
    monkeypatch.setattr(differences, "MAX_LISTED", 0)
    listed, count = differences.pairs_across(labels, parts)
    assert count == len(apart) and len(listed) < 30 and set(listed) <= set(apart)


def test_the_table_that_was_chosen_for_linking_is_followed_to_its_new_name(tmp_path):
    towns = pl.DataFrame({"id": [1, 2], "town": ["Avon", "Brie"]})
    settings = kgres.Settings(tables=("jan", "master"))
    with kgres.Project.create(
        tmp_path / "p", {"jan": JANUARY, "towns": towns}, {"master": MASTER}, settings=settings
    ) as project:
        project.update({"towns": towns, "feb": FEBRUARY}, {"master": MASTER})
        assert project.links()["left_table"].to_list() == ["feb"] * 21


def test_options_and_rules_follow_a_renamed_column(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    left = JANUARY.with_columns(
        memo=pl.format("note {}", "id"),
        dob=pl.when(id=3).then(pl.lit("1901-02-03")).otherwise("dob"),
        street=pl.when(id=4).then(pl.lit("1 Elsewhere")).otherwise("street"),
    )
    left.write_csv("left.csv")
    MASTER.write_csv("right.csv")
    (tmp_path / "my.rules").write_text("rule moved if edits(x.street, y.street) > 5 then different")
    given = "--ignore memo --name-column name --must-agree dob --rules my.rules"
    cli("init", "p", "left.csv", "right.csv", *given.split())
    cli("configure", "p", "--align", "street", "street")
    titles = {"memo": "remark", "dob": "born on", "street": "address", "name": "who"}
    left.rename(titles).reverse().write_csv("left.csv")
    for options in (["--dry-run"], [], []):
        told = "".join(cli("update", "p", "left.csv", "right.csv", *options))
        assert "0 links added, 0 removed" in told and "ignored: remark" in told
        assert "no longer fires" not in told and "is not used" not in told
    with closing(Workspace(tmp_path / "p")) as workspace:
        config, linked = workspace.config(), workspace.refresh().task
    assert [own.name_columns for own in config.options] == [("who",), ("name",)]
    assert config.corrections[0][0] == linked.left.base + "column/address"
    with kgres.Project("p") as project:
        assert set(project.links()["left_id"].cast(int)) == set(range(1, 21)) - {3, 4}


def test_a_column_is_followed_in_one_source_and_not_to_a_stranger(tmp_path, caplog):
    one, other = (
        rows.with_columns(memo=pl.format("{} {}", pl.lit(n), "id"), desk=pl.col("id") % 3)
        for n, rows in (("a", JANUARY), ("b", month(range(15, 35))))
    )
    options = kgres.ReadOptions(ignore_columns=("memo", "desk"))
    with kgres.Project.create(tmp_path / "p", [one, other], left_options=options) as project:
        floors = other.rename({"memo": "remark"}).with_columns(floor=pl.col("id") % 2)
        project.update([one, floors.drop("desk")])
    with closing(Workspace(tmp_path / "p")) as workspace:
        assert workspace.config().options[0].ignore_columns == ("memo", "remark", "desk")
    assert "'memo' is now called 'remark' in some tables" in caplog.text


def test_a_sheet_that_was_taken_before_an_update_makes_way_after_it(project, folder, cli, tmp_path):
    sheet = project.ask(2, audit=True).with_columns(answer=pl.lit("same"))
    sheet.write_csv(path := tmp_path / "sheet.csv")
    project.answer(path, trusted=True)
    project.update(FEBRUARY, MASTER)
    assert "is kept as" in cli("ask", folder, "-o", path).err
