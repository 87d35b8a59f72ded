"""JSON and JSON Lines as Python's values, in which a number keeps all its digits."""

import datetime as dt
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from kgres.errors import InputError
from kgres.reading.tables.frames import scalar_text
from kgres.reading.tokens import JSON, checked_tokens

_SPACE = re.compile(r"[\s\x1e\ufeff]*")  # With what starts a JSON sequence's texts, or a file.
_MONGO_NUMBERS = ("$numberInt", "$numberLong", "$numberDouble", "$numberDecimal")


class Number(str):
    """A number, as it was written."""

    __slots__ = ()


class Date(str):
    __slots__ = ()


def checked_json(name: str, chunks: Iterator[str]) -> str:
    """The whole text, if it keeps to the limits of length and nesting."""
    return "".join(tokens.str.join().item() for tokens in checked_tokens(name, chunks, JSON))


def top_values(name: str, text: str, decoder: json.JSONDecoder) -> list[Any]:
    """The one value of JSON, or that of each line of JSON Lines."""
    values, at = [], 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        try:
            value, at = decoder.raw_decode(text, space.end())
        except ValueError as error:
            raise InputError(
                f"{name} is not valid JSON: {error}. Correct it, or check that the file is whole."
            ) from error
        values.append(value)
    return values


def plain_values(name: str, text: str) -> list[Any]:
    """The `top_values`, whose scalars are `str`, `Number`, `Date`, `bool` or None."""
    decoder = json.JSONDecoder(
        object_hook=_from_mongo if '"$' in text else None,
        parse_int=Number,
        parse_float=Number,
        parse_constant=lambda name: None,
        strict=False,  # A tab or a line end that was typed into a string.
    )
    return top_values(name, text, decoder)


def _from_mongo(node: dict[str, Any]) -> Any:
    """MongoDB's Extended JSON wraps a typed value in an object."""
    if "$ref" in node and "$id" in node:
        return node["$id"]
    if len(node) == 1:
        ((key, value),) = node.items()
        if isinstance(value, str) and key in ("$oid", "$uuid", "$date", *_MONGO_NUMBERS):
            if key == "$date":
                return _date(value)
            return Number(value) if key in _MONGO_NUMBERS else value
    return node


def _date(value: str) -> str:
    with suppress(ValueError, OverflowError):
        if isinstance(value, Number):
            since = dt.timedelta(milliseconds=float(value))
            return Date(scalar_text(dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + since))
        return Date(scalar_text(dt.datetime.fromisoformat(value)))
    return value
