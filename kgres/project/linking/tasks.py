"""From sources to a resolved task. No database is involved, and none is imported."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import polars as pl

from kgres.compute.arrays import Ints, distinct, pair_keys
from kgres.errors import InputError
from kgres.extract.sides import load_sides
from kgres.formats.orient import orient_pairs
from kgres.formats.pairs import Pairs, read_pairs
from kgres.kb.model import KnowledgeBase
from kgres.kb.vocabulary import CLASS, CLASS_TYPES, local_name
from kgres.progress import Progress
from kgres.reading.columns import check_choices, chosen
from kgres.reading.load import Source, source_name
from kgres.reading.options import ReadOptions
from kgres.scoring.resolution import Resolution
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
from kgres.settings import Settings
from kgres.similarity.embedding import Embedder, loaded_embedder

Sides = tuple[KnowledgeBase, KnowledgeBase]
Options = tuple[ReadOptions, ReadOptions]
NO_SEEDS = pl.DataFrame(schema={"left": pl.String, "right": pl.String})
SUGGESTIONS = 5
_CLASS_NAMES = ("owl:Class", "rdfs:Class", *CLASS_TYPES)


def sided(left: ReadOptions | None, right: ReadOptions | None) -> Options:
    return replace(left or ReadOptions(), side="left"), replace(
        right or ReadOptions(), side="right"
    )


def load_task(
    left: Source,
    right: Source,
    options: Options,
    settings: Settings,
    seeds: "Pairs | None",
    progress: Progress,
    notes: list[str],
    *,
    memory: str | int | None = None,
    scheduler: str | None = None,
    known: pl.DataFrame = NO_SEEDS,
    earlier: Sequence[ReadOptions] = (),
    needs_ids: bool = True,
    embedder: Embedder | None = None,
) -> tuple[Task, pl.DataFrame]:
    """The task, and the file's seeds as IRIs. Warnings about those are added to `notes`.

    If only a part of a KB fits in `memory`, it holds the entities of the seeds and `known` pairs.
    `earlier` are the options of the project that this updates, and `embedder` is its own.
    """
    if embedder := embedder or loaded_embedder(settings.model, progress):
        settings = replace(settings, model=embedder.model)
    given = NO_SEEDS
    if seeds is not None:
        given = read_pairs(seeds, options[0].encoding, notes)
    types = [settings.types] if isinstance(settings.types, str) else settings.types
    types = tuple(CLASS if name.strip("<> ") in _CLASS_NAMES else name for name in types)
    settings, classes = replace(settings, types=types), CLASS in types
    read = load_sides(
        (left, right),
        options,
        progress,
        link_classes=classes,
        memory=memory,
        pinned=pl.concat(pairs[end] for pairs in (given, known) for end in ("left", "right")),
        scheduler=scheduler,
        needs_ids=needs_ids,
    )
    kbs = chosen(read[0], options[0]), chosen(read[1], options[1])
    notes += check_choices(kbs, options, earlier)
    settings = replace(settings, types=find_types(settings.types, kbs))
    if seeds is not None:
        given = orient_pairs(given, *kbs).select("left", "right")
        _check_seeds(source_name(seeds, "seed"), given, kbs, notes)
    return Task(*kbs, settings, seed_keys(kbs, given), embedder=embedder), given


def resolve_on(task: Task, progress: Progress, scheduler: str | None) -> Resolution:
    if scheduler is None:
        return resolve(task, progress)
    from kgres.compute.distributed import on_cluster

    with on_cluster(scheduler) as run:
        return resolve(task, progress, run)


def keys_of(kbs: Sides, left: pl.Series | list[str], right: pl.Series | list[str]) -> Ints:
    """Each pair's key, or -1 where a KB lacks its entity."""
    one, other = kbs[0].ids(left), kbs[1].ids(right)
    return np.where((one >= 0) & (other >= 0), pair_keys(one, other), -1)


def seed_keys(kbs: Sides, given: pl.DataFrame) -> Ints:
    """The given seeds, and the owl:sameAs statements that join the two KBs."""
    stated = pl.concat([kb.same_as for kb in kbs])
    ends = stated["subject"], stated["object"]
    found = [keys_of(kbs, *pairs) for pairs in ((given["left"], given["right"]), ends, ends[::-1])]
    keys = np.concatenate(found)
    return distinct(keys[keys >= 0])


def _check_seeds(name: str, given: pl.DataFrame, kbs: Sides, notes: list[str]) -> None:
    unknown = given.filter(keys_of(kbs, given["left"], given["right"]) < 0)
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


def find_types(types: tuple[str, ...], kbs: Sides) -> tuple[str, ...]:
    classes = sorted({*kbs[0].classes, *kbs[1].classes})
    return tuple(dict.fromkeys(iri for t in types for iri in find_terms(t, classes, "class")))


def find_terms(wanted: str, iris: list[str], kind: str) -> list[str]:
    """The IRI itself, or all that end in this name. An unknown one is refused with the nearest."""
    wanted = wanted.strip().removeprefix("<").removesuffix(">")
    if found := [wanted] if wanted in iris else [i for i in iris if local_name(i) == wanted]:
        return found
    names = sorted({local_name(iri).lower() for iri in iris})
    close = get_close_matches(local_name(wanted).lower(), names, SUGGESTIONS, 0)
    near = [iri for name in close for iri in iris if local_name(iri).lower() == name]
    remedy = f"The nearest are {', '.join(near[:SUGGESTIONS])}" if near else "Leave it out."
    raise InputError(f"There is no {kind} {wanted} in the data. {remedy}")
