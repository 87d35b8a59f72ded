"""Values that a system gives its rows, and that say nothing of the things: counts, hashes, stamps.

As evidence they would make every two copies differ, and drown the few words that a row has.
"""

import re

import numpy as np
import polars as pl

from kgres.kb.model import KnowledgeBase
from kgres.kb.titles import words_of
from kgres.kb.vocabulary import local_name

# Whole numbers are a KB's own count when they fill this share of their range, and none repeats.
SERIAL_DENSITY = 0.2
MIN_SERIALS = 5
YEARS = (1200, 2100)
# So many values show what a column holds.
SAMPLE = 20
_HASH = r"^\{?(?i:[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12,44})\}?$"
_DAY, _TIME = r"^[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}", r"[0-9]:[0-9]{2}"
_EDITED = {"updated", "modified", "edited", "imported", "synced", "exported", "scraped", "loaded"}
_ENTERED = {"created", "added", "entered", "inserted"}


def is_serial(values: pl.Series) -> bool:
    """Whether these are a KB's own count, such as 1, 2, 3 or R17, R18."""
    pattern = r"^[A-Za-z_-]*([0-9]{1,9})$"
    if len(values) < MIN_SERIALS or not any(re.match(pattern, v) for v in values.head(SAMPLE)):
        return False
    numbers = values.str.extract(pattern).cast(pl.Int64).drop_nulls().to_numpy()
    unique = len(np.unique(numbers))
    if unique and YEARS[0] < numbers.min() and numbers.max() < YEARS[1]:
        return False
    return bool(unique > 0.9 * len(values) and unique > SERIAL_DENSITY * (np.ptp(numbers) + 1))


def is_stamp(predicate: str, values: pl.Series, kb: KnowledgeBase, other: KnowledgeBase) -> bool:
    """Whether these values of `kb` are hashes that nothing shares, or the times of writing."""

    def all_have(pattern: str) -> bool:
        return all(re.search(pattern, value) for value in values.head(SAMPLE))

    if all_have(_HASH):
        shared = other is not kb and other.attributes["value"].is_in(values.implode()).any()
        return not shared and not values.is_duplicated().any()
    words = set(words_of(local_name(predicate)))
    # Within one list, the time of entry may be all that tells two orders apart.
    entered = other is not kb and bool(words & _ENTERED) and all_have(_TIME)
    return (entered or bool(words & _EDITED)) and all_have(_DAY)
