"""The URLs of databases, whose passwords are neither shown nor stored."""

import re
from collections.abc import Iterable
from os import PathLike
from pathlib import PurePath

# A Path keeps only one of the two slashes.
_URL = re.compile(
    r"(?is)((?:jdbc:)?(?:postgres(?:ql)?(?:\+\w+)?:/|[a-z][\w+]+:/(?=/|[^/]*:.*@)))/?(.*)"
)
_OTHERS = ("http", "https", "file")


def is_database_url(place: object) -> bool:
    found = isinstance(place, str | PathLike) and _URL.match(str(place))
    return bool(found) and str(place).partition(":")[0].lower() not in _OTHERS


def split_url(url: str) -> tuple[str, str, str]:
    """The scheme, the user with the password, and the rest. A password may hold any character."""
    found = _URL.match(url)
    assert found
    scheme, rest = found[1].rstrip(":/").lower(), found[2]
    parameter = re.search(r"(?i)[?&;](?:ssl)?(?:password|pwd|user)=|\Z", rest)
    assert parameter
    at = rest.rfind("@", 0, parameter.start())
    return scheme, rest[: max(at, 0)], rest[at + 1 :]


def public_url(url: str) -> str:
    """Without the user, the password and the parameters."""
    scheme, _, rest = split_url(url)
    place = re.split("[?;]", rest)[0]
    # If the host was forgotten, the password stands where a port would.
    return f"{scheme}://" + re.sub(r"^([^:/\[]*):(?![0-9]{1,5}(?:/|$)).*", r"\1", place)


def without_passwords(message: str, arguments: Iterable[str]) -> str:
    """For a message that may repeat a URL that was given where a file or a project belongs."""
    for url in filter(is_database_url, arguments):
        for spelling in (url, str(PurePath(url))):
            message = message.replace(spelling, public_url(url))
    return message
