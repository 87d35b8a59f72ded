"""From sources to a resolved task. No database is involved, and none is imported."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints, distinct, pair_keys
from kgres.errors import InputError
from kgres.formats.orient import orient_pairs
from kgres.formats.pair_tables import LABELS
from kgres.formats.pairs import Pairs, read_stated
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import MADE_UP
from kgres.kb.vocabulary import CLASS, CLASS_TYPES
from kgres.large.sides import TooLarge, load_sides
from kgres.progress import Progress
from kgres.project.linking.seed_labels import check_labels
from kgres.project.linking.tables import check_tables
from kgres.reading.columns import check_choices, chosen
from kgres.reading.documents import source_name
from kgres.reading.load import Source
from kgres.reading.options import ReadOptions
from kgres.scoring.task import Task
from kgres.search.terms import nearest_terms, terms_named
from kgres.settings import Settings
from kgres.similarity.embedding import Embedder, loaded_embedder

Sides = tuple[KnowledgeBase, KnowledgeBase]
Options = tuple[ReadOptions, ReadOptions]
Seeds: TypeAlias = "Pairs | list[str]"
NO_SEEDS = pl.DataFrame(schema={"left": pl.String, "right": pl.String})
_CLASS_NAMES = ("owl:Class", "rdfs:Class", *CLASS_TYPES)


def sided(left: ReadOptions | None, right: ReadOptions | None, within: bool = False) -> Options:
    """Both sides' options, each told its side. For sources (`within`), the left's stand twice."""
    if within:
        return (replace(left or ReadOptions(), side=""),) * 2
    return replace(left or ReadOptions(), side="left"), replace(
        right or ReadOptions(), side="right"
    )


def load_task(
    left: Source,
    right: "Source | None",
    options: Options,
    settings: Settings,
    seeds: "Seeds | None",
    progress: Progress,
    notes: list[str],
    *,
    memory: str | int | None = None,
    scheduler: str | None = None,
    needs_whole: str = "A project",
    known: pl.DataFrame = NO_SEEDS,
    earlier: Sequence[ReadOptions] = (),
    earlier_kbs: Sequence[KnowledgeBase] = (),
    embedder: Embedder | None = None,
) -> tuple[Task, pl.DataFrame]:
    """Read the KBs and seeds into a task. Gives it, and the seeds as a frame of IRIs.

    Without `right`, it seeks the duplicates among the sources of `left`. If only a part of a KB
    fits in `memory`, it holds the entities of the seeds and `known` pairs. When a project is
    updated, `earlier`, `earlier_kbs` and `embedder` are its options, KBs and model. Warnings are
    added to `notes`. See `load_sides` for KBs that are all too large.
    """
    if right is None:
        check_for_sources(settings.cardinality)
    if embedder := embedder or loaded_embedder(settings.model, progress):
        settings = replace(settings, model=embedder.model)
    files = [] if seeds is None else seeds if isinstance(seeds, list) else [seeds]
    stated = [(source_name(f, "seed"), read_stated(f, options[0].encoding, notes)) for f in files]
    settings, sources = with_class_names(settings), [left] if right is None else [left, right]
    named = [*(pairs for _, pairs in stated), known]
    try:
        read = load_sides(
            sources,
            options,
            progress,
            link_classes=CLASS in settings.types,
            memory=memory,
            pinned=pl.concat(own[end] for own in named for end in ("left", "right")),
            scheduler=scheduler,
            earlier=earlier_kbs,
            needs_whole=needs_whole or "--model" * bool(embedder),
        )
    except TooLarge as large:
        large.seeds = stated  # A pipe could not be read again.
        raise
    kbs, settings = as_chosen(read, options, settings, notes, earlier)
    checked = [_checked(name, pairs, kbs, notes) for name, pairs in stated]
    given = pl.concat(checked) if checked else NO_SEEDS
    return seeded(Task(*kbs, settings, embedder=embedder), given), given


def as_chosen(
    read: Sequence[KnowledgeBase],
    options: Options,
    settings: Settings,
    notes: list[str],
    earlier: Sequence[ReadOptions] = (),
) -> tuple[Sides, Settings]:
    """One or two KBs with the chosen columns, and the settings with their classes' IRIs."""
    kbs = list(map(chosen, read, options))
    notes += check_choices(kbs, options[: len(kbs)], earlier)
    check_tables(settings.tables, sides := (kbs[0], kbs[-1]))
    return sides, replace(settings, types=find_types(settings.types, sides))


def with_class_names(settings: Settings) -> Settings:
    """With one name for the class of all classes."""
    types = [settings.types] if isinstance(settings.types, str) else settings.types
    return replace(
        settings, types=tuple(CLASS if t.strip("<> ") in _CLASS_NAMES else t for t in types)
    )


def check_for_sources(cardinality: str) -> None:
    """Refuse a cardinality, which a search for duplicates cannot use."""
    if cardinality != "auto":
        raise InputError(
            "A cardinality is for two KBs. Among sources, kgres judges which hold duplicates. "
            "Leave out --cardinality."
        )


def keys_of(kbs: Sides, left: pl.Series | list[str], right: pl.Series | list[str]) -> Ints:
    """Each pair's key, or -1 where a KB lacks its entity."""
    one, other = kbs[0].ids(left), kbs[1].ids(right)
    if kbs[0] is kbs[1]:
        one, other = np.minimum(one, other), np.where(one == other, -1, np.maximum(one, other))
    return np.where((one >= 0) & (other >= 0), pair_keys(one, other), -1)


