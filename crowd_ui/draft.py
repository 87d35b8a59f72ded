"""The uploads and options of a project that is being set up, and what was read from them."""

import os
import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from crowd_ui.columns import ROLES, UNREAD, Agreement, Columns, agreements, class_choices
from crowd_ui.keys import KeyChoices
from crowd_ui.uploads import Upload, store
from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.progress import Progress
from kgres.project.reviewing.samples import Preview, preview
from kgres.reading.columns import check_choices
from kgres.reading.load import load_kb, load_sources
from kgres.reading.options import ReadOptions
from kgres.settings import Cardinality, Settings

SIDES = ("left", "right")
FILES = (*SIDES, "seeds", "rules", "context")
FIELDS = ("budget", "cardinality", *(f"{s}_{name}" for s in SIDES for name in ("base", "encoding")))
LISTS = ("types", "tables", *(f"{side}_{name}" for side in SIDES for name in (*ROLES, "agree")))
# What stands on a page for each option of the command line.
_LABELS = {
    "id-column": "Id column",
    "name-column": "Name column",
    "ignore": "Ignore",
    "must-agree": "Columns that must agree",
    "entity-column": "Entities",
    "encoding": "Encoding",
    "left-base": "Base IRI",
    "right-base": "Base IRI",
    "base": "Base IRI",
    "context": "JSON-LD context",
    "seeds": "Known links",
    "foreign-key": "Keys",
    "table": "Link only these tables",
    "type": "Link only these classes",
    "predicate": "Predicate",
}
_FLAG = re.compile(r"(?<![^\s`(])--([a-z][a-z-]*)(?: FILE)?(?![\w-]|\.\w)")


def without_flags(message: str) -> str:
    """An error's message with the page's fields in place of command-line options.

    Advice that has no field is left out.
    """
    message = message.replace("--left-base and --right-base", "--left-base")
    message = re.sub(r", or leave out --strict[^.]*", "", message)
    sentences = re.split(r"(?<=[.?]) ", message)
    kept = [s for s in sentences if set(_FLAG.findall(s)) <= set(_LABELS)] or sentences
    return _FLAG.sub(lambda m: f"“{_LABELS[m[1]]}”" if m[1] in _LABELS else m[0], " ".join(kept))


class Draft:
    """The uploads and choices of a project that is being set up.

    No field is taken for a path or a URL: only what was uploaded is read.
    """

    def __init__(self) -> None:
        self.fields = dict.fromkeys(FIELDS, "")
        self.lists: dict[str, list[str]] = {name: [] for name in LISTS}
        self.columns = dict.fromkeys(SIDES, UNREAD)
        """Of the last reading that worked, so that a choice that fails can be changed."""
        self.keys = dict.fromkeys(SIDES, KeyChoices())
        self.files: dict[str, list[Path]] = {}
        self.kbs: dict[str, KnowledgeBase] = {}
        self.previews: dict[str, Preview] = {}
        self.problems: dict[str, str] = {}
        self._read_with: dict[str, ReadOptions] = {}
        self._folder: Path | None = None

    @property
    def sides(self) -> tuple[str, ...]:
        """With the left one alone, the project seeks its duplicates."""
        return SIDES if "right" in self.files else SIDES[:1]

    def clear(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
        vars(self).update(vars(Draft()))

    def keep(self, field: str, uploads: list[Upload]) -> None:
        """Store uploads in place of the field's earlier ones."""
        self._folder = self._folder or Path(tempfile.mkdtemp(prefix="kgres-"))
        folder = self._folder / field
        self.files.pop(field, None)
        if field in SIDES:
            self.columns[field], self.keys[field] = UNREAD, KeyChoices()
            self.kbs.pop(field, None)
        for side in SIDES:
            if field in (side, "context"):
                self._read_with.pop(side, None)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        if paths := store(folder, uploads):
            self.files[field] = paths

    def worded(self, message: str) -> str:
        for field in FILES if self._folder else ():
            message = message.replace(f"{self._folder}{os.sep}{field}{os.sep}", "")
        return without_flags(message)

    def options(self, side: str) -> ReadOptions:
        """Raises an InputError if the base or the encoding cannot be used."""
        return replace(
            self.picked(side),
            side=side if "right" in self.files else "",
            base=self.fields[f"{side}_base"] or None,
            encoding=self.fields[f"{side}_encoding"] or None,
        )

    def picked(self, side: str) -> ReadOptions:
        """The part of the options that is picked from lists."""
        columns: dict[str, Any] = {role: self.lists[f"{side}_{role}"] for role in ROLES}
        return ReadOptions(**columns, foreign_keys=self.keys[side].options)

    @property
    def must_agree(self) -> list[Agreement]:
        return agreements(self.lists["left_agree"], self.lists["right_agree"])

    @property
    def classes(self) -> dict[str, str]:
        """What the list of classes says of each, by its IRI."""
        return class_choices([self.kbs[side] for side in self.sides if side in self.kbs])

    @property
    def tables(self) -> dict[str, str]:
        """The same of the tables whose rows can be linked, where a side has several."""
        sides: dict[str, list[str]] = {}
        for side in self.sides:
            own = [table for table in self.columns[side].tables if not table.is_edges]
            for table in own if len(own) > 1 else ():
                sides.setdefault(table.name, []).append(side)
        if len(self.sides) == 1:
            return {name: name for name in sides}
        return {name: f"{name} ({' and '.join(own)})" for name, own in sides.items()}

    def settings(self) -> Settings:
        cardinality = cast(Cardinality, self.fields["cardinality"] or "auto")
        # Other files may have come since the ticks were made.
        types = tuple(iri for iri in self.lists["types"] if iri in self.classes)
        tables = tuple(name for name in self.lists["tables"] if name in self.tables)
        return Settings(types=types, tables=tables, cardinality=cardinality)

    def budget(self) -> int | None:
        if (text := self.fields["budget"]) and not re.fullmatch("[0-9]{1,9}", text):
            raise InputError("The budget is unclear. Give a whole number, or leave it empty.")
        return int(text) if text else None

    def read(self, progress: Progress) -> None:
        """Read each side whose files or options have changed. What fails goes to `problems`."""
        context = next(map(str, self.files.get("context", ())), None)
        self.problems = {}
        for side in self.sides:
            try:
                options = replace(self.options(side), context=context)
                if self._read_with.get(side) != options:
                    load = load_kb if options.side else load_sources
                    check_choices([kb := load(self.files[side], options, progress)], [options])
                    notes = tuple(map(self.worded, kb.notes))
                    self.kbs[side] = replace(kb.as_read, notes=notes)
                    self.columns[side] = Columns.of(kb)
                    self.previews[side] = preview(replace(kb, notes=notes))
                    self._read_with[side] = options
            except InputError as error:
                self.problems[side] = self.worded(str(error))
                for known in (self.kbs, self.previews, self._read_with):
                    known.pop(side, None)
