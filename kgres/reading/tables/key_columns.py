"""What a column's title and values say of it as one end of a foreign key."""

import re
from dataclasses import dataclass
from functools import cache, cached_property

import polars as pl

from kgres.compute.arrays import Ints
from kgres.kb.titles import Kind, words_of
from kgres.reading.tables.cells import plain_text, whole_numbers
from kgres.reading.tables.drafts import Draft
from kgres.reading.tables.ids import ID_WORDS, WEAK_ID_WORDS, is_evidence, is_id_title

# A column is tried by so many of its values, so that long tables cost little more than short ones.
SAMPLE = 300
# A key that others point to has a distinct value in this share of its rows. Slips do not undo it.
UNIQUE = 0.98
# A column with a distinct value in this share of its rows hardly repeats.
SELDOM_REPEATED = 0.7
# Whole numbers that fill this share of their range hold any others in that range by chance.
DENSE = 0.5

GENERIC_WORDS = {*ID_WORDS, *WEAK_ID_WORDS, "fk", "num", "nummer", "numero"}
_MEASURES = {
    *("count", "total", "sum", "score", "scores", "rating", "stars", "rank", "position", "pos"),
    *("age", "year", "month", "day", "week", "hour", "minute", "minutes", "size", "length"),
    *("qty", "quantity", "amount", "price", "points", "level", "priority", "seq", "ord", "round"),
}
_COUNTING = {"n", "nb", "num", "number", "no", "is", "has"}
_NO_ROW = ["0", "-1"]  # What programs write for "none" where there are no nulls.


@cache
def singular(word: str) -> str:
    irregular = {"people": "person", "children": "child", "men": "man", "women": "woman"}
    return irregular.get(word) or re.sub("(?:ies|ie|y|es|e|(?<!s)s)$", "", word) or word


def table_words(draft: Draft) -> list[str]:
    """The words of a table's name that say what its rows are: not those of "tbl_orders_2024"."""
    words = [re.sub("[0-9]+$", "", word) for word in words_of(draft.own_name.rpartition(".")[2])]
    return [singular(w) for w in words if len(w) > 1 and w not in ("tbl", "dim", "table", "list")]


@dataclass(frozen=True, eq=False)
class Column:
    draft: Draft
    number: int

    @property
    def title(self) -> str:
        return self.draft.body.titles[self.number]

    @property
    def texts(self) -> pl.Series:
        return self.draft.body.columns[self.number]["text"]

    @cached_property
    def words(self) -> list[str]:
        return words_of(self.title) or [""]

    @cached_property
    def sample(self) -> pl.Series:
        """Distinct values from all over the column."""
        spread = self.texts.gather_every(len(self.texts) // SAMPLE + 1)
        return whole_numbers(spread.filter(plain_text(spread).is_not_null())).unique().sort()

    @cached_property
    def pointing(self) -> pl.Series:
        """The sampled values that ought to name a row, if this is a foreign key."""
        return self.sample.filter(~self.sample.is_in(_NO_ROW))

    @cached_property
    def distinct(self) -> int:
        return self.texts.hash().n_unique()

    @cached_property
    def numbers(self) -> Ints | None:
        """Its distinct values in order, if it holds whole numbers."""
        if self.sample.is_empty() or not self.sample.str.contains("^-?[0-9]{1,18}$").all():
            return None
        numbers = self.texts.str.strip_suffix(".0").cast(pl.Int64, strict=False).drop_nulls()
        return numbers.unique().sort().to_numpy()

    @property
    def span(self) -> tuple[int, int] | None:
        return None if self.numbers is None else (int(self.numbers[0]), int(self.numbers[-1]))

    def fills(self, span: tuple[int, int] | None) -> bool:
        """Whether it has so many of the numbers in this range that any others fit by chance."""
        if self.numbers is None or span is None:
            return False
        low, high = max(span[0], int(self.numbers[0])), min(span[1], int(self.numbers[-1]))
        count = self.numbers.searchsorted(high, "right") - self.numbers.searchsorted(low)
        return bool(count >= DENSE * (high - low + 1))

    @property
    def is_id(self) -> bool:
        return self.number == self.draft.key

    @cached_property
    def is_unique(self) -> bool:
        """Whether it tells its table's rows apart, so that a key may point to it."""
        if self.is_id:
            return True
        full = len(self.texts) >= DENSE * len(self.draft.body.lines)
        return full and self.distinct >= UNIQUE * len(self.texts)

    @property
    def seldom_repeats(self) -> bool:
        return self.distinct >= SELDOM_REPEATED * len(self.texts)

    @cached_property
    def is_surrogate(self) -> bool:
        """Whether its values are made up to be keys, and say nothing of a row."""
        return self.fills(self.span) or not is_evidence(self.title, self.texts.head(10 * SAMPLE))

    @property
    def is_name(self) -> bool:
        return self.draft.body.kind(self.number) < Kind.QUALIFIED

    @property
    def is_measure(self) -> bool:
        """Whether it is titled like a count, a rank or a flag."""
        counting = len(self.words) > 1 and self.words[0] in _COUNTING
        return not self.sounds_like_key and (counting or bool(_MEASURES & {*self.words}))

    @property
    def sounds_like_key(self) -> bool:
        last = self.words[-1]
        return is_id_title(self.title) or last in ("fk", "ref", "by", "ids") or last[-3:] == "key"

    def names_table(self, target: "Column") -> bool:
        """Whether the title names the target's table, as home_team_id and custkey do."""
        dropped = {*GENERIC_WORDS, "ids", *target.words[-1:]}
        wanted = table_words(target.draft)
        words = [word for word in self.words if word not in dropped or singular(word) in wanted]
        if not words or not wanted:
            return False
        last = singular(re.sub("(?<=...)(?:id|key|no|nr)$|[0-9]+$", "", words[-1]))
        return singular(words[-1]) in wanted or any(
            len(last) > 3 and word.startswith(last) or last in (word, "".join(wanted))
            for word in wanted
        )

    def names_column(self, target: "Column") -> bool:
        """Whether the title ends in the target's, and that says more than "id" or "name"."""
        telling = not target.is_name and {*target.words} - GENERIC_WORDS
        return bool(telling) and self.words[-len(target.words) :] == target.words
