"""Put a file's pairs in left-right order, and turn bare ids of table rows into IRIs."""

import re
from os.path import commonprefix

import polars as pl

from kgres.kb.iris import SCHEME, mint_iris
from kgres.kb.model import KnowledgeBase

# Two tables may both number their rows from 1. Then the file's order stands, unless the other
# order explains this share more of its ids.
SWAP_MARGIN = 0.02
# A base is guessed from this many IRIs.
BASE_SAMPLE = 2000


def orient_pairs(pairs: pl.DataFrame, left: KnowledgeBase, right: KnowledgeBase) -> pl.DataFrame:
    """The pairs as IRIs, with the left KB's entity first. Other columns and the order stay.

    A pair with an entity that the KBs lack stays too: `kb.ids` finds those.
    """
    if left is right:  # Within one KB, the lesser IRI comes first.
        named = pairs.with_columns(as_iris(pairs[side], left) for side in ("left", "right"))
        ends = pl.col("left", "right")
        return named.with_columns(left=pl.min_horizontal(ends), right=pl.max_horizontal(ends))
    known = left.entities["iri"], right.entities["iri"]
    straight = _resolve(pairs["left"], pairs["right"], known, (left.base, right.base))
    crossed = _resolve(pairs["right"], pairs["left"], known, (left.base, right.base))
    return _choose(pairs, straight, crossed)


def as_iris(names: pl.Series, kb: KnowledgeBase) -> pl.Series:
    """The IRI in this KB for each IRI or bare id. An empty name stays empty."""
    known = kb.entities["iri"]
    found, *others = (_resolve(names, names, (known, known), (b, b))["left"] for b in kb.bases)
    for other in others:
        found = other.zip_with(other.is_in(known.implode()) & ~found.is_in(known.implode()), found)
    return names.zip_with(names == "", found)


def orient_like(pairs: pl.DataFrame, reference: pl.DataFrame) -> pl.DataFrame:
    """The pairs with their sides as in `reference`, whose IRIs also show the bases of bare ids."""
    known = reference["left"], reference["right"]
    listed = reference.select("left", "right").unique().with_columns(listed=True)

    def attempt(left: pl.Series, right: pl.Series) -> pl.DataFrame:
        bases = _guess_base(left, known[0]), _guess_base(right, known[1])
        found = _resolve(left, right, known, bases)
        found = found.join(listed, ["left", "right"], "left", maintain_order="left")
        return found.select("left", "right", fit=pl.col("fit") + pl.col("listed").is_not_null())

    left, right = pairs["left"], pairs["right"]
    return _choose(pairs, attempt(left, right), attempt(right, left))


def _resolve(
    left: pl.Series, right: pl.Series, known: tuple[pl.Series, pl.Series], bases: tuple[str, str]
) -> pl.DataFrame:
    """`left` and `right` as IRIs, and as `fit` how many of the two are known on their side."""
    sides, fit = [], pl.zeros(len(left), pl.Int32, eager=True)
    for names, iris, base in zip((left, right), known, bases, strict=True):
        found = names.is_in(iris.implode())
        if base and not found.all():
            # An id may look like an IRI, and a relative IRI keeps its slashes.
            bare = ~found & ~names.str.contains(SCHEME + "|^_:")
            relative, minted = base + names, mint_iris(base, names)
            is_relative, is_minted = (
                form.is_in(iris.implode()) & ~found for form in (relative, minted)
            )
            names = minted.zip_with(
                is_minted | bare & ~is_relative, relative.zip_with(is_relative, names)
            )
            found |= is_relative | is_minted
        sides.append(names)
        fit += found
    return pl.DataFrame({"left": sides[0], "right": sides[1], "fit": fit})


def _choose(pairs: pl.DataFrame, straight: pl.DataFrame, crossed: pl.DataFrame) -> pl.DataFrame:
    """The pairs as read `straight` or `crossed`, whichever names more entities that are known."""
    if int(crossed["fit"].sum()) > (1 + SWAP_MARGIN) * int(straight["fit"].sum()):
        straight, crossed = crossed, straight
    # IRIs say which side they are on, so single rows may run the other way. Bare ids do not,
    # unless both sides are one KB.
    spelled_out = pairs["left"].str.contains(SCHEME) & pairs["right"].str.contains(SCHEME)
    mirrored = (crossed["left"] == straight["right"]) & (crossed["right"] == straight["left"])
    turn = (crossed["fit"] > straight["fit"]) & (spelled_out | mirrored | (straight["fit"] == 0))
    return pairs.with_columns(crossed[s].zip_with(turn, straight[s]) for s in ("left", "right"))


def _guess_base(ids: pl.Series, iris: pl.Series) -> str:
    """The base that turns most of these bare ids into these IRIs; "" if none does or is needed."""
    if iris.is_empty() or ids.is_in(iris.implode()).any():
        return ""
    first = str(iris.min())
    shared = commonprefix([first, str(iris.max())])
    sample = iris.gather_every(len(iris) // BASE_SAMPLE + 1)
    encoded = set(mint_iris("", ids)) | set(ids)
    # A base does not end in the middle of a number or a word.
    inside = {match.start() for match in re.finditer(r"(?<=\d)\d|(?<=[a-z])[a-z]", first)}
    ends = [end for end in range(len(shared) + 1) if end not in inside]
    hits = [sum(rest in encoded for rest in sample.str.slice(end)) for end in ends]
    return shared[: ends[hits.index(max(hits))]] if max(hits) else ""
