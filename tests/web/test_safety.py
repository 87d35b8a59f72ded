import re
import socket

import pytest

from crowd_ui import accounts, api, guard
from crowd_ui import app as application
from crowd_ui.address import Address, listen


def routes(*routers):
    return [(method, r.path) for router in routers for r in router.routes for method in r.methods]


OWNERS = routes(*(page.router for page in (*application.OWNERS, *application.OWNERS_API)))
OTHERS = [
    *routes(api.router, *(page.router for page in application.EVERYONES)),
    ("GET", "/openapi.json"),
]


def join(app, invitation, name):
    return app.caller(invitation).post("/api/v1/workers", json={"name": name})


def test_every_route_but_the_health_check_needs_a_token(app):
    assert len(OWNERS) > 20
    for caller in (app.caller(), app.caller("wrong")):
        for method, path in OWNERS + OTHERS:
            response = caller.request(method, path, json={"name": "Ann"})
            assert response.status_code == 401, path
        assert caller.get("/healthz").json() == {"status": "ok"}


def test_a_worker_has_no_owners_rights_and_answers_as_nobody_else(app):
    worker = app.worker("Ann")
    for method, path in [*OWNERS, ("POST", "/api/v1/workers")]:
        assert worker.request(method, path, json={"name": "Bo"}).status_code == 403, path
    assert worker.get("/").headers["location"] == "/questions"
    left, right = worker.next()
    fields = {"left": left, "right": right, "worker": "owner", "trusted": True}
    worker.post("/api/v1/answers", json=fields | {"answer": "same"})
    worker.submit("/answers", **fields, answer="different")
    app.worker("Bo").answer((left, right), "undo")
    assert [entry[2:] for entry in app.log()] == [("Ann", a, False) for a in ("same", "different")]


def test_an_invitation_gives_no_name_that_is_taken(serve, either_folder, database_url):
    app = serve(either_folder, database_url)
    invitation = app.invitation_link().partition("=")[2]
    assert join(app, invitation, " Ann  Lee ").status_code == 201
    for name in (
        "Ann Lee",
        "ann lee",
        "Ann\u200b Lee",
        "Owner",
        "anonymous",
        " ",
        "a\0",
        "a\u202e",
    ):
        assert join(app, invitation, name).status_code == 409, name
    assert app.owner.post("/api/v1/workers", json={"name": "owner"}).status_code == 409
    assert app.caller(invitation).get("/api/v1/status").status_code == 401
    assert [one.joined for one in app.site.project.accounts.invitations()] == [1]


def test_an_invitation_ends(app, monkeypatch):
    revoked, filled = (app.invitation_link().partition("=")[2] for _ in range(2))
    app.owner.submit("/team/revoke", invitation=accounts.digest(revoked))
    monkeypatch.setattr(accounts, "INVITATION_SEATS", 1)
    assert join(app, filled, "Ann").status_code == 201
    monkeypatch.setattr(accounts, "INVITATION_DAYS", -1)
    expired = app.invitation_link().partition("=")[2]
    assert [join(app, one, "Bo").status_code for one in (revoked, filled, expired)] == [401] * 3


def test_wrong_invitations_are_limited(app, monkeypatch):
    invitation, worker = app.invitation_link().partition("=")[2], app.worker("Ann")
    codes = [join(app, "wrong", "Bo").status_code for _ in range(accounts.MAX_FAILED_JOINS + 1)]
    assert codes == [401] * accounts.MAX_FAILED_JOINS + [429]
    assert app.caller().get("/join", params={"invitation": invitation}).status_code == 429
    assert worker.next() and app.worker("Cy")
    monkeypatch.setattr(accounts, "FAILED_JOIN_SECONDS", 0)
    assert join(app, invitation, "Bo").status_code == 201


def test_tokens_are_stored_hashed_and_outlive_the_server(app, serve, demo_folder):
    old, new = app.worker("Ann"), app.worker("Ann")
    invitation = app.invitation_link().partition("=")[2]
    stored = b"".join(path.read_bytes() for path in demo_folder.rglob("*") if path.is_file())
    assert accounts.digest(new.token).encode() in stored
    assert not any(t.encode() in stored for t in (new.token, invitation, app.owner.token))
    for server in (app, serve(demo_folder)):
        codes = [server.caller(one.token).get("/history").status_code for one in (old, new)]
        assert codes == [401, 200]


