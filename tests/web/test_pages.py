"""The owner's pages, as plain forms with no script."""

import errno
import html
import io
import math
import re
import socket
import tempfile
import time

import networkx
import polars as pl
import pytest

import kgres
from crowd_ui.draft import without_flags
from kgres.formats.links import FORMATS
from tests.people import people


def finished(app):
    for _ in range(1200):
        if "<h1>Working</h1>" not in (response := app.owner.get("/setup")).text:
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
    options = {"left_base": "https://l.example/", "budget": "7", "step": "link"}
    assert app.owner.post("/setup", files=files, data=options).is_redirect
    assert finished(app).headers["location"] == "/"
    assert app.owner.status()["budget"] == 7
    assert "<https://l.example/2> " in app.owner.get("/export/links").text
    assert app.owner.post("/setup", files=files).status_code == 409
    assert {path.name for path in tmp_path.iterdir()} == {"new", "scratch"}
    assert not list(scratch.iterdir())
    (tmp_path / "people.csv").write_bytes(table)
    with kgres.Project(tmp_path / "new", database=database_url) as project:
        with pytest.raises(kgres.InputError, match="would be lost"):
            project.export(tmp_path / "people.csv")
        assert (tmp_path / "people.csv").read_bytes() == table


def test_an_upload_names_no_path_or_url_for_the_server_to_read(serve, tmp_path, tiny):
    app = serve(tmp_path / "new")
    response = app.owner.submit("/setup", 422, left=str(tiny[0]), right=str(tiny[1]))
    assert "A file is missing" in response.text
    with socket.create_server(("127.0.0.1", 0)) as trap:
        url = f"http://127.0.0.1:{trap.getsockname()[1]}/context"
        document = f'{{"@context": "{url}", "@id": "x:1", "name": "a"}}'.encode()
        files = {"left": ("a.jsonld", document), "right": (url, tiny[1].read_bytes())}
        app.owner.post("/setup", files=files, data={"context": str(tiny[0])})
        assert re.search('notice bad">a.jsonld uses the remote', finished(app).text)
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
    links = app.site.project.workspace.snapshot.frame().sort("confidence")
    sure = [link for link in links.select("left", "right").rows() if link != pair][-1]
    ann.answer(pair, "same")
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
    assert sum(total(app, kind=kind, search="FRUHLING snow") for kind in ("links", "near")) == 1
    assert not total(app, kind="rejected", search="a")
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


def test_an_answer_is_credited_with_the_pairs_that_follow(serve, tiny, tmp_path, monkeypatch):
    for path in tiny:
        path.write_text(path.read_text() + ":0 :knows :1 . :2 :knows :3 .")
    tiny[1].write_text(
        tiny[1].read_text() + ':twin a :Person ; :label "Hana Kimura" ; :year 1949 .'
    )
    kgres.Project.create(tmp_path / "p", *tiny, settings=kgres.Settings(cardinality="1:1")).close()
    app = serve(tmp_path / "p")
    idle = app.worker("Ann")

    def settled(caller):
        return int(re.search(r'id="settled">(\d+)', caller.get("/history").text)[1])

    app.owner.answer(("http://l.example/7", "http://r.example/7"))
    assert (settled(app.owner), settled(idle)) == (2, 0)  # The twin is ruled out.
    # Of five other links that were newly sure, only the answered pair's neighbour would count.
    monkeypatch.setattr("crowd_ui.credit._newly_sure", lambda snapshot: snapshot.link_keys[1:6])
    app.owner.answer(("http://l.example/0", "http://r.example/0"))
    assert settled(app.owner) == 3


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


def test_a_precision_that_nothing_supports_is_said_and_gives_no_empty_file(app):
    response = app.owner.get("/export/links?min_precision=0.99&min_confidence=1")
    assert response.status_code == 422 and "Nothing supports" in response.text


def test_a_mined_rules_preview_claims_no_precision_of_pairs_that_it_leaves_alone(app):
    text = app.owner.get("/rules").text
    text = app.owner.get(re.search(r'href="(/rules/preview\?name=mined[^"]+)"', text)[1]).text
    assert "are the same" in text and "precision" not in text


