"""A client for the OpenAI chat API that talks to one URL, and keeps the key to itself."""

import ipaddress
import json
import os
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from kgres.errors import InputError, ModelError
from kgres.judging.requests import Request, tokens_in
from kgres.wording import cut

if TYPE_CHECKING:
    from openai import APIStatusError

KEY_VARIABLE = "KGRES_LLM_KEY"
# A server that is busy has done no work, so it is asked again after so many seconds.
PAUSES = (1, 4, 15)
MAX_PAUSE = 60
_BUSY = (429, 500, 502, 503, 529)
# Far more than any reply that fits its schema.
MAX_CONTENT = 50_000
# The library would add what it finds in OPENAI_* variables, which is meant for another server.
_HEADERS: tuple[str, ...] = (
    "host",
    "accept",
    "accept-encoding",
    "content-type",
    "content-length",
    "user-agent",
)
_HEADERS += ("x-stainless-raw-response",)  # The library reads this one itself.


@dataclass(frozen=True)
class Reply:
    content: str
    """Empty if the model refused."""
    tokens: int
    """Sent and received, as the server counted them or else by estimate."""


def check_url(url: str) -> str:
    """The URL without a last slash. No message repeats it, since it may hold a secret."""
    with suppress(ValueError):
        parts = urlsplit(url := url.strip().rstrip("/"))
        if "@" in parts.netloc or parts.query or parts.fragment:
            raise InputError(f"The URL may hold no password or query. Put a key in {KEY_VARIABLE}.")
        has_host = parts.hostname and parts.port != 0 and url.isprintable()
        if parts.scheme in ("http", "https") and has_host and parts.path:
            return url
    raise InputError("Give the URL of a chat API, ending in /v1, as in http://localhost:8080/v1.")


def is_local(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


class Client:
    """Sends requests to one model. Safe to share between threads."""

    def __init__(self, llm: str, url: str, timeout: float) -> None:
        try:
            import openai
        except ImportError as error:
            raise InputError(
                "A language model needs a client. In kgres's folder, run: pip install '.[llm]'"
            ) from error
        self._llm, self._url, self._timeout = llm, check_url(url), timeout
        self._key = os.environ.get(KEY_VARIABLE, "").strip()
        if not re.fullmatch("[!-~]*", self._key):
            raise InputError(f"{KEY_VARIABLE} holds a space or a special character. Set it anew.")
        transport = openai.DefaultHttpxClient(
            follow_redirects=False,
            trust_env=not is_local(self._url),  # What is for this machine goes to no proxy.
            event_hooks={"request": [self._sign]},
        )
        # Its own retries would pay twice after a timeout, and insist on a spent quota.
        self._client = openai.OpenAI(
            api_key="unused",
            base_url=self._url,
            timeout=timeout,
            max_retries=0,
            http_client=transport,
        )

    def send(self, request: Request) -> Reply:
        import openai

        pauses = iter(PAUSES)
        while True:
            try:
                completions = self._client.chat.completions.with_raw_response
                return self._reply(request, completions.create(**request.body(self._llm)).text)
            except openai.APIStatusError as error:
                is_busy = error.status_code in _BUSY and not _is_out_of_quota(error)
                if not is_busy or (pause := next(pauses, None)) is None:
                    raise ModelError(self._refusal(error)) from None
                asked = error.response.headers.get("retry-after", "")
                time.sleep(min(int(asked), MAX_PAUSE) if asked.isdecimal() else pause)
            except openai.APITimeoutError:
                raise ModelError(
                    f"{self._url} gave no reply within {self._timeout:g} seconds. "
                    "Raise --timeout, or lower --parallel."
                ) from None
            except openai.APIConnectionError as error:
                cause = self._without_key(str(error.__cause__ or error))
                raise ModelError(
                    f"{self._url} cannot be reached: {cause}. Check the URL and the server."
                ) from None

    def close(self) -> None:
        self._client.close()

    def _sign(self, request: Any) -> None:
        """The key is added last, so that the library never has it to log."""
        for name in set(request.headers) - set(_HEADERS):
            del request.headers[name]
        if self._key:
            request.headers["authorization"] = f"Bearer {self._key}"

    def _reply(self, request: Request, text: str) -> Reply:
        try:
            completion = json.loads(text)
            content = completion["choices"][0]["message"].get("content")
        except (ValueError, LookupError, TypeError, AttributeError):
            raise ModelError(
                f"{self._url} did not reply as a chat API does. Check that the URL ends in /v1."
            ) from None
        content = self._without_key(content)[:MAX_CONTENT] if isinstance(content, str) else ""
        content = content.replace("\0", "").encode(errors="replace").decode()
        usage = completion.get("usage")
        tokens = usage.get("total_tokens") if isinstance(usage, dict) else None
        if not (isinstance(tokens, int) and 0 < tokens < 2**31):
            tokens = request.tokens + tokens_in(content)
        return Reply(content, tokens)

    def _refusal(self, error: "APIStatusError") -> str:
        status, url = error.status_code, self._url
        if 300 <= status < 400:
            return f"{url} redirects elsewhere, and kgres does not follow. Give the final URL."
        if status in (401, 403):  # Such a reply often quotes a part of the key.
            problem = "refused the key" if self._key else "wants a key"
            return f"{url} {problem} (HTTP {status}). Put the right one in {KEY_VARIABLE}."
        if _is_out_of_quota(error):
            return f"The quota at {url} is spent. Raise it, and run this again."
        said = error.body.get("message") if isinstance(error.body, dict) else error.body
        said = cut(" ".join(self._without_key(str(said or "no reason")).split()), 300).rstrip(".")
        remedy = {
            404: "Check the model's name, and that the URL ends in /v1.",
            429: "Lower --parallel, or try later.",
        }.get(status, "Check the server, and that the model can reply by a JSON schema.")
        return f"{url} replied with HTTP {status}: {said}. {remedy}"

    def _without_key(self, text: str) -> str:
        # A server on the user's machine is often given a word for a key, which is no secret.
        return text.replace(self._key, "[key]") if len(self._key) > 5 else text


def _is_out_of_quota(error: "APIStatusError") -> bool:
    return error.status_code == 402 or "insufficient_quota" in (error.type, error.code)
