"""The owner's pages, as plain forms with no script."""

import errno
import html
import io
import re
import socket
import tempfile
import time

import networkx
import pytest

import kgres
from kgres.formats.links import FORMATS


def finished(app):
    for _ in range(1200):
        if "<h1>Linking</h1>" not in (response := app.owner.get("/setup")).text:
            return response
        time.sleep(0.05)
    raise TimeoutError


def total(app, **query):
    return int(re.search(r'id="total">(\d+)', app.owner.get("/links", params=query).text)[1])


def test_an_upload_makes_a_project_with_its_options(serve, tmp_path, database_url, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    app = serve(tmp_path / "new", database_url)
    assert app.owner.get("/").headers["location"] == "/setup"
    assert app.owner.get("/api/v1/status").status_code == 409
    table = b"id,name\n1,Ada Lovelace\n2,Chen Wei\n3,Farah Naz\n"
    files = dict.fromkeys(("left", "right"), ("../../people.csv", table))
    options = {"left_base": "https://l.example/", "budget": "7"}
    assert app.owner.post("/setup", files=files, data=options).is_redirect
    assert finished(app).headers["location"] == "/"
    assert app.owner.status()["budget"] == 7
    assert "<https://l.example/2> " in app.owner.get("/export/links").text
    assert app.owner.post("/setup", files=files).status_code == 409
    assert {path.name for path in tmp_path.iterdir()} == {"new", "scratch"}
    assert not list(scratch.iterdir())


def test_an_upload_names_no_path_or_url_for_the_server_to_read(serve, tmp_path, tiny):
    app = serve(tmp_path / "new")
    response = app.owner.submit("/setup", 422, left=str(tiny[0]), right=str(tiny[1]))
    assert "A file is missing" in response.text
    with socket.create_server(("127.0.0.1", 0)) as trap:
        url = f"http://127.0.0.1:{trap.getsockname()[1]}/context"
        document = f'{{"@context": "{url}", "@id": "x:1", "name": "a"}}'.encode()
        files = {"left": ("a.jsonld", document), "right": (url, tiny[1].read_bytes())}
        app.owner.post("/setup", files=files, data={"context": str(tiny[0])})
        assert re.search('id="problem"[^>]*>a.jsonld uses the remote', finished(app).text)
        trap.setblocking(False)
        with pytest.raises(BlockingIOError):
            trap.accept()
    assert not (tmp_path / "new").exists()


def test_an_upload_to_a_full_disk_leaves_nothing(serve, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("shutil.copyfileobj", full)
    response = serve(tmp_path / "new").owner.post("/setup", files={"left": b"a", "right": b"b"})
    assert response.status_code == 503 and "No space left" in response.text
    assert not list(tmp_path.iterdir())


def test_a_project_made_by_init_meanwhile_is_taken_up(serve, tmp_path, tiny):
    app = serve(tmp_path / "new")
    kgres.Project.create(tmp_path / "new", *tiny).close()
    assert finished(app).headers["location"] == "/"
    assert app.owner.status()["links"] == 12


def test_every_download_equals_the_commands_file(app, demo_folder, tmp_path, cli):
    app.owner.answer(app.owner.next(), "different")
    for key, form in FORMATS.items():
        path = tmp_path / f"links{form.suffix}"
        cli("export", demo_folder, "-o", path, "--rejected", "--min-confidence", "0.9")
        query = {"format": key, "rejected": "true", "min_confidence": "0.9", "min_precision": ""}
        response = app.owner.get("/export/links", params=query)
        assert response.content == path.read_bytes()
        assert path.name in response.headers["content-disposition"]
    assert app.owner.get("/export/answers").text == cli("export", demo_folder, "--answers").out
    assert networkx.read_graphml(io.BytesIO(app.owner.get("/export/graph").content)).edges
    assert app.owner.get("/export/links?min_precision=2").status_code == 422


def test_disputes_are_listed_and_blocking_withdraws_votes(app):
    ann, bo = app.worker("Ann"), app.worker("Bo")
    pair = ann.next()
    ann.answer(pair, "same")
    sure = app.site.project.workspace.snapshot.frame().sort("confidence").row(-1)[:2]
    ann.answer(sure, "different")  # One vote that settles nothing is no dispute.
    ann.status()
    assert total(app, kind="disputed") == 0
    ann.answer(sure, "undo")
    bo.answer(pair, "different")
    assert bo.status()["answers"] == 2 and total(app, kind="disputed") == 1
    assert "Different" in app.owner.get("/team/answers?name=Bo").text
    app.owner.submit("/team/block", name="Bo", blocked="true")
    bo.answer(pair, expect=403)
    assert bo.get("/questions").status_code == 403
    assert ann.status()["answers"] == 1
    app.owner.submit("/team/block", name="Bo", blocked="false")
    assert bo.status()["answers"] == 2
    app.owner.submit("/answers", left=pair[0], right=pair[1], answer="different")
    app.owner.status()
    assert (total(app, kind="disputed"), total(app, kind="rejected")) == (0, 1)


def test_links_are_searched_filtered_and_paged(app):
    count = app.owner.status()["links"]
    assert total(app) == count and total(app, origin="answered") == total(app, search="(.*") == 0
    assert 0 < total(app, below="90") < count and 0 < total(app, search="ferrari") < count
    pages = [app.owner.get("/links", params={"page": n, "order": "name"}).text for n in range(1, 9)]
    found = [link for page in pages for link in re.findall(r'href="(/pair\?[^"]+)"', page)]
    assert len(set(found)) == len(found) == count
    assert "Evidence" in app.owner.get(html.unescape(found[0])).text


def test_a_pair_that_is_no_candidate_is_explained_and_can_be_confirmed(app, demo):
    pair = {"left": min(demo.pairs)[0], "right": max(demo.pairs)[1]}
    assert "no candidate" in app.owner.get("/pair", params=pair).text
    app.owner.submit("/answers", **pair, answer="same")
    app.owner.status()
    assert "<h1>Linked</h1>" in app.owner.get("/pair", params=pair).text


def test_an_answer_is_credited_with_the_pairs_that_follow(app, demo):
    idle = app.worker("Ann")
    for _ in range(5):
        pair = app.owner.next()
        app.owner.answer(pair, "same" if pair in demo.pairs else "different")
        app.owner.status()
    settled = [
        int(re.search(r'id="settled">(\d+)', one.get("/history").text)[1])
        for one in (app.owner, idle)
    ]
    assert settled[0] > 5 and settled[1] == 0


def test_an_audit_comes_first_and_is_reported(app):
    app.owner.submit("/audit", size=3)
    for _ in range(3):
        app.owner.status()
        app.owner.answer(app.owner.next())
    app.owner.status()
    assert "3 of 3 sampled links judged" in app.owner.get("/").text
    app.owner.submit("/budget", budget=3)
    assert "budget is spent" in app.owner.submit("/audit", 422, size=3).text


def test_pages_work_when_there_are_no_links(serve, tmp_path):
    for side, text in (("l", "alpha"), ("r", "zzz")):
        (tmp_path / f"{side}.nt").write_text(f'<x:{side}> <x:{side}p> "{text}" .\n')
    kgres.Project.create(tmp_path / "p", tmp_path / "l.nt", tmp_path / "r.nt").close()
    app = serve(tmp_path / "p")
    assert "No links:" in app.owner.get("/").text
    paths = "questions history links alignments rules team export pair?left=x:l&right=x:r"
    for path in (*paths.split(), "export/links", "export/graph", "export/rules"):
        assert app.owner.get(f"/{path}").status_code == 200, path
    assert "no links to audit" in app.owner.submit("/audit", 422, size=3).text
