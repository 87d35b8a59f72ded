"""Score links against gold."""

import polars as pl

from kgres.errors import InputError
from kgres.formats.orient import orient_like
from kgres.formats.pairs import Pairs, read_pairs
from kgres.reading.documents import source_name


def read_gold(source: Pairs, notes: list[str]) -> pl.DataFrame:
    gold = read_pairs(source, None, notes)
    if gold.is_empty():
        name = source_name(source, "gold")
        raise InputError(f"{name} holds no links. Give the true links as --gold.")
    return gold


def evaluate(links: Pairs, gold: Pairs, partial: bool, notes: list[str]) -> dict[str, float]:
    found, true = read_pairs(links, None, notes), read_gold(gold, notes)
    if found.height:
        true = orient_like(true, found)
        found = orient_like(found, true)
    scores = score(found, true, partial)
    if found.height and not scores["correct"]:
        name = source_name(gold, "gold")
        notes.append(f"No link is in {name}. Check that both use the same IRIs.")
    return scores


def score(links: pl.DataFrame, gold: pl.DataFrame, partial: bool) -> dict[str, float]:
    """Precision, recall and F1 of the links.

    With a `partial` gold, a link between two entities that it never names is not judged.
    """
    links, gold = (pairs.select("left", "right").unique() for pairs in (links, gold))
    judged = links.filter(is_judged(links, gold, partial))
    correct = judged.join(gold, ["left", "right"], "semi").height
    return {
        "precision": round(correct / max(judged.height, 1), 4),
        "recall": round(correct / gold.height, 4),
        "f1": round(2 * correct / (judged.height + gold.height), 4),
        "links": links.height,
        "judged": judged.height,
        "correct": correct,
        "gold": gold.height,
    }


def is_judged(pairs: pl.DataFrame, gold: pl.DataFrame, partial: bool) -> pl.Series:
    left, right = (pairs[side].is_in(gold[side].implode()) for side in ("left", "right"))
    return left | right | (not partial)
