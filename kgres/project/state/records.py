"""All that a project's database says, read at one moment."""

import json
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, TypeVar, cast

from sqlalchemy.orm import defer
from sqlmodel import Session, col, select

from kgres.errors import InputError
from kgres.project.overwriting import Sources
from kgres.reading.options import ReadOptions
from kgres.settings import Settings
from kgres.store.cache import cache_key
from kgres.store.editions import edition_name
from kgres.store.log import Entry, read_log, workers
from kgres.store.model_work import ModelWork, read_model_work
from kgres.store.register import named_pairs
from kgres.store.tables import Audit, ProjectRow, StoredRule

Part = TypeVar("Part", "Config", Settings, ReadOptions)


@dataclass(frozen=True)
class Config:
    left: str
    """The digest of a stored input, as are `right` and `seeds`."""
    right: str
    seeds: str
    settings: Settings
    options: tuple[ReadOptions, ReadOptions]
    budget: int | None = None
    corrections: tuple[tuple[str, str, bool], ...] = ()
    """A left property, a right one ("^" before an inverse), and whether they correspond."""
    names: tuple[str, str] = ("", "")
    """What the owner calls the left and the right KB, if anything."""
    instructions: str = ""
    choices: bool = True
    """Whether the web app shows a pair's close rivals with it."""
    check_rate: float = 0.1
    """The share of a worker's questions whose answer is known."""
    second_opinion_rate: float = 0.1
    """The share of the questions settled by one vote that go to a second worker."""
    memory: str | int | None = None
    """The limit under which the KBs were read, which an update keeps to."""
    sources: tuple[str, ...] = ()
    """The paths of the files that the project was given, which no output may replace."""
    within: bool = False
    """Whether it seeks the duplicates of one KB of sources. That then stands on both sides."""
    fingerprints: tuple[str, ...] = ()
    """Of the files of `sources`, and of those that were uploaded."""

    @property
    def inputs(self) -> tuple[str, str, str]:
        return self.left, self.right, self.seeds

    @property
    def edition(self) -> str:
        """A name for these KBs, which tells them from those before and after an update."""
        return edition_name(self.left, self.right)

    @property
    def key(self) -> str:
        """A digest of all that the base resolution derives from."""
        choices = self.columns, asdict(self.settings), self.corrections, self.within
        return cache_key(self.inputs, *choices)

    @property
    def columns(self) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
        """Per side: the ignored columns and those of the names, which apply to the stored KBs."""
        return [(own.ignore_columns, own.name_columns) for own in self.options]

    def options_for(self, within: bool) -> tuple[ReadOptions, ReadOptions]:
        """The options. If two KBs are to become sources, the columns of both hold for all."""
        if self.within or not within:
            return self.options
        left, right = map(asdict, self.options)
        lists = {n: tuple(dict.fromkeys(left[n] + right[n])) for n in left if n.endswith("columns")}
        both: dict[str, Any] = left | lists | {"side": ""}
        return (ReadOptions(**both),) * 2

    def with_changes(self, old: "Config", new: "Config") -> "Config":
        """With what differs between `old` and `new`. What was configured meanwhile thus stays."""
        within = self.within or new.within
        left, right = map(_with_changes, *(own.options_for(within) for own in (self, old, new)))
        settings = _with_changes(self.settings, old.settings, new.settings)
        return replace(_with_changes(self, old, new), options=(left, right), settings=settings)

    def having_read(self, read: Sources) -> "Config":
        return replace(
            self,
            sources=tuple(sorted({*self.sources, *read.paths})),
            fingerprints=tuple(sorted({*self.fingerprints, *read.fingerprints})),
        )

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Config":
        parts: dict[str, Any] = json.loads(text)
        parts["settings"] = Settings(
            **parts["settings"] | {"types": tuple(parts["settings"]["types"])}
        )
        parts["options"] = tuple(ReadOptions(**options) for options in parts["options"])
        parts["corrections"] = tuple(map(tuple, parts["corrections"]))
        parts["names"] = tuple(parts["names"])
        parts["sources"] = tuple(parts["sources"])
        parts["fingerprints"] = tuple(parts.get("fingerprints", ()))
        return cls(**parts)


def _with_changes(present: Part, old: Part, new: Part) -> Part:
    changed = (f.name for f in fields(new) if getattr(new, f.name) != getattr(old, f.name))
    return replace(present, **{name: getattr(new, name) for name in changed})


def check_budget(budget: int | None) -> None:
    if budget is not None and budget < 0:
        raise InputError(f"The budget is {budget}. Give a number of questions, 0 or more.")


def check_rates(check_rate: float | None, second_opinion_rate: float | None) -> None:
    # Beyond a half, a worker would mostly answer what is known.
    for name, rate, most in (
        ("check", check_rate, 0.5),
        ("second opinion", second_opinion_rate, 1),
    ):
        if rate is not None and not 0 <= rate <= most:
            raise InputError(f"The {name} rate is {rate}. Give a share from 0 to {most}.")


@dataclass(frozen=True)
class Records:
    stamp: str
    config: Config
    log: list[Entry]
    workers: dict[str, bool]
    """Whether each is blocked."""
    rules: list[StoredRule]
    audit: Audit | None
    """The latest. Its sample holds IRIs here, in place of the records' numbers."""
    models: ModelWork = ModelWork()


def read_records(session: Session) -> Records:
    # PostgreSQL shows each statement what was committed by then. The log's IRIs must be those of
    # the configuration's KBs, so an update that slips in means reading again.
    while True:
        records = _read_records(session)
        config = session.exec(select(ProjectRow.config)).one()
        if Config.from_json(config).edition == records.config.edition:
            return records
        session.expire_all()


def _read_records(session: Session) -> Records:
    # The stamp is read first, so a change that slips in can only make the result look stale.
    project = session.exec(select(ProjectRow)).one()
    latest = select(Audit).order_by(col(Audit.id).desc()).limit(1)
    audit = session.exec(latest.options(defer(cast(Any, Audit.linked)))).first()
    if audit:
        sample = json.dumps(named_pairs(session, json.loads(audit.sample)))
        audit = Audit(id=audit.id, links=audit.links, log_length=audit.log_length, sample=sample)
    return Records(
        project.stamp,
        Config.from_json(project.config),
        read_log(session),
        workers(session),
        sorted(session.exec(select(StoredRule)), key=lambda rule: rule.name),
        audit,
        read_model_work(session),
    )
