"""Fixtures that several packages share: tiny KBs, the demo pair, the command line, PostgreSQL."""

import csv
import gc
import gzip
import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

import kgres
from kgres.reading.load import load_kb
from tests.servers import free_port

DEMO = Path(kgres.__file__).with_name("demo")
PEOPLE = [
    *("Ada Lovelace", "Brian Okafor", "Chen Wei", "Dora Marquez", "Emil Zatopek", "Farah Naz"),
    *("Gustav Holm", "Hana Kimura", "Ivo Petrov", "Julia Santos", "Kofi Mensah", "Lena Vogt"),
]
PREFIXES = """@prefix : <http://e.org/> . @prefix r: <http://r.org/> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"""

# The libraries load millions of objects, through which every full collection would go.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True, scope="module")
def _survivors_are_left_alone():
    yield
    gc.collect()
    gc.freeze()


# Tests of behaviour, and the processes that they start, score by a fit that no refit changes.
os.environ["KGRES_FIT"] = str(Path(__file__).with_name("frozen-fit.json"))


@pytest.fixture
def shipped_fit(monkeypatch):
    """Score as a user's installation does."""
    monkeypatch.delenv("KGRES_FIT")


@pytest.fixture(autouse=True)
def _no_database_of_the_user(monkeypatch):
    monkeypatch.delenv("KGRES_DATABASE", raising=False)


@pytest.fixture
def turtle(tmp_path):
    """Make a KB from Turtle, in which : and r: are declared."""
    numbers = itertools.count()

    def load(text):
        path = tmp_path / f"{next(numbers)}.ttl"
        path.write_text(PREFIXES + text, encoding="utf-8")
        return load_kb(path)

    return load


@pytest.fixture
def tiny(tmp_path):
    """Two files, in which http://l.example/N is http://r.example/N."""
    paths = []
    for side, name, born in (("l", "name", "born"), ("r", "label", "year")):
        lines = [f"@prefix : <http://{side}.example/> ."] + [
            f':{n} a :Person ; :{name} "{person}" ; :{born} {1900 + 7 * n} .'
            for n, person in enumerate(PEOPLE)
        ]
        paths.append(tmp_path / f"{side}.ttl")
        paths[-1].write_text("\n".join(lines) + "\n")
    return tuple(paths)


@pytest.fixture(scope="session")
def demo():
    with (DEMO / "gold.csv").open() as file:
        pairs = {(row["left"], row["right"]) for row in csv.DictReader(file)}
    return SimpleNamespace(
        left=DEMO / "left.ttl", right=DEMO / "right.ttl", gold=DEMO / "gold.csv", pairs=pairs
    )


@pytest.fixture(scope="session")
def _demo_project(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "project"
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("KGRES_DATABASE", raising=False)
        kgres.Project.create(folder, demo.left, demo.right).close()
    return folder


@pytest.fixture
def demo_folder(_demo_project, tmp_path):
    """A project on the demo pair, with no answers, that the test may change."""
    return shutil.copytree(_demo_project, tmp_path / "demo-project")


@pytest.fixture(scope="session")
def _lopsided(tmp_path_factory):
    from datasets.generate import generate

    folder = tmp_path_factory.mktemp("lopsided")
    generate(folder, 4_000)
    with gzip.open(folder / "left.nt.gz", "rt", encoding="utf-8") as file:
        lines = [(line[1 : line.index(">")], line) for line in file]
    kept = set(sorted({subject for subject, _ in lines})[:40])
    text = "".join(line for subject, line in lines if subject in kept)
    (folder / "small.nt").write_text(text, encoding="utf-8")
    with (folder / "gold.csv").open() as file:
        pairs = {(one, other) for one, other in csv.reader(file) if one in kept}
    return SimpleNamespace(
        small=folder / "small.nt", large=folder / "right.nt.gz", pairs=pairs, memory="610MB"
    )


@pytest.fixture
def lopsided(_lopsided, monkeypatch, tmp_path):
    """40 generated entities against 4,000, which in that `memory` take several partitions."""
    monkeypatch.setattr("kgres.large.sides.MIN_PARTITION_BYTES", 6_000_000)
    monkeypatch.setattr("kgres.reading.limits.CHUNK_BYTES", 500_000)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    return SimpleNamespace(**vars(_lopsided), scratch=scratch)


@pytest.fixture(scope="session")
def _crowded(tmp_path_factory):
    import polars as pl

    from datasets import duplicates, generate

    folder, size = tmp_path_factory.mktemp("crowded"), 1_200
    generate.generate(folder, size, stress=size // 10)
    duplicates.generate(folder, 3_000, stress=300)
    people = pl.read_csv(folder / "people.csv")
    return SimpleNamespace(
        size=size,
        graphs=(folder / "left.nt.gz", folder / "right.nt.gz"),
        people=folder / "people.csv",
        halves=(people.head(1_500), people.tail(1_500)),
    )


@pytest.fixture
def crowded(_crowded, monkeypatch, tmp_path):
    """Generated KBs that take several partitions and three blocks, in too little memory."""
    monkeypatch.setattr("kgres.large.sides.MIN_PARTITION_BYTES", 5_000_000)
    monkeypatch.setattr("kgres.large.blocks.block_count", lambda *_: 3)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    return SimpleNamespace(**vars(_crowded), scratch=scratch)


@pytest.fixture
def cli(capsys):
    """Run a command in this process. With `fails`, it must end in one line of error."""
    from kgres.cli.app import run

    def call(*arguments, fails=False):
        capsys.readouterr()
        with pytest.raises(SystemExit) as end:
            run([str(argument) for argument in arguments])
        result = capsys.readouterr()
        assert end.value.code == int(fails), result.err
        if fails:
            assert result.err.startswith("Error: ") and result.err.count("\n") == 1, result.err
        return result

    return call


@pytest.fixture(scope="session")
def postgres_url():
    """A throw-away server on loopback, which asks for a password."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    if not found[-1]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as scratch:

        def call(program, *arguments):
            command = [Path(found[-1]).with_name(program), "-D", f"{scratch}/data", *arguments]
            subprocess.run(command, check=True, user=user, cwd=scratch, stdout=subprocess.DEVNULL)

        Path(scratch, "password").write_text("test-secret")
        if user:
            for path in (scratch, Path(scratch, "password")):
                shutil.chown(path, user)
        port = free_port()
        login = "-U", "kgres", "-A", "scram-sha-256", "--pwfile", "password"
        call("initdb", *login, "-E", "UTF8", "--no-locale", "--no-sync")
        options = f"-p {port} -h 127.0.0.1 -k {scratch}"
        call("pg_ctl", "-o", options, "-l", "log", "-w", "start")
        try:
            yield f"postgresql://kgres:test-secret@127.0.0.1:{port}/postgres"
        finally:
            call("pg_ctl", "-m", "immediate", "stop")


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request):
    """What to give as `database`: the test runs once on each."""
    return request.getfixturevalue("postgres_url") if request.param == "postgres" else None
