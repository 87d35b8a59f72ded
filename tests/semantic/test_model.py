"""`--model`, with a stand-in for the model. `.ci/semantic` runs a real one."""

import json
import subprocess
import sys
from collections import Counter
from contextlib import closing

import numpy as np
import polars as pl
import pytest
from fastapi.testclient import TestClient

import kgres
from kgres.compute.partitions import on_threads
from kgres.project.state.restart import restarted
from kgres.project.workspace import Workspace
from kgres.reading.load import load_kb
from kgres.reconcile.app import create_app
from kgres.reconcile.service import Service
from kgres.similarity import meanings
from kgres.similarity.embedding import OTHER_PROBE, PROBE, Embedder
from kgres.similarity.languages import languages_differ
from tests.conftest import PEOPLE
from tests.semantic.things import (
    ENGLISH,
    GERMAN,
    MATCHES,
    MODEL,
    FakeLibrary,
    pairs_of,
    write_sides,
)

SETTINGS = kgres.Settings(model=MODEL)


@pytest.fixture
def library(monkeypatch):
    return FakeLibrary(monkeypatch)


@pytest.fixture
def sides(tmp_path):
    return write_sides(tmp_path / "things")


def names_embedded(library):
    return Counter(text for text in library.embedded if text not in (PROBE, OTHER_PROBE))


def test_a_model_links_translations(library, sides, cli):
    plain = cli("link", *sides, "-o", links := sides[0].with_name("links.csv"))
    assert len(pairs_of(pl.read_csv(links)) & MATCHES) < 5 and not library.loaded
    assert "different languages" in plain.err and "--model" in plain.err
    told = cli("link", *sides, "--model", MODEL, "-o", links).err
    assert pairs_of(pl.read_csv(links)) == MATCHES and "--model" not in told
    assert library.loaded == [
        (MODEL, {"trust_remote_code": False, "local_files_only": local}) for local in (False, True)
    ]


def test_each_name_is_embedded_once_as_it_is_written(library, tmp_path):
    sides, stages = write_sides(tmp_path, [*GERMAN, "Hund", "1984"], [*ENGLISH, "WAR"]), []
    kgres.link_table(*sides, settings=SETTINGS, progress=lambda stage, _: stages.append(stage))
    assert names_embedded(library) == Counter([*GERMAN, *ENGLISH])
    assert "Embedding the names" in stages


def test_names_that_are_spelled_alike_stay_linked(library, tiny):
    plain, helped = (kgres.link_table(*tiny, settings=s) for s in (None, SETTINGS))
    assert plain.height == len(PEOPLE) and plain["left", "right"].equals(helped["left", "right"])


@pytest.mark.parametrize("names", [["Hund"], ["12", "13"]])
def test_one_name_or_none_with_letters_is_no_error(library, tmp_path, names):
    sides = write_sides(tmp_path, names, names)
    plain, helped = (kgres.link_table(*sides, settings=s) for s in (None, SETTINGS))
    assert pairs_of(helped) == pairs_of(plain)


def test_a_project_keeps_its_model_and_its_vectors(library, sides, tmp_path, cli):
    cli("init", folder := tmp_path / "project", *sides, "--model", MODEL)
    assert "alike in meaning" in cli("explain", folder, "de0", "en0").out
    library.error = OSError("The model is not needed again.")
    (folder / "cache" / "base.npz").unlink()
    with kgres.Project(folder) as project:
        assert pairs_of(project.links()) == MATCHES
    with closing(Workspace(folder)) as workspace:
        snapshot = workspace.snapshot
        assert restarted(snapshot.task, snapshot.link_keys[:3]).linked.sum() == len(MATCHES)
    library.error = None
    write_sides(sides[0].parent, english=[*ENGLISH, "lighthouse"])
    cli("update", folder, *sides)
    assert names_embedded(library) == Counter([*GERMAN, *ENGLISH, "lighthouse"])
    library.error = OSError("The model is not needed again.")
    cli("update", folder, *sides)


def test_damaged_vectors_are_made_again(library, sides, tmp_path):
    kgres.Project.create(folder := tmp_path / "project", *sides, settings=SETTINGS).close()
    for damaged in (True, False):
        (folder / "cache" / "base.npz").unlink()
        if damaged:
            (folder / "cache" / "embeddings.npz").write_bytes(b"damaged")
        with kgres.Project(folder) as project:
            assert pairs_of(project.links()) == MATCHES
    assert set(names_embedded(library).values()) == {2}


def test_vectors_of_two_revisions_of_a_model_are_not_mixed(library):
    (old := Embedder(MODEL)).vectors(["Hund"])
    library.revision = "new"
    german, english = Embedder(MODEL, lambda: old.known).vectors(["Hund", "dog"])
    assert german @ english > 0.3 and names_embedded(library)["Hund"] == 2


def test_a_folder_is_found_from_anywhere(library, sides, tmp_path, monkeypatch):
    (tmp_path / "model").mkdir()
    monkeypatch.chdir(tmp_path)
    settings = kgres.Settings(model=(tmp_path / "model").relative_to(tmp_path))
    kgres.Project.create("project", *sides, settings=settings).close()
    with closing(Workspace(tmp_path / "project")) as workspace:
        assert workspace.config().settings.model == str(tmp_path.resolve() / "model")


