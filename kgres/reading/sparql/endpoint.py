"""Send a query to a SPARQL endpoint over HTTP, and get whole results or a clear error."""

import html
import http.client
import io
import re
import time
import urllib.error
import urllib.request
from base64 import b64encode
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any
from urllib.parse import parse_qsl, quote_plus, unquote, urlencode, urlsplit, urlunsplit

from kgres.errors import InputError
from kgres.reading import limits
from kgres.reading.sparql.results import BrokenResultsError, Results, is_results, parse_results

MAX_REPLY_BYTES = 512 * limits.MIB
TIMEOUT_SECONDS = 120
# The waits before each new attempt, and the longest wait that a server may ask for.
RETRY_SECONDS = (0.5, 2.0, 5.0)
MAX_RETRY_AFTER_SECONDS = 120
# Servers and proxies refuse longer addresses, so a longer query is posted.
MAX_URL_CHARS = 4000
# Of a server's own error text. What follows is a stack trace.
MAX_ERROR_CHARS = 300

_SERVER = "Virtuoso"
_TRANSIENT = (408, 429, 500, 502, 503, 504)
# Virtuoso replies 500 to every failed query. Only a timeout or a deadlock may pass.
_LASTING = re.compile(r"Virtuoso (?!S1T|40001)\w+ Error")
_ACCEPT = "application/sparql-results+json, application/sparql-results+xml;q=0.8"
_CHECK = "Check that it is a SPARQL endpoint, or download a dump and give that file."


class _SameHost(urllib.request.HTTPRedirectHandler):
    """Only the host that the user named gets a request."""

    def redirect_request(self, req: urllib.request.Request, *args: Any) -> Any:
        old, new = urlsplit(req.full_url), urlsplit(args[-1])
        if new.netloc != old.netloc or new.scheme not in (old.scheme, "https"):
            raise InputError(
                f"{old.scheme}://{old.netloc}{old.path} redirects to "
                f"{new.scheme}://{new.netloc}{new.path}. If you trust it, give that address."
            )
        # urllib would drop the query of a POST.
        return urllib.request.Request(args[-1], req.data, req.headers)


