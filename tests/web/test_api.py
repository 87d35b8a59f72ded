import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import rdflib

import kgres
from kgres.errors import ProjectError
from kgres.project import workspace


def test_an_answer_counts_once_and_can_be_undone(serve, either_folder, database_url):
    app = serve(either_folder, database_url)
    worker = app.worker("Ann")
    pair = worker.next()
    assert worker.next() == pair
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda _: app.caller(worker.token).answer(pair), range(6)))
    assert app.log() == [(*pair, "Ann", "same", False)]
    assert worker.get("/api/v1/status").json()["answers"] == 1
    assert worker.next() != pair
    worker.answer(pair, "undo")
    assert worker.next() == pair
    assert worker.status()["answers"] == 0


def test_an_undo_of_nothing_hands_out_no_question(app, demo):
    worker = app.worker("Ann")
    pair = worker.next()
    worker.answer(min(demo.pairs - {pair}), "undo")
    assert (worker.next(), app.log()) == (pair, [])


def test_a_question_has_aligned_and_unaligned_values(app, demo):
    question = app.owner.post("/api/v1/questions/next").json()
    for side, path in (("left", demo.left), ("right", demo.right)):
        stated = rdflib.Graph().parse(path).predicate_objects(rdflib.URIRef(question[side]["iri"]))
        properties = {str(p) for p, value in stated if isinstance(value, rdflib.Literal)}
        assert len(properties) > 1
        assert properties <= {a["property"] for a in question[side]["attributes"]}
        assert question[side]["neighbours"][0]["name"]


def test_bad_answers_are_refused_in_words(app):
    left, right = app.owner.next()
    assert "left IRI first" in app.owner.answer((right, left), expect=404).json()["detail"]
    assert "'same'" in app.owner.answer((left, right), "maybe", expect=422).json()["detail"]
    odd = b'{"left": "\\ud800\\u0000", "right": "", "answer": "same"}'
    headers = {"Content-Type": "application/json"}
    assert app.owner.post("/api/v1/answers", content=odd, headers=headers).status_code in (404, 422)
    assert app.log() == []


def test_a_team_answers_everything_and_improves_the_links(serve, either_folder, database_url, demo):
    app = serve(either_folder, database_url)

    def errors():
        lines = app.owner.get("/export/links?format=csv").text.splitlines()[1:]
        return len({tuple(line.split(",")[:2]) for line in lines} ^ demo.pairs)

    def work(worker):
        asked = []
        while pair := worker.next():
            asked.append(pair)
            worker.answer(pair, "same" if pair in demo.pairs else "different")
        return asked

    before = errors()
    with ThreadPoolExecutor(8) as pool:
        given = list(pool.map(work, [app.worker(f"w{n}") for n in range(8)]))
    assert all(len(set(asked)) == len(asked) for asked in given)
    assert app.owner.status()["answers"] == len(app.log()) == sum(map(len, given))
    assert errors() < before
    assert len(app.site.project.workspace.history()) > 1


def test_a_lone_worker_is_not_held_up_by_open_questions_or_absent_workers(app):
    for number in range(5):
        app.worker(f"absent {number}").next()
    worker, seen = app.worker("Ann"), set()
    for _ in range(10):
        seen.add(pair := worker.next())
        worker.answer(pair, "unsure")
        worker.status()
    assert len(seen) == 10
    assert app.owner.next() in seen


def test_the_budget_holds_for_a_team(app):
    app.owner.submit("/budget", budget=3)
    app.owner.status()
    workers = [app.worker(f"w{n}") for n in range(6)]
    assert [bool(worker.next()) for worker in workers] == [True] * 3 + [False] * 3
    assert "No questions for now" in workers[-1].get("/questions").text
    app.owner.submit("/budget", budget="")
    assert workers[-1].next()


def test_the_form_goes_on_during_a_full_resolve(app, monkeypatch):
    running, resume, resolve = threading.Event(), threading.Event(), workspace.resolve_on

    def slow(task, progress, scheduler):
        progress("Comparing", 0.5)
        running.set()
        assert resume.wait(60)
        return resolve(task, progress, scheduler)

    monkeypatch.setattr(workspace, "resolve_on", slow)
    try:
        app.owner.submit("/cardinality", cardinality="1:1")
        assert running.wait(30)
        worker, seen = app.worker("Ann"), set()
        for _ in range(3):
            seen.add(pair := worker.next())
            worker.answer(pair)
        assert 'id="answered">3<' in worker.get("/questions").text
        status = worker.get("/api/v1/status").json()
        assert (len(seen), status["answers"], status["resolving"]) == (3, 3, True)
        assert "Resolving again: Comparing" in app.owner.get("/").text
    finally:
        resume.set()
    assert app.owner.status()["answers"] == 3
    assert "Resolving again" not in app.owner.get("/").text


def test_an_answer_that_cannot_be_stored_is_not_acknowledged(app, monkeypatch):
    def full(*_):
        raise ProjectError("/secret/project.db cannot be used: disk full.")

    worker = app.worker("Ann")
    pair = worker.next()
    with monkeypatch.context() as patch:
        patch.setattr(workspace, "append", full)
        assert "secret" not in worker.answer(pair, expect=503).text
    assert (worker.next(), app.log()) == (pair, [])
    worker.answer(pair)
    assert len(app.log()) == 1


def test_a_failed_resolve_is_shown_and_tried_again(app, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("kgres.project.deciding.matching.revise", lambda *_: 1 / 0)
        app.owner.answer(app.owner.next())
        assert app.owner.get("/api/v1/status").json()["answers"] == 1
        assert "Resolving failed" in app.owner.get("/").text
    assert app.owner.status()["answers"] == 1
    assert "Resolving failed" not in app.owner.get("/").text


@pytest.mark.parametrize("role", ["owner", "worker"])
def test_schemathesis_finds_nothing(app, tmp_path, role):
    caller = app.owner if role == "owner" else app.worker("Ann")
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{app.url}/openapi.json"]
    options = ["--checks", "all", "--max-examples", "30", "--seed", "1"]
    options += ["--phases", "examples,coverage,fuzzing"]
    options += ["--header", f"Authorization: Bearer {caller.token}"]
    # Which columns a record may have depends on the project, so no schema can say it.
    (tmp_path / "schemathesis.toml").write_text(
        '[[operations]]\ninclude-path = "/api/v1/match"\n'
        'checks.positive_data_acceptance.expected-statuses = ["2xx", "403", "422"]\n'
    )
    run = subprocess.run(command + options, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Tested: 11" in run.stdout


def test_an_update_takes_away_a_question_that_is_out(app, demo_folder, tiny):
    worker = app.worker("Ann")
    worker.answer(worker.next())
    gone = worker.next()
    with kgres.Project(demo_folder) as project:
        project.update(*tiny, force=True)
    assert app.owner.status()["answers"] == 1
    assert worker.next() != gone
    assert "No longer in the KBs" in worker.get("/history").text
    assert worker.get("/questions").status_code == 200


@pytest.mark.parametrize(
    ("body", "kind"),
    [("{bad", "json"), ("", "json"), ('{"name": "Ann"}', "x-www-form-urlencoded")],
)
def test_a_body_that_is_not_json_is_told_so(app, body, kind):
    headers = {"Content-Type": f"application/{kind}"}
    reply = app.owner.post("/api/v1/workers", content=body, headers=headers)
    assert reply.status_code == 422
    assert "Content-Type: application/json" in reply.json()["detail"]