def test_a_conflict_is_offered_as_a_rule_that_is_already_weighed(serve, tmp_path):
    left = people(60)
    right = left[:50] + [row | {"dob": f"{int(row['dob'][:4]) + 27}-05-17"} for row in left[50:]]
    kgres.Project.create(tmp_path / "p", pl.DataFrame(left), pl.DataFrame(right)).close()
    assert "already weighs" in serve(tmp_path / "p").owner.get("/rules").text


def test_an_explanation_adds_up_to_the_probability_shown(app):
    frame = app.site.project.workspace.snapshot.frame().sort("confidence")
    pairs = [row[:2] for row in frame.gather_every(frame.height // 5).rows()]
    app.worker("Ann").answer(pairs[0], "different")
    app.owner.answer(pairs[1], "different")
    app.owner.status()
    for left, right in pairs:
        text = app.owner.get("/pair", params={"left": left, "right": right}).text
        *steps, (whole, last) = re.findall(r"<td>([+-][0-9.]+)</td><td>([0-9.]+)%", text)
        assert sum(float(weight) for weight, _ in steps) == pytest.approx(float(whole), abs=0.07)
        shown = float(re.search(r'id="likely">([0-9.]+)%', text)[1])
        assert 100 / (1 + math.exp(-float(whole))) == pytest.approx(shown, abs=0.25)
        assert float(last) == pytest.approx(shown, abs=0.11)


def test_a_rule_shows_the_links_it_would_remove_and_alignments_their_values(
    serve, tiny, tmp_path, cli
):
    kgres.Project.create(tmp_path / "p", *tiny).close()
    (tmp_path / "a.rules").write_text("rule no if difference(x.born, y.year) <= 1 then different")
    cli("rules", "add", tmp_path / "p", tmp_path / "a.rules")
    cli("rules", "drop", tmp_path / "p", "no")
    app = serve(tmp_path / "p")
    text = app.owner.get("/rules/preview?name=no").text
    assert "remove 12 links" in text and "add 0 links" in text and "Ada Lovelace" in text
    assert app.owner.status()["links"] == 12
    assert app.owner.get("/alignments").text.count("<bdi>Ada Lovelace</bdi>") == 2


def test_starting_over_loses_no_answer_and_no_file(serve, tiny, tmp_path, database_url):
    folder, pair = tmp_path / "p", ("http://l.example/1", "http://r.example/1")
    kgres.Project.create(folder, *tiny, database=database_url).close()
    app = serve(folder, database_url)
    worker = app.worker("Ann")
    worker.answer(pair)
    assert "would be lost" in app.owner.submit("/settings/restart", 422).text
    worker.answer(pair, "undo")
    (folder / "mine.txt").touch()
    assert "mine.txt" in app.owner.submit("/settings/restart", 422).text
    (folder / "mine.txt").unlink()
    assert app.owner.submit("/settings/restart").headers["location"] == "/setup"
    assert not list(folder.iterdir())
    worker.answer(pair, expect=401)


@pytest.mark.parametrize(
    ("message", "worded"),
    [
        ("Name it with --id-column, or add one.", "Name it with “Id column”, or add one."),
        ("a --b.csv: skipped 1 row. With --strict this is an error.", "a --b.csv: skipped 1 row."),
        ("Line 3 is bad. Correct it, or leave out --strict.", "Line 3 is bad. Correct it."),
    ],
)
def test_messages_name_fields_and_not_flags(message, worded):
    assert without_flags(message) == worded


def test_the_owner_sets_the_rates_and_sees_who_fails_the_checks(app, demo, demo_folder, cli):
    app.owner.submit("/team/rates", checks="25", second_opinions="0")
    app.owner.submit("/team/rates", 422, checks="60", second_opinions="0")
    assert '"check_rate": 0.25' in cli("status", demo_folder, "--json").out
    contrary = app.worker("Ann")
    for pair in sorted(demo.pairs)[:12]:
        app.owner.answer(pair, "same")
        contrary.answer(pair, "different")
    app.owner.status()
    text = app.owner.get("/team").text
    assert ">Flagged<" in text and "of 12 checks" in text and 'value="25"' in text


def test_a_large_teams_next_values_are_read_ahead(app, monkeypatch):
    monkeypatch.setattr("crowd_ui.resolver.LARGE_TEAM", 1)
    monkeypatch.setattr("kgres.similarity.agreement._recent", recent := {})
    app.worker("Ann").next()
    app.owner.submit("/budget", budget=100)
    app.owner.status()
    assert recent
