import shutil

import pytest

import kgres
from tests.judging.standin import LEFT, RIGHT, chat_server


@pytest.fixture(autouse=True)
def _no_key_of_the_user(monkeypatch):
    monkeypatch.delenv("KGRES_LLM_KEY", raising=False)


@pytest.fixture
def server():
    with chat_server() as server:
        yield server


@pytest.fixture(scope="session")
def _places(tmp_path_factory):
    folder, options = tmp_path_factory.mktemp("places") / "p", {"ignore_columns": ("note",)}
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("KGRES_DATABASE", raising=False)
        kgres.Project.create(folder, LEFT, RIGHT, left_options=kgres.ReadOptions(**options)).close()
    return folder


@pytest.fixture
def folder(_places, tmp_path):
    return shutil.copytree(_places, tmp_path / "places")


@pytest.fixture
def project(folder):
    with kgres.Project(folder) as project:
        yield project


@pytest.fixture(scope="session")
def _judged(_places, tmp_path_factory):
    folder = shutil.copytree(_places, tmp_path_factory.mktemp("judged") / "p")
    with kgres.Project(folder) as project, chat_server() as server:
        project.judge("wise", server.url)
    return folder


@pytest.fixture
def judged(_judged, tmp_path):
    """The project after the wise model's run."""
    with kgres.Project(shutil.copytree(_judged, tmp_path / "judged")) as project:
        yield project
