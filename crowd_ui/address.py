"""Where the server listens, and the names that it answers to."""

import errno
import ipaddress
import os
import re
import socket
from dataclasses import dataclass
from urllib.parse import urlencode, urlsplit

from kgres.errors import InputError

BACKLOG = 512


def listen(host: str, port: int) -> socket.socket:
    listener = None
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        # Only with the protocol named does asyncio turn off Nagle's delay of 40 ms.
        listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
        if os.name == "posix":  # On Windows this would take a port that is in use.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen(BACKLOG)
        return listener
    except (OSError, TypeError) as error:
        if listener:
            listener.close()
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(
                f"Port {port} is in use. Stop what runs there, or choose another with --port."
            ) from None
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"Cannot listen on {host}, port {port}: {reason}. Check --host and --port."
        ) from None


@dataclass(frozen=True)
class Address:
    url: str
    """With no slash at the end."""
    names: frozenset[str]
    private: bool
    """Only this machine can connect."""
    public: bool = False
    """The URL was given, not derived from the socket."""
    root: str = ""
    """The URL's path, under which a proxy serves the app."""

    @property
    def origin(self) -> str:
        return self.url.removesuffix(self.root)

    @classmethod
    def of(cls, host: str, listener: socket.socket, public_url: str | None = None) -> "Address":
        bound, port = listener.getsockname()[:2]
        ip = ipaddress.ip_address(bound)
        names = {"localhost", host.lower()}
        if not ip.is_loopback:
            names.add(socket.gethostname().lower())
        if public_url:
            origin, name, root = _checked(public_url)
            return cls(origin + root, frozenset({*names, name}), ip.is_loopback, True, root)
        shown = "localhost" if ip.is_unspecified else f"[{host}]" if ":" in host else host
        return cls(f"http://{shown}:{port}", frozenset(names), ip.is_loopback)

    def accepts(self, host_header: str) -> bool:
        """A foreign site can point its own name at this server, but cannot own a bare address."""
        try:
            parts = urlsplit(f"//{host_header}")
            if parts.netloc != host_header or "@" in host_header or parts.port == 0:
                return False
            name = parts.hostname or ""
            return name in self.names or ipaddress.ip_address(name).is_loopback or not self.private
        except ValueError:
            return False

    def link(self, token: str, landing: str = "/") -> str:
        return self.url + signin_path(token, landing)


def signin_path(token: str, landing: str = "/") -> str:
    query = {"token": token} | ({"to": landing} if landing != "/" else {})
    return f"/signin?{urlencode(query, safe='/')}"


def _checked(url: str) -> tuple[str, str, str]:
    """The URL's origin as a browser writes it, its host's name, and its path."""
    try:
        parts, root = urlsplit(url.strip().lower()), urlsplit(url.strip()).path.rstrip("/")
        plain = re.fullmatch(r"(/[\w~-][\w.~-]*)*", root, re.ASCII)
        bare = plain and not (parts.query or parts.fragment or parts.username)
        if parts.scheme in ("http", "https") and parts.hostname and bare and parts.port != 0:
            usual = ":443" if parts.scheme == "https" else ":80"
            return f"{parts.scheme}://{parts.netloc.removesuffix(usual)}", parts.hostname, root
    except ValueError:
        pass
    raise InputError(
        f"The public URL {url!r} cannot be used. Give --public-url a scheme, a host and at most a "
        "plain path, such as https://example.org/kgres."
    )