@pytest.mark.parametrize("pooled", [False, True])
def test_dedupe_finds_translations(library, cli, tmp_path, pooled):
    # One table is only believed to hold duplicates if some of them have the same name.
    german = [*ENGLISH[:3], *GERMAN[3:]]
    sides = write_sides(source := tmp_path / "sources", german)
    if pooled:
        pl.concat(map(pl.read_csv, sides)).write_csv(source := tmp_path / "both.csv")
    cli("dedupe", source, "--model", MODEL, "-o", tmp_path / "pairs.csv")
    found = pairs_of(pl.read_csv(tmp_path / "pairs.csv"))
    assert found <= MATCHES and len(found) >= 0.9 * len(MATCHES)
    assert names_embedded(library) == Counter({*german, *ENGLISH})
    assert pairs_of(kgres.dedupe(source, model=MODEL)) == found


def test_reconcile_offers_translations_but_is_not_sure_of_them(library, sides):
    token = "0123456789abcdef"
    client = TestClient(create_app(Service(load_kb(sides[1]), "test", Embedder(MODEL)), token))
    queries = {text: {"query": text} for text in ("Hund", "dog", "en1", "")}
    queries[""]["properties"] = [{"pid": "name", "v": "horse"}]
    found = client.post(f"/{token}", data={"queries": json.dumps(queries)}).json()
    first = {text: answer["result"][0] for text, answer in found.items()}
    assert [first[text]["id"] for text in queries] == ["en0", "en0", "en1", "en2"]
    assert first["dog"]["match"] and not first["Hund"]["match"]
    assert first["Hund"]["score"] < first["dog"]["score"]


@pytest.mark.parametrize("command", ["link", "init", "dedupe", "reconcile"])
def test_a_missing_extra_is_told_before_the_kbs_are_read(monkeypatch, tmp_path, cli, command):
    monkeypatch.setitem(sys.modules, "sentence_transformers", None)
    monkeypatch.chdir(tmp_path)
    arguments = {
        "link": ["a.csv", "b.csv"],
        "init": ["project", "a.csv", "b.csv"],
        "dedupe": ["a.csv"],
        "reconcile": ["a.csv", "--port", "0"],
    }
    assert "[semantic]" in cli(command, *arguments[command], "--model", MODEL, fails=True).err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("model", "error", "told"),
    [
        (MODEL, OSError("Not a valid identifier.\nLog in."), "Check its name"),
        (MODEL, ValueError("Please pass `trust_remote_code=True`."), "never runs"),
        (MODEL, KeyError("input_ids"), "cannot embed sentences"),
        ("./no-such-folder", None, "no folder"),
        (" ", None, "Give a Hugging Face name"),
    ],
)
def test_a_model_that_cannot_be_used(library, sides, cli, model, error, told):
    library.error = error
    assert told in cli("link", *sides, "--model", model, fails=True).err


def test_a_model_whose_vectors_mean_nothing_is_refused(library, sides, cli):
    def refusal():
        return cli("link", *sides, "--model", MODEL, fails=True).err

    library.lacks_weights = True
    assert "weights do not load" in refusal()
    library.encode = lambda texts, **_: np.ones((len(texts), 8))
    assert "no vocabulary" in refusal()
    library.transformers_model.config.architectures = ["BertForSequenceClassification"]
    assert "cross-encoder" in refusal()


def test_a_fetched_model_loads_without_a_request(library):
    library.cached = True
    Embedder(MODEL).load()
    assert not library.requests and all(given["local_files_only"] for _, given in library.loaded)


@pytest.mark.parametrize("status", [None, 429, 503])
def test_without_the_hub_only_a_fetched_model_serves(library, sides, cli, status):
    library.status = status
    cli("link", *sides, "--model", MODEL)
    assert library.loaded[0][1]["local_files_only"]
    library.error = OSError("We couldn't connect.")
    assert "Check the network" in cli("link", *sides, "--model", MODEL, fails=True).err


def test_a_release_that_would_run_a_models_code_is_refused(library, sides, cli):
    library.__version__ = "5.2.0"
    assert "6 or later" in cli("link", *sides, "--model", MODEL, fails=True).err
    assert not library.loaded


def test_nothing_is_imported_without_a_model(sides, tmp_path):
    for name in ("sentence_transformers", "transformers", "torch"):
        (tmp_path / f"{name}.py").write_text("import os; os._exit(9)")
    script = "import sys, kgres; sys.path.insert(0, sys.argv[1]); kgres.link(*sys.argv[2:])"
    assert subprocess.run([sys.executable, "-c", script, tmp_path, *sides]).returncode == 0


def test_the_nearest_are_the_same_in_blocks_of_any_size(monkeypatch):
    vectors = np.random.default_rng(0).normal(size=(300, 16)).astype(np.float32)
    left, right = np.arange(100), np.arange(100, 300)
    monkeypatch.setattr(meanings, "BLOCK_CELLS", 1)
    view = meanings.Meanings.of(301, np.arange(300), vectors, (left, right), on_threads)
    cosines = view.vectors[left] @ view.vectors[right].T
    assert np.allclose(view.chance[left], np.sort(cosines)[:, -10:].mean(axis=1), atol=1e-5)
    one, other = view.nearest(np.r_[left, 300], np.r_[right, 300], 1, on_threads)
    assert one.tolist() == left.tolist()
    assert other.tolist() == (2 * cosines - view.chance[right]).argmax(axis=1).tolist()


def test_languages_differ_only_if_they_do():
    german, english = pl.Series(GERMAN), pl.Series(ENGLISH)
    assert languages_differ(german, english)
    assert not languages_differ(german, german)
    assert not languages_differ(english[:3], german[:3])
    unrelated = pl.Series([*PEOPLE, "Maria Rossi", "John Carter", "Anne Dubois"])
    assert not languages_differ(english, unrelated)


def test_lists_in_one_language_get_no_suggestion(demo, tiny, cli):
    for left, right in (tiny, (demo.left, demo.right), (demo.left, tiny[1])):
        assert "--model" not in cli("link", left, right).err
