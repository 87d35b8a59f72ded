"""Give the rows of a KB's tables their IRIs, so that no two tables share one by chance."""

from collections.abc import Mapping, Sequence
from urllib.parse import quote

import polars as pl

from kgres.kb.iris import mint_iris
from kgres.kb.model import KnowledgeBase
from kgres.reading.options import ReadOptions
from kgres.reading.tables.ids import NO_ID, are_nodes
from kgres.reading.tables.layout import Body
from kgres.reading.tables.terms import ABSOLUTE


def has_own_iris(body: Body, key: int | None, options: ReadOptions) -> bool:
    """Whether its ids are IRIs already, which then stay as they are."""
    if key is None or key not in body.columns:
        return False
    texts = body.columns[key]["text"]
    return are_nodes(texts) or options.base is None and texts.str.contains(ABSOLUTE).all()


def row_iris(ids: pl.Series, start: str, own_iris: bool) -> pl.Series:
    minted = start + mint_iris("", ids)
    return minted.zip_with(ids.str.starts_with(NO_ID), ids) if own_iris else minted


def named_start(base: str, name: str) -> str:
    """Row 7 of shops is then "shops/7"."""
    return base + quote(f"{name}/", safe="")


def table_starts(ids: Mapping[str, pl.Series], base: str) -> dict[str, str]:
    """What precedes the ids of each table: its name if another table has one of them too."""
    every = pl.concat(own.drop_nulls().unique() for own in ids.values())
    shared = every.filter(every.is_duplicated()).implode()
    return {n: named_start(base, n) if own.is_in(shared).any() else base for n, own in ids.items()}


def source_iris(
    ids: Mapping[str, pl.Series], base: str, earlier: Sequence[KnowledgeBase]
) -> tuple[dict[str, str], dict[str, pl.Series]]:
    """By each source's name: what precedes its ids, and its rows' IRIs.

    If two sources share an id, all ids start with their source's name. A source that the `earlier`
    KBs have keeps its IRIs, since other systems may have stored them; and so does a renamed one
    whose ids were bare. Then only its new rows whose ids are taken start with its name.
    """
    starts = table_starts(ids, base)
    if not earlier:
        if any(start != base for start in starts.values()):
            starts = {name: named_start(base, name) for name in ids}
        return starts, {name: row_iris(own, starts[name], False) for name, own in ids.items()}
    named = {name: start for kb in earlier for name, start in kb.starts.items()}
    # A start that holds a source's name would mislead in the ids of any other.
    gone = ((name, start) for name, start in named.items() if name not in ids)
    spare = [start for name, start in gone if start != named_start(base, name)]
    spare += [kb.base for kb in earlier if not kb.sources.width]
    known = pl.concat(kb.entities["iri"] for kb in earlier).implode()
    sources = [kb.sources for kb in earlier if kb.sources.width]
    iris, taken = {}, pl.Series([], dtype=pl.String)
    for name in sorted(ids, key=lambda name: name not in named):
        own = mint_iris("", ids[name])
        if name in named:
            others = (s.filter(pl.col("source").is_in([*{*ids} - {name}]))["iri"] for s in sources)
            clash = (named[name] + own).is_in(pl.concat([taken, *others]).implode())
            starts[name], clash = named[name], clash.fill_null(False)
            iris[name] = (named_start(base, name) + own).zip_with(clash, named[name] + own)
        else:
            seen = {start: int((start + own).is_in(known).sum()) for start in spare}
            options = sorted(filter(seen.__getitem__, seen), key=lambda start: -seen[start])
            options.append(starts[name])
            free = (start for start in options if not (start + own).is_in(taken.implode()).any())
            starts[name] = next(free, named_start(base, name))
            iris[name] = starts[name] + own
        taken = pl.concat([taken, iris[name].drop_nulls()])
    return starts, iris
