"""Projects that a release stored must open whole. Never rewrite these archives; add new ones."""

import json
import zipfile
from contextlib import closing
from pathlib import Path

import polars as pl
from sqlmodel import select

import kgres
from kgres.project.workspace import Workspace
from kgres.store.folder import FORMAT
from kgres.store.model_work import read_model_work
from kgres.store.tables import BrowserSession, Invitation, Worker
from tests.semantic.things import MODEL, FakeLibrary, pairs_of
from tests.store.freezing import NAMES, tables


def unpacked(number, tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name(f"format-{number}.zip")) as archive:
        archive.extractall(tmp_path / "project")
    return tmp_path / "project"


def test_format_1_opens_whole(tmp_path, cli):
    folder = unpacked(1, tmp_path)
    with kgres.Project(folder) as project:
        status = project.status()
        origins = dict(project.links().select("left_label", "origin").rows())
    assert origins == {
        "Ada Lovelace": "inferred",
        "Charles Babbage": "answered",
        "Mary Somerville": "seed",
        "Michael Faraday": "inferred",
    }
    kept = ("answers", "budget", "rules", "seeds", "cardinality_estimated")
    assert [status[key] for key in kept] == [3, 30, 1, 1, False]
    assert status["audit"]["links"] == 4
    assert [correction["aligned"] for correction in status["corrections"]] == [False]
    cli("export", folder, "--answers", "-o", tmp_path / "log.csv")
    log = pl.read_csv(tmp_path / "log.csv")
    assert log["answer"].to_list() == ["same", "same", "different", "undo", "different"]
    assert log["worker"].to_list() == ["w1", "w2", "w2", "w2", "owner"]
    assert json.loads((folder / "project.json").read_text())["format"] == FORMAT
    with kgres.Project(folder) as project:
        assert project.answer(log.tail(1).with_columns(note=pl.lit("a twin"), time=None)) == 1


def test_format_2_opens_whole(tmp_path):
    with kgres.Project(folder := unpacked(2, tmp_path)) as project:
        status, links = project.status(), project.links()
    assert json.loads((folder / "project.json").read_text())["format"] == FORMAT
    assert sorted(links["left_id"]) == ["p/0", "p/1", "p/2", "p/3"]  # p/4 has no match.
    kept = ("answers", "questions", "budget", "check_rate", "second_opinion_rate")
    assert [status[key] for key in kept] == [3, 2, 30, 0.2, 0.3]
    with closing(Workspace(folder)) as workspace, workspace.database.reading() as session:
        config = workspace.config()
        assert (config.names, config.choices) == (("Archive", "Guide"), False)
        assert config.instructions == "A pen name is the same person."
        assert config.options[0].name_columns == ("who",)
        assert workspace.snapshot.task.right.labels == {"http://r.example/p1": "year of birth"}
        assert [(entry.note, entry.screen) for entry in workspace.log()] == [
            ("Born in one year.", "s1"),
            ("", "s1"),
            ("", ""),
        ]
        assert session.get(Invitation, session.get(Worker, "w1").invitation).joined == 1
        signed_in = {one.name: one.token for one in session.exec(select(BrowserSession))}
        assert signed_in["owner"] and signed_in["w1"] == session.get(Worker, "w1").token


def test_format_2_takes_the_later_choices_and_is_joined(tmp_path, cli):
    folder = unpacked(2, tmp_path)
    joined = cli("export", folder, "--joined")
    assert "5 rows, 4 with a match" in joined.err and "\np/0," in joined.out
    cli("configure", folder, "--ignore", "year of birth")
    status = json.loads(cli("status", folder, "--json").out)
    assert status["columns"]["right"]["http://r.example/p1"] == "ignored" and status["answers"] == 3


def test_format_3_opens_whole(tmp_path, cli, monkeypatch):
    library = FakeLibrary(monkeypatch)
    with kgres.Project(folder := unpacked(3, tmp_path)) as project:
        status, links = project.status(), project.links()
    assert pairs_of(links) >= {(f"de{n}", f"en{n}") for n in range(1, 12)}
    assert ("de0", "en0") not in pairs_of(links)  # It was answered "different".
    assert {model for model, _ in library.loaded} == {MODEL}
    assert (status["answers"], status["rules"]) == (2, 1)
    assert status["columns"]["left"]["shelf"] == "ignored"
    assert "\nde1,Katze,007,1," in cli("export", folder, "--joined").out
    with closing(Workspace(folder)) as workspace:
        assert [Path(path).name for path in workspace.config().sources] == ["de.csv", "en.csv"]


def test_format_3_of_sources_opens_whole(tmp_path, cli):
    """Made of a.csv and b.csv, and then given c.csv, whose ids clash with theirs."""
    with kgres.Project(folder := unpacked("3-sources", tmp_path)) as project:
        status, clusters = project.status(), project.clusters()
    assert [source["name"] for source in status["clusters"]["sources"]] == [
        "a.csv",
        "b.csv",
        "c.csv",
    ]
    assert (status["answers"], status["seeds"]) == (1, 1)
    assert dict(clusters.select("id", "cluster").rows()) == {
        **{"a1": 0, "b1": 0, "c.csv/a1": 0, "a2": 1, "b2": 1, "a3": 2, "b3": 4, "c.csv/a2": 5},
    }
    assert "\n0,a1,Ada Lovelace,1815,007,a.csv\n" in cli("export", folder, "--merged").out


def test_format_4_opens_whole(tmp_path):
    """See freezing.py. Its rows were reversed in an update, which took Ada Lovelace away."""

    def numbers(project):
        clusters = dict(project.clusters().select("label", "cluster").rows())
        return [clusters.get(name) for name in NAMES]

    with closing(Workspace(folder := unpacked(4, tmp_path))) as workspace:
        assert list(map(str, workspace.snapshot.task.left.foreign_keys)) == [
            "people.town_id=towns.id"
        ]
        with workspace.database.reading() as session:
            work = read_model_work(session)
        assert [own[:2] for own in work.opinions] == [workspace.entry("1", "4", "", "")[:2]]
        assert [own.name for own in work.names] == ["Lina"]
    with kgres.Project(folder) as project:
        status = project.status()
        assert (status["answers"], status["seeds"], len(status["audits"])) == (1, 1, 1)
        assert numbers(project) == [None, 0, 2, 3, 4, 5, 5, 6]
        project.answer(pl.read_csv(folder / "sheet.csv").with_columns(answer=pl.lit("same")))
        assert [iri[-2:] for iri in project.undo().row(0)[:2]] == ["/6", "/7"]
        project.update(tables(*range(8)))
        assert numbers(project) == [0, 0, 2, 3, 4, 5, 5, 6]
