"""A stand-in for a chat API on loopback, and a small world that only it knows."""

import json
import random
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import polars as pl


def _names(count):
    draw = random.Random(0)

    def word():
        return "".join(draw.choice("bdfgklmnprstvz") + draw.choice("aeiou") for _ in range(4))

    return [f"{word()} {word()}".title() for _ in range(count)]


NAMES = _names(100)
# Places 0 to 39 kept their names, and 40 to 49 were renamed beyond recognition. Each of 50 to 59
# has a look-alike on the right, which is another place. The right has 30 places more.
KEPT, RENAMED, ALIKE = range(40), range(40, 50), range(50, 60)
LEFT = pl.DataFrame(
    {"id": [f"a{n}" for n in range(60)], "name": NAMES[:60], "note": "confidential remark"}
)
RIGHT = pl.DataFrame(
    {
        "id": [f"b{n}" for n in range(90)],
        "name": [*NAMES[:40], *NAMES[90:], *(f"{n} East" for n in NAMES[50:60]), *NAMES[60:90]],
    }
)
NOW_CALLED = dict(zip(NAMES[40:50], NAMES[90:], strict=True))
MATCHES = {(f"a{n}", f"b{n}") for n in (*KEPT, *RENAMED)}


def wise(data):
    """The reply of a model that knows the world."""
    if "records" in data:
        known = ((own["id"], NOW_CALLED.get(own["record"]["name"])) for own in data["records"])
        return {"records": [{"id": id, "names": [name] if name else []} for id, name in known]}
    name = data["record"]["name"]
    return choice(
        label
        for label, other in data["candidates"].items()
        if NOW_CALLED.get(name, name) == NOW_CALLED.get(other["name"], other["name"])
    )


def lax(data):
    """It passes its checks, and is sure that a place's eastern part is the place."""
    if "records" in data:
        return wise(data)
    whole = {k: {"name": v["name"].removesuffix(" East")} for k, v in data["candidates"].items()}
    return wise(
        {"record": {"name": data["record"]["name"].removesuffix(" East")}, "candidates": whole}
    )


def choice(same, sure=True):
    return {"reason": "<b>By name</b>", "same": list(same), "cannot_tell": [], "sure": sure}


class Refusal(Exception):
    """Raised by a model, to reply with this status, body and headers."""


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, raw = self.server, self.rfile.read(int(self.headers["content-length"]))
        server.bodies.append(raw.decode())
        server.headers.append({name.lower(): value for name, value in self.headers.items()})
        try:
            said = server.model(json.loads(json.loads(raw)["messages"][1]["content"]))
            message = {"content": json.dumps(said) if isinstance(said, dict) else said}
            status, body, headers = 200, {"choices": [{"message": message}]}, {}
        except Refusal as refusal:
            status, body, headers = refusal.args
        text = json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"content-length": len(text), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(text)

    def log_message(self, *_):
        pass


@contextmanager
def chat_server(model=wise):
    """Its `url`, its `model`, and the `bodies` and `headers` that it has received."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.model, server.bodies, server.headers = model, [], []
        server.url = f"http://127.0.0.1:{server.server_port}/v1"
        server.handle_error = lambda *_: None  # A client that has given up closes its end.
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