class Endpoint:
    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
        except ValueError as error:
            raise InputError(f"The endpoint's address is not valid: {error}.") from error
        # An address that was copied from a query form holds the query and the form's format.
        kept = [p for p in parts.query.split("&") if not re.match("(query|format|output)=", p)]
        self.parameters = dict(parse_qsl(parts.query))
        self.is_virtuoso = False
        """Known after the first reply, or behind a proxy after the first error."""
        netloc = parts.netloc.rpartition("@")[2]
        self._parts = parts._replace(netloc=netloc, query="&".join(kept), fragment="")
        # Notes are stored and shown, so the name holds neither a password nor a key.
        self.name = urlunsplit(self._parts._replace(query=""))
        self._headers = {"Accept": _ACCEPT, "User-Agent": f"kgres/{version('kgres')}"}
        keys = [v for k, v in self.parameters.items() if re.search("(?i)key|token|pass|secret", k)]
        self._secrets = [*keys, *map(quote_plus, keys), unquote(parts.password or "")]
        if parts.username:
            login = b64encode(unquote(f"{parts.username}:{parts.password or ''}").encode()).decode()
            self._headers["Authorization"] = f"Basic {login}"
            self._secrets.append(login)

    def refusal(self, what: str, remedy: str = _CHECK) -> InputError:
        return InputError(f"{self.name} {what}. {remedy}")

    def select(self, query: str) -> Results:
        remedy = _CHECK
        for wait in (*RETRY_SECONDS, None):
            try:
                return self._select(query)
            except urllib.error.HTTPError as error:
                with error:
                    said = self._error_text(error)
                problem = f"replied {error.code} {error.reason}" + f": {said}" * bool(said)
                if said and error.code in (400, 500):
                    remedy = (
                        "Correct the query if you gave one, take a smaller part, or use a dump."
                    )
                self.is_virtuoso |= said.startswith("Virtuoso ")
                if error.code not in _TRANSIENT or _LASTING.match(said):
                    break
                if wait is not None:
                    wait = max(wait, _retry_after(error.headers))
                    if wait > MAX_RETRY_AFTER_SECONDS:
                        remedy = f"It asks you to wait {wait:,.0f} seconds, so try again then."
                        break
            except (ValueError, http.client.InvalidURL) as error:
                problem = f"is no valid address ({type(error).__name__})"
                break
            except (OSError, http.client.HTTPException) as error:
                problem = f"cannot be reached ({getattr(error, 'reason', error)})"
            except BrokenResultsError as error:  # A server that times out may stop in mid-reply.
                problem = f"sent a broken reply ({str(error.__cause__)[:200]})"
            if wait is not None:
                time.sleep(wait)
        raise self.refusal(problem, remedy)

    def _select(self, query: str) -> Results:
        form = urlencode({"query": query})
        url = urlunsplit(self._parts._replace(query=f"{self._parts.query}&{form}".lstrip("&")))
        request = urllib.request.Request(url, headers=self._headers)
        if len(url) > MAX_URL_CHARS:
            request = urllib.request.Request(urlunsplit(self._parts), form.encode(), self._headers)
        body = io.BytesIO()
        with urllib.request.build_opener(_SameHost).open(request, timeout=TIMEOUT_SECONDS) as reply:
            self.is_virtuoso |= reply.headers.get("Server", "").startswith(_SERVER)
            # When its time is up, Virtuoso sends what it has found so far, with the status 200.
            if reply.headers.get("X-SQL-State", "").strip() == "S1TAT" or reply.status == 206:
                said = self._one_line(reply.headers.get("X-SQL-Message", "")).partition(" Activ")[0]
                raise self.refusal(
                    "ran out of time and sent only a partial result" + f": {said}" * bool(said),
                    "Take a smaller part with a class or a query, or download a dump.",
                )
            while data := reply.read(limits.MIB):
                if body.tell() + body.write(data) > MAX_REPLY_BYTES:
                    raise self.refusal(f"sent more than {MAX_REPLY_BYTES >> 20} MiB in one reply")
        text = body.getvalue().decode("utf-8-sig", "replace")
        if not is_results(text) and not text.lstrip().startswith("{"):
            raise self.refusal("did not reply with SPARQL results")
        return parse_results(self.name, text)

    def _error_text(self, error: urllib.error.HTTPError) -> str:
        try:
            text = error.read(limits.MIB // 16).decode(errors="replace")
        except (OSError, http.client.HTTPException):
            return ""
        if told := re.search(r'"(?:exception|message|error)"\s*:\s*"((?:[^"\\]|\\.)+)"', text):
            text = told[1].replace("\\n", " ").replace('\\"', '"')
        elif re.match(r"(?i)\s*<(?:!doctype|html|\?xml)", text):
            text = html.unescape(re.sub(r"(?is)<(head|style|script)\b.*?</\1>|<[^<>]*>", " ", text))
        elif told := re.search(r"(?m)^[\w.]+Exception\b.*", text):  # Java's come after the query.
            text = told[0]
        return self._one_line(text.partition("\nSPARQL query:")[0])

    def _one_line(self, text: str) -> str:
        for secret in filter(None, self._secrets):
            text = text.replace(secret, "…")
        printable = "".join(letter if letter.isprintable() else " " for letter in text)
        return " ".join(printable.split())[:MAX_ERROR_CHARS].rstrip(". ")


def _retry_after(headers: Message) -> float:
    """The seconds to wait. A date counts from the server's own clock, which may not be ours."""

    def moment(name: str) -> datetime | None:
        try:
            found = parsedate_to_datetime(headers.get(name, ""))
        except (ValueError, OverflowError):
            return None
        return found if found.tzinfo else found.replace(tzinfo=UTC)

    if (asked := headers.get("Retry-After", "").strip()).isdecimal():
        return float(asked)
    then = moment("Retry-After")
    return (then - (moment("Date") or datetime.now(UTC))).total_seconds() if then else 0
