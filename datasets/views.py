"""What one KB says of the world: a part of it, in its own terms and spellings, with errors."""

import numpy as np
import polars as pl

from datasets.vocabularies import LEFT, RDF_TYPE, RIGHT, XSD
from datasets.world import World

MISSING_VALUE = 0.15
MISSING_EDGE = 0.1
MISSING_NAME = 0.01
TYPOS = 0.06
ALIAS_AS_NAME = 0.15  # Of the entities that have an alias; the usual name is then lost.
SURNAME_FIRST = 0.2


def describe(world: World, side: str, iris: pl.Series, random: np.random.Generator) -> pl.DataFrame:
    """One side's triples: the subject as a row of the world, then two N-Triples terms."""
    vocabulary = LEFT if side == "left" else RIGHT
    terms = {key: f"<{vocabulary.namespace}{term}>" for key, term in vocabulary.terms.items()}
    seen = world.entities.with_row_index("subject").filter(side)
    size = len(seen)

    def chance(share: float) -> pl.Expr:
        return pl.lit(pl.Series(random.random(size) < share))

    renamed = chance(ALIAS_AS_NAME) & pl.col("alias").is_not_null()
    seen = seen.with_columns(
        name=pl.when(renamed).then("alias").otherwise("name"), alias=pl.when(~renamed).then("alias")
    )
    if side == "right":
        seen = seen.with_columns(
            name=pl.when(chance(SURNAME_FIRST) & (pl.col("kind") == "person"))
            .then(pl.col("name").str.replace(r"^(\S+) (.*)$", "${2}, ${1}"))
            .otherwise("name")
        )
    seen = seen.with_columns(
        name=pl.when(chance(TYPOS)).then(mistyped(size, random)).otherwise("name")
    )
    values = _typed_values() if side == "left" else _written_values(size, random)
    values |= {key: _literal(pl.col(key)) for key in ("name", "alias", "genre", "occupation")}

    kinds = pl.col("kind").replace_strict(terms)
    parts = [seen.select("subject", predicate=pl.lit(f"<{RDF_TYPE}>"), object=kinds)]
    for key, value in values.items():
        kept = pl.when(~chance(MISSING_NAME if key == "name" else MISSING_VALUE)).then(value)
        parts.append(seen.select("subject", predicate=pl.lit(terms[key]), object=kept).drop_nulls())

    present = world.entities[side].to_numpy()
    ends = world.edges.select("subject", "object").to_numpy()
    stated = present[ends].all(axis=1) & (random.random(len(ends)) >= MISSING_EDGE)
    inverted = world.edges["relationship"].is_in(list(vocabulary.inverted)).to_numpy()
    ends = np.where(inverted[:, None], ends[:, ::-1], ends)[stated]
    edges = {
        "subject": pl.Series(ends[:, 0]).cast(pl.UInt32),
        "predicate": world.edges["relationship"].filter(stated).replace_strict(terms),
        "object": ("<" + iris + ">").gather(ends[:, 1]),
    }
    return pl.concat([*parts, pl.DataFrame(edges)])


def _typed_values() -> dict[str, pl.Expr]:
    types = dict.fromkeys(["released", "born", "died"], "date")
    types |= {"minutes": "integer", "population": "integer", "latitude": "decimal"}
    return {key: _literal(pl.col(key)) + f"^^<{XSD}{name}>" for key, name in types.items()}


def _written_values(size: int, random: np.random.Generator) -> dict[str, pl.Expr]:
    """Plain text, as people write it, and measured a little differently."""
    style = pl.lit(pl.Series(random.random(size)))

    def date(key: str) -> pl.Expr:
        written = pl.col(key).dt.strftime
        return (
            pl.when(style < 0.4)
            .then(written("%-d %B %Y"))
            .when(style < 0.6)
            .then(written("%b %-d, %Y"))
            .when(style < 0.8)
            .then(written("%Y-%m-%d"))
            .otherwise(written("%Y"))
        )

    values = {key: date(key) for key in ("released", "born", "died")}
    values["minutes"] = pl.format("{} min", pl.col("minutes") + (style * 5 - 2.5).cast(int))
    values["population"] = (pl.col("population") * (0.97 + 0.06 * style)).cast(int)
    values["latitude"] = pl.col("latitude").round(2)
    return {key: _literal(value) for key, value in values.items()}


def mistyped(size: int, random: np.random.Generator) -> pl.Expr:
    """The name with one letter dropped, doubled, or swapped with the next."""
    name = pl.col("name")
    at = (pl.lit(pl.Series(random.random(size))) * (name.str.len_chars() - 1)).cast(int)
    slip = pl.lit(pl.Series(random.integers(3, size=size)))
    first, second = name.str.slice(at, 1), name.str.slice(at + 1, 1)
    middle = (
        pl.when(slip == 0)
        .then(first)
        .when(slip == 1)
        .then(first + first + second)
        .otherwise(second + first)
    )
    return name.str.head(at) + middle + name.str.slice(at + 2)


def _literal(value: pl.Expr) -> pl.Expr:
    # Generated text holds nothing that N-Triples would need escaped.
    return '"' + value.cast(pl.String) + '"'
