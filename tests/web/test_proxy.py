"""The app under a sub-path of a real nginx, on loopback."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.web.browsing import click, downloaded, joined, press, upload

CONFIG = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
  access_log off;
  client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
  scgi_temp_path .;
  server {{
    listen 127.0.0.1:{port};
    location / {{ return 404; }}
    location {root}/ {{ {passing} }}
  }}
}}
"""


@contextmanager
def nginx(folder, port, root, passing):
    if not (program := shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("nginx is not installed")
    (folder / "nginx.conf").write_text(CONFIG.format(port=port, root=root, passing=passing))
    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            while not (folder / "nginx.pid").exists():
                assert process.poll() is None
                time.sleep(0.02)
            yield
        finally:
            process.terminate()


@pytest.mark.parametrize(
    ("root", "passing"),
    [
        ("/links", "proxy_pass {}/;"),  # The root is taken off, and is the name of a page too.
        ("/Tools/kgres", "proxy_pass {}; proxy_set_header Host $http_host;"),
    ],
)
def test_the_app_works_under_a_sub_path(serve, visit, tiny, tmp_path, root, passing):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    url, strays = f"http://127.0.0.1:{port}{root}", []
    app = serve(tmp_path / "new", public_url=url)
    with nginx(tmp_path, port, root, passing.format(app.url)):
        page = visit(app.link)
        page.on("response", lambda r: r.status >= 400 and strays.append(r.url))
        upload(page, *tiny)
        click(page, "Link them")
        expect(page.locator("nav")).to_be_visible()
        for address in page.locator(".rail nav a").evaluate_all("all => all.map(a => a.href)"):
            page.goto(address)
            targets = page.locator("[href^='/'], [action], [src], [formaction]").evaluate_all(
                """all => all.flatMap(one => ["href", "action", "src", "formaction"]
                   .map(name => one.getAttribute(name)).filter(Boolean))"""
            )
            assert targets and all(target.startswith(f"{root}/") for target in targets), address
        assert downloaded(page)
        click(page, "Team", "link")
        click(page, "Invite workers")
        worker = joined(visit, page.locator("#link").input_value(), "Ann")
        app.hand("Ann", ("http://l.example/1", "http://r.example/1"))
        worker.reload()
        press(worker, "u", 1)
        assert worker.url == f"{url}/questions" and not strays
        assert [cookie["path"] for cookie in worker.context.cookies()] == [root]
        assert app.owner.get(f"{url}/api/v1/status").json()["answers"] == 1