def listed_keys(task: Task, pairs: Sequence[Sequence[Any]]) -> Ints:
    """As `keys_of`, for pairs, answers or opinions, which begin with their two IRIs."""
    return keys_of((task.left, task.right), [p[0] for p in pairs], [p[1] for p in pairs])


def seeded(task: Task, given: pl.DataFrame) -> Task:
    """The task with the given seeds, and the owl:sameAs statements that join its entities."""
    kbs, stated = (task.left, task.right), pl.concat([task.left.same_as, task.right.same_as])
    keys = keys_of(kbs, given["left"], given["right"])

    def flag(name: str, default: bool) -> Bools:
        if name not in given.columns:
            return np.full(len(keys), default)
        return (given[name].cast(pl.String) == "true").to_numpy()  # A project stores it as text.

    same, on_sheet = flag("same", True), flag("reviewed", False)
    ends = stated["subject"], stated["object"]
    seeds = np.r_[keys[same & ~on_sheet], keys_of(kbs, *ends), keys_of(kbs, *ends[::-1])]
    seeds, apart, reviewed = (
        distinct(own[own >= 0]) for own in (seeds, keys[~same], keys[on_sheet])
    )
    return replace(task, seeds=np.setdiff1d(seeds, apart), apart=apart, reviewed=reviewed)


def _checked(name: str, stated: pl.DataFrame, kbs: Sides, notes: list[str]) -> pl.DataFrame:
    """One file's seeds as IRIs, with the columns `same` and `reviewed`."""
    given = oriented_seeds(name, stated, kbs, notes)
    check_labels(name, given, kbs)
    return given.drop(LABELS, strict=False).unique(maintain_order=True)


def oriented_seeds(name: str, stated: pl.DataFrame, kbs: Sides, notes: list[str]) -> pl.DataFrame:
    """The seeds as IRIs. They are refused if they do not fit the KBs."""
    given = _oriented(name, stated, kbs, notes)
    once = given.drop(LABELS, strict=False).unique(maintain_order=True)
    _check_seeds(name, once.select("left", "right"), kbs, notes)
    return given


def _oriented(name: str, given: pl.DataFrame, kbs: Sides, notes: list[str]) -> pl.DataFrame:
    """As `orient_pairs`. Tables without a base also answer to their ids under any one base."""
    found = orient_pairs(given, *kbs)
    baseless = all(kb.tables and re.match(MADE_UP, kb.base) for kb in kbs)
    if not baseless or (keys_of(kbs, found["left"], found["right"]) >= 0).any():
        return found
    ends, start = pl.col("left", "right"), r"^.*[/#]"
    by_id = orient_pairs(given.with_columns(ends.str.replace(start, "")), *kbs)
    bases = given.select(ends.str.extract(start, 0)).unique()
    if bases.height != 1 or None in bases.row(0):
        return found
    if (keys_of(kbs, by_id["left"], by_id["right"]) < 0).any():
        return found
    notes.append(
        f"{name}: what follows {' and '.join(bases.row(0))} was taken for the tables' ids. "
        "To have those IRIs in the links too, give --left-base and --right-base."
    )
    return by_id


def _check_seeds(name: str, given: pl.DataFrame, kbs: Sides, notes: list[str]) -> None:
    unknown = given.filter(keys_of(kbs, given["left"], given["right"]) < 0)
    if kbs[0] is kbs[1]:
        return _check_duplicates(given, kbs[0], notes)
    if given.is_empty():
        raise InputError(f"{name} holds no links. Give known links, or leave out --seeds.")
    if unknown.height == given.height:
        raise InputError(
            f"{name}: no seed joins entities of the two KBs; the first is "
            f"{' and '.join(given.row(0))}. Check the IRIs, and --left-base and --right-base."
        )
    if unknown.height:
        notes.append(
            f"{name}: {unknown.height:,} of {given.height:,} seeds name an entity that the KBs "
            f"lack, such as {' and '.join(unknown.row(0))}."
        )
    return None


def _check_duplicates(given: pl.DataFrame, kb: KnowledgeBase, notes: list[str]) -> None:
    lacking = [kb.ids(side) < 0 for side in given]
    if (unknown := lacking[0] | lacking[1]).any():
        example = given.row(at := int(unknown.argmax()))[int(not lacking[0][at])]
        if unknown.all():
            raise InputError(
                f"No seed names two entities of the KB, which lacks {example}, for one. "
                f"Give IRIs such as {kb.entities['iri'][-1]}, or the ids of a table's rows."
            )
        notes.append(
            f"Seeds left out because the KB lacks an entity, such as {example}: {unknown.sum():,}."
        )


def find_types(types: tuple[str, ...], kbs: Sides) -> tuple[str, ...]:
    classes = sorted({*kbs[0].classes, *kbs[1].classes})
    return tuple(dict.fromkeys(iri for t in types for iri in find_terms(t, classes, "class")))


def find_terms(wanted: str, iris: list[str], kind: str) -> list[str]:
    """The IRI itself, or all that end in this name. An unknown one is refused with the nearest."""
    if found := terms_named(wanted, iris):
        return found
    remedy = f"The nearest are {nearest_terms(wanted, iris)}" if iris else "Leave it out."
    raise InputError(f"There is no {kind} {wanted.strip('<> ')} in the data. {remedy}")