def test_a_blocked_worker_cannot_join_again(app):
    first, other = (app.invitation_link().partition("=")[2] for _ in range(2))
    browser = app.caller()
    browser.submit("/join", invitation=first, name="Ann")
    colleague = app.caller(join(app, first, "Bo").json()["token"])
    app.owner.submit("/team/block", name="Ann", blocked="true")
    assert join(app, first, "Not Ann").status_code == 401 and colleague.next()
    browser.post("/join", data={"invitation": other, "name": "Cy"}, headers={"Origin": app.url})
    assert browser.get("/questions").status_code == 403
    app.owner.submit("/team/invite", 200, renew="true")
    assert join(app, other, "Not Ann").status_code == 401
    assert len(app.site.project.accounts.invitations()) == 1


def test_the_owner_stays_signed_in_until_signing_out_or_choosing_another_token(serve, demo_folder):
    def cookie_works(server):
        return server.caller(cookie).get("/team").status_code == 200

    first = serve(demo_folder, token=None)
    (cookie,) = first.caller().get(first.link).cookies.values()
    second = serve(demo_folder, token=None)
    assert cookie_works(second) and second.caller(first.owner.token).get("/").status_code == 401
    assert not cookie_works(serve(demo_folder))
    second.owner.submit("/signout", 200)
    assert not cookie_works(second) and not cookie_works(serve(demo_folder, token=None))


def test_a_cookie_changes_nothing_from_another_origin(app):
    browser = app.caller()
    cookie = browser.get(app.link).headers["set-cookie"].lower()
    assert "httponly" in cookie and "samesite=lax" in cookie
    for headers in ({}, *({"Origin": o} for o in ("null", "http://a.example", "http://127.0.0.1"))):
        for path in ("/budget", "/api/v1/questions/next"):
            assert browser.post(path, data={"budget": 1}, headers=headers).status_code == 403
    assert browser.status()["budget"] is None
    assert browser.post("/budget", data={"budget": 1}, headers={"Origin": app.url}).is_redirect
    assert browser.status()["budget"] == 1


def test_only_the_servers_own_names_are_answered(serve, demo_folder):
    app = serve(demo_folder, public_url="https://Links.example.org:443/")
    for host in ("a.example", "127.0.0.1.a.example", "a@localhost", "localhost/a", "192.0.2.1"):
        assert app.owner.get("/healthz", headers={"Host": host}).status_code == 400, host
    for host in ("localhost:1", "[::1]:80", "links.example.org"):
        assert app.owner.get("/healthz", headers={"Host": host}).status_code == 200, host
    assert app.invitation_link().startswith("https://links.example.org/join?")
    path = app.link.removeprefix("https://links.example.org")
    assert (
        "Secure"
        in app.caller().get(path, headers={"Host": "links.example.org"}).headers["set-cookie"]
    )


def test_a_server_for_the_network_answers_to_addresses_but_not_to_any_name():
    address = Address("http://localhost:1", frozenset({"localhost"}), private=False)
    assert address.accepts("192.0.2.1:8000") and not address.accepts("a.example")


def test_small_responses_are_not_delayed():
    with listen("127.0.0.1", 0) as listener:
        assert listener.proto == socket.IPPROTO_TCP


@pytest.mark.parametrize("path", ["/", "/nothing", "/static/app.js", "/api/v1/status"])
def test_every_response_has_a_strict_policy(app, path):
    for caller in (app.owner, app.caller()):
        policy = caller.get(path).headers["content-security-policy"]
        assert "default-src 'none'" in policy and not re.search(r"unsafe|\*|http", policy)


def test_bodies_and_uploads_are_limited(serve, tmp_path, monkeypatch):
    app, big = serve(tmp_path / "new"), b"x" * (guard.MAX_BODY_BYTES + 1)
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    for content in (big, iter([big])):  # With its length told, and in chunks.
        assert app.caller().post("/join", content=content, headers=form).status_code == 413
    monkeypatch.setattr(guard, "MAX_UPLOAD_BYTES", 1000)
    response = app.owner.post("/setup", files={"left": b"x" * 600, "right": b"x" * 600})
    assert response.status_code == 413 and "gzip" in response.text
    assert not (tmp_path / "new").exists()
