"""Dataclasses of arrays as npz files in the cache, by their fields and without pickle."""

import json
import sys
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from kgres.errors import KgresError
from kgres.formats.atomic import replacing
from kgres.reading.projects import CACHE


def save_arrays(folder: Path, name: str, key: str, value: object) -> None:
    arrays: dict[str, Any] = {}
    tree = json.dumps(_flatten(value, arrays))
    arrays |= {"tree": np.frombuffer(tree.encode(), np.uint8), "key": np.array(key)}
    with suppress(KgresError, OSError):
        (folder / CACHE).mkdir(exist_ok=True)
        with replacing(folder / CACHE / f"{name}.npz") as file:
            np.savez(file, **arrays)


def load_arrays(folder: Path, name: str, key: str) -> Any:
    """What was saved under this name and key; None if the file is missing, stale or damaged.

    The zip's checksums show damage.
    """
    # Damage surfaces as nearly any error of zipfile, numpy or json.
    with (
        suppress(Exception),
        (folder / CACHE / f"{name}.npz").open("rb") as file,
        np.load(file, allow_pickle=False) as arrays,
    ):
        if arrays["key"].item() == key:
            return _rebuild(json.loads(arrays["tree"].tobytes()), arrays)
    return None


def _flatten(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        arrays[name := str(len(arrays))] = value
        return {"array" if isinstance(value, np.ndarray) else "scalar": name}
    if is_dataclass(value):
        parts = {f.name: _flatten(getattr(value, f.name), arrays) for f in fields(value) if f.init}
        return {"dataclass": [type(value).__module__, type(value).__name__, parts]}
    if isinstance(value, tuple | list):
        kind = "tuple" if isinstance(value, tuple) else "list"
        return {kind: [_flatten(item, arrays) for item in value]}
    if isinstance(value, dict):
        return {"dict": [_flatten(item, arrays) for item in value.items()]}
    return value


def _rebuild(tree: Any, arrays: Any) -> Any:
    match tree:
        case {"array": name}:
            return arrays[name]
        case {"scalar": name}:
            return arrays[name][()]
        case {"dataclass": [module, name, parts]}:
            kind = getattr(sys.modules[module], name)
            if not (isinstance(kind, type) and kind.__module__.startswith("kgres.")):
                raise TypeError(name)
            if not is_dataclass(kind):
                raise TypeError(name)
            return kind(**{field: _rebuild(part, arrays) for field, part in parts.items()})
        case {"tuple": items}:
            return tuple(_rebuild(item, arrays) for item in items)
        case {"list": items}:
            return [_rebuild(item, arrays) for item in items]
        case {"dict": items}:
            return dict(_rebuild(item, arrays) for item in items)
    return tree
