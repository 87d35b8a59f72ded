"""What is sent and kept, and what happens when a server or a reply is bad."""

import json
import logging
import sys
import threading

import pytest

from kgres.errors import InputError, ModelError
from kgres.judging.requests import choosing, read_choice, read_names
from kgres.project.judging.showing import ON_SCREEN, record_of
from kgres.scoring.task import Task
from tests.judging.standin import Refusal, chat_server, choice, wise

KEY = "sk-test-0123456789"


def refusing(status, headers=(), **error):
    def model(data):
        raise Refusal(status, {"error": error}, dict(headers))

    return model


def test_a_dry_run_sends_and_stores_nothing(cli, folder, project, server):
    stamp = project._workspace.stamp()
    shown = cli("judge", folder, "--llm", "m", "--url", server.url, "--dry-run")
    body = json.loads(shown.out)
    assert set(body) == {"model", "messages", "response_format"}
    assert "schema" in body["response_format"]["json_schema"] and "Nothing was sent" in shown.err
    assert not server.bodies and project._workspace.stamp() == stamp
    foreseen, spent = project.judge("m", server.url, dry_run=True), project.judge("m", server.url)
    for cost in ("requests", "tokens"):
        assert 0.5 < foreseen[cost] / spent[cost] < 2


@pytest.mark.parametrize("budget", [0, 1, 2, 7])
def test_the_budget_counts_requests(project, server, budget):
    found = project.judge("m", server.url, budget)
    assert (found["requests"], len(server.bodies), found["stopped"]) == (budget, budget, "budget")


def test_only_its_own_key_is_sent_and_none_is_kept(folder, project, server, monkeypatch, caplog):
    for name in ("API_KEY", "ADMIN_KEY", "ORG_ID", "PROJECT_ID"):
        monkeypatch.setenv(f"OPENAI_{name}", "for-another-server")
    project.judge("m", server.url, 1)
    assert "authorization" not in server.headers[0]
    monkeypatch.setenv("KGRES_LLM_KEY", KEY)
    caplog.set_level(logging.DEBUG)
    server.model = lambda data: wise(data) | {"reason": KEY}
    project.judge("m", server.url, 6)
    assert server.headers[-1]["authorization"] == f"Bearer {KEY}"
    assert "another-server" not in str(server.headers) and KEY not in caplog.text
    assert not any(KEY.encode() in p.read_bytes() for p in folder.rglob("*") if p.is_file())


def test_a_redirect_is_not_followed(project, server, monkeypatch):
    monkeypatch.setenv("KGRES_LLM_KEY", KEY)
    with chat_server() as elsewhere:
        server.model = refusing(307, {"location": f"{elsewhere.url}/chat/completions"})
        with pytest.raises(ModelError, match="redirects"):
            project.judge("m", server.url)
        assert not elsewhere.bodies


@pytest.mark.parametrize(
    ("model", "message", "requests"),
    [
        (refusing(401, message=f"Incorrect key {KEY}"), "refused the key", 1),
        (refusing(429, type="insufficient_quota"), "quota", 1),
        (refusing(429, {"retry-after": 0}, message="Slow down"), "Slow down. Lower --parallel", 4),
        (refusing(404, message=f"No model for {KEY}"), "Check the model's name", 1),
        (refusing(200), "did not reply as a chat API does", 1),
        (lambda data: "They look the same to me.", "did not fit the JSON schema", 4),
        (lambda data: None, "did not fit the JSON schema", 4),
        (lambda data: choice("Z"), "did not fit the JSON schema", 4),
    ],
)
def test_a_failure_is_told_and_is_no_answer(project, server, monkeypatch, model, message, requests):
    monkeypatch.setenv("KGRES_LLM_KEY", KEY)
    before, server.model = project.links(), model
    with pytest.raises(ModelError, match=message) as error:
        project.judge("m", server.url, parallel=1)
    assert KEY not in str(error.value) and len(server.bodies) == requests
    assert project.links().equals(before)


def test_a_request_that_times_out_is_not_repeated(project, server):
    over = threading.Event()
    server.model = lambda data: over.wait(60)
    with pytest.raises(ModelError, match="no reply within 0.2 seconds"):
        project.judge("m", server.url, timeout=0.2)
    over.set()
    assert len(server.bodies) <= 1


def test_requests_run_at_once_and_ctrl_c_loses_none(project, server):
    together = threading.Barrier(3, timeout=60)

    def slow(data):
        if 4 < len(server.bodies) <= 7:
            together.wait()
        return wise(data)

    def interrupt(stage, done):
        if len(server.bodies) >= 10:
            raise KeyboardInterrupt

    server.model, quiet, project._progress = slow, project._progress, interrupt
    with pytest.raises(KeyboardInterrupt):
        project.judge("m", server.url)
    project._progress = quiet
    assert project.status()["models"][0]["requests"] == len(server.bodies) < 20
    project.judge("m", server.url)
    assert len(set(server.bodies)) == len(server.bodies) > 20


@pytest.mark.parametrize(
    "url",
    ["", "localhost:8080/v1", "ftp://127.0.0.1/v1", "http://me:secret@127.0.0.1/v1", "http://["],
)
def test_a_bad_url_is_refused_and_not_repeated(project, url):
    with pytest.raises(InputError, match="URL") as error:
        project.judge("m", url, dry_run=True)
    assert "secret" not in str(error.value)


def test_without_the_extra_it_says_how_to_install_it(project, server, monkeypatch):
    monkeypatch.setitem(sys.modules, "openai", None)
    with pytest.raises(InputError, match=r"\[llm\]"):
        project.judge("m", server.url)


def test_replies_are_read_strictly():
    assert read_choice(f"```json\n{json.dumps(choice('A'))}\n```", 2).same == ["A"]
    for wrong in ({"sure": "yes"}, {"same": "A"}, {"same": ["C"]}, {"cannot_tell": None}):
        assert read_choice(json.dumps(choice("A") | wrong), 2) is None
    given = [{"id": 2, "names": [" a\nb ", "", "x" * 999]}]
    assert read_names(json.dumps({"records": given}), 2) == [[], ["a b"]]
    assert read_names(json.dumps({"records": given}), 1) is None


def test_a_huge_record_keeps_its_short_facts_and_its_request_stays_small(turtle):
    long = " ; ".join(f':text{n} "{"語" * 3000}{n}"' for n in range(50))
    kb = turtle(f':a rdfs:label "Ada" ; {long} ; :year 1815 ; :knows [ rdfs:label "Bob" ] .')
    record = record_of(Task(kb, kb), 0, int(kb.ids(["http://e.org/a"])[0]))
    assert (record["name"], record["year"], record["knows"]) == ("Ada", "1815", "Bob")
    assert len(json.dumps(record, ensure_ascii=False).encode()) < 1.1 * ON_SCREEN
    assert choosing(record, [record] * 6).tokens < 2_500
