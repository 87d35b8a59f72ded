"""Real servers on loopback: on a thread, or as a process of the command line."""

import html
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import httpx
import pytest
from playwright.sync_api import sync_playwright

import kgres
from crowd_ui.accounts import new_token
from crowd_ui.address import Address, listen
from crowd_ui.server import make_server
from crowd_ui.site import Site
from kgres.store.log import Entry
from tests.web.browsing import DESKTOP

TOKEN = "the-owner's token&1"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


class Caller(httpx.Client):
    def __init__(self, url, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        # Loading certificates would take longer than most tests.
        super().__init__(base_url=url, headers=headers, timeout=60, trust_env=False, verify=False)
        self.token = token

    def next(self):
        response = self.post("/api/v1/questions/next")
        assert response.status_code in (200, 204), response.text
        if response.status_code == 204:
            return None
        return response.json()["left"]["iri"], response.json()["right"]["iri"]

    def answer(self, pair, answer="same", expect=201):
        body = {"left": pair[0], "right": pair[1], "answer": answer}
        response = self.post("/api/v1/answers", json=body)
        assert response.status_code == expect, response.text
        return response

    def status(self):
        """Once resolving has caught up."""
        for _ in range(600):
            if not (status := self.get("/api/v1/status").json())["resolving"]:
                return status
            time.sleep(0.05)
        raise TimeoutError

    def submit(self, path, expect=303, **fields):
        response = self.post(path, data=fields)
        assert response.status_code == expect, response.text
        return response


class Served:
    def __init__(self, url, stack, site=None, token=TOKEN):
        self.url, self.site, self._stack = url, site, stack
        self.owner = self.caller(token)

    def caller(self, token=None):
        return self._stack.enter_context(Caller(self.url, token))

    def worker(self, name):
        response = self.owner.post("/api/v1/workers", json={"name": name})
        assert response.status_code == 201, response.text
        return self.caller(response.json()["token"])

    def invitation_link(self):
        page = self.owner.submit("/team/invite", 200).text
        return html.unescape(re.search('id="link" value="([^"]+)"', page)[1])

    @property
    def link(self):
        return self.site.address.link(self.owner.token)

    def hand(self, worker, pair):
        """Make this pair the worker's next question."""
        self.site.project.leases.note([Entry(*pair, worker, "undo")])

    def log(self):
        return [entry[:5] for entry in self.site.project.workspace.log()]


@contextmanager
def _threaded(folder, database=None, public_url=None, token=TOKEN):
    """Without a token, one is drawn, as when the owner has chosen none."""
    chosen, token = bool(token), token or new_token()
    with listen("127.0.0.1", 0) as listener:
        address = Address.of("127.0.0.1", listener, public_url)
        with Site(folder, database, token, address, chosen) as site, ExitStack() as callers:
            site.open()
            server = make_server(site)
            url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            try:
                served = Served(url, callers, site, token)
                served.owner.get("/healthz")
                yield served
            finally:
                server.should_exit = True
                thread.join()


@pytest.fixture
def serve():
    with ExitStack() as stack:
        yield lambda *given, **named: stack.enter_context(_threaded(*given, **named))


@pytest.fixture
def app(serve, demo_folder):
    return serve(demo_folder)


@pytest.fixture
def pairwise(app):
    """The demo project, with every question a pair, and none a check."""
    app.owner.submit("/settings")
    app.owner.submit("/team/rates", checks=0, second_opinions=0)
    app.owner.status()
    return app


@pytest.fixture
def either_folder(request, demo, database_url, tmp_path):
    """The demo project, on each database."""
    if database_url is None:
        return request.getfixturevalue("demo_folder")
    kgres.Project.create(tmp_path / "pg", demo.left, demo.right, database=database_url).close()
    return tmp_path / "pg"


@pytest.fixture
def connect():
    with ExitStack() as stack:
        yield lambda url: Served(url, stack)


@pytest.fixture
def launch(connect):
    """Run a serving command. Gives its process, the link that it printed, and a way in."""
    with ExitStack() as stack:

        def start(*arguments, cwd=None, **variables):
            environment = os.environ | {"KGRES_OWNER_TOKEN": TOKEN} | variables
            environment.pop("PYTHONUNBUFFERED", None)
            command = [sys.executable, "-m", "kgres", *map(str, arguments)]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            process = subprocess.Popen(command, env=environment, cwd=cwd, **pipes)
            stack.enter_context(process)
            stack.callback(process.kill)
            link = process.stdout.readline().strip()
            assert link, process.stderr.read()
            return process, link, connect(link.partition("/signin")[0])

        yield start


@pytest.fixture
def owner_token():
    return TOKEN


@pytest.fixture
def awkward(tiny):
    """The tiny KBs, and a pair with markup, other scripts, long values and many neighbours."""
    script = "<script>window.hacked=1</script><img src=x onerror='window.hacked=1'>"
    for path, name, born, arabic, chinese in zip(
        tiny,
        ("name", "label"),
        ("born", "year"),
        ("نجيب محفوظ عبد العزيز (1911)", "نجيب محفوظ"),
        ("埃及小说家，诺贝尔文学奖得主", "埃及的小說家"),
        strict=True,
    ):
        lines = [
            f'<javascript:window.hacked=1> a :Person ; :{name} "{arabic}" ; :{born} 1911 ;',
            f'  :note "{script}", "javascript:window.hacked=1", "{chinese}" ;',
            f'  :story "{"كتب روايات كثيرة عن القاهرة. " * 30}THE END" ; :code "{"x" * 150}" ;',
            f"  :knows {', '.join(f':{n}' for n in range(12))}, <javascript:alert(1)> .",
            f'<javascript:alert(1)> :{name} "{script}" .',
        ]
        path.write_text(path.read_text() + "\n".join(lines) + "\n", encoding="utf-8")
    return tiny


@pytest.fixture(scope="module")
def browser():
    # The shell has no windows to draw, and takes less than half the time.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser):
    """Open a link as a new person."""
    problems = []

    def open_link(link, **options):
        page = browser.new_context(**{"viewport": DESKTOP} | options).new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda m: "Content Security" in m.text and problems.append(m.text))
        page.goto(link)
        return page

    yield open_link
    for context in browser.contexts:
        context.close()
    assert not problems
