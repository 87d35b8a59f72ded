"""Find the columns that only make sense together, such as the parts of an address or a name.

Titles tell where they can. Under any other titles, the values do: by their shape, by standing
side by side, and by changing together between the records of one cluster.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, takewhile

import numpy as np
import polars as pl

from kgres.compute.arrays import components
from kgres.kb.titles import Kind, kind_of, words_of
from kgres.project.exporting.values import EMAIL, is_phone, mostly
from kgres.similarity.dates import DAY, read_dates

# A column is judged by so many of its values, and by so many pairs of duplicates.
SAMPLE, PAIRS = 500, 5_000
# The most words that a part has on average, and the most parts that follow a street.
ADDRESS_WORDS, NAME_WORDS, AFTER_STREET = 3.0, 1.7, 5
# Streets and people's names are many, unlike units and colours.
MIN_VARIETY = 10
# One column follows another if this share of its changes come with the other's, their
# correlation is at least this, and chance would explain it less often than this.
MIN_SHARED_CHANGES, MIN_CORRELATION, SIGNIFICANT = 0.9, 0.5, 0.01

_ADDRESS_TITLE = re.compile(
    "street(name|no)?|str|.*stra(ss|ß)e|addr(ess)?(line)?|adres(se)?|anschrift|road|house(no|number)?"
    "|flat|apt|apartment|unit|suite|building|pobox|city|town|suburb|locality|village|county"
    "|district|state|province|region|country|zip(code)?|post(al)?code|postal|plz|postleitzahl"
    "|(wohn)?ort|stadt|land|haus(nr|nummer)|rue|ville|commune|cp|pays|calle|direcci[oó]n|ciudad"
    "|provincia|pa[ií]s|indirizzo|via|cap|citt[aà]|comune|straat|huisnummer|(woon)?plaats"
    "|endere[cç]o|rua|cep|cidade|lat(itude)?|lon(gitude)?|lng"
)
_NAME_TITLE = re.compile(
    "(first|given|fore|middle|last|family|sur|f|l|m)names?|first|given|middle|last|initials?"
    "|salutation|honorific|suffix|(vor|nach|familien)name|anrede|pr[eé]nom|apellidos?|cognome"
    "|voornaam|achternaam|tussenvoegsel"
)
_OF_BIRTH = re.compile("birth|born|geburt|naissance|death")
_STREET_WORD = (
    r"\b(?:street|st|road|rd|avenue|ave|lane|drive|boulevard|blvd|rue|calle|avenida|via|rua|ul)\b"
    r"|(?:stra(?:ss|ß)e|str\.|weg|platz|gasse|allee|straat|laan|gatan|vägen|vej|katu)(?:$|[ ,])"
)
_NUMBERED = r"^[0-9]{1,5}[a-z]?,? [\p{L} .'’-]{5,}$|^[\p{L} .'’-]{5,},? [0-9]{1,4} ?[a-z]?$"
_POSTCODE = (
    r"^(?:[a-z]{1,2}[0-9][0-9a-z]? ?[0-9][a-z]{2}|[a-z][0-9][a-z] ?[0-9][a-z][0-9]"
    r"|[0-9]{4} ?[a-z]{2}|[0-9]{5}(?:-[0-9]{3,4})?|[0-9]{2,4}-[0-9]{3,4}|[0-9]{3} [0-9]{2})$"
)
_FLAT = r"^(?:flat|apt|apartment|unit|suite|ste|floor)\b"
_WHOLE = rf"{EMAIL}|^(?:https?://|www\.)|^(?:yes|no|y|n|true|false|ja|nein|oui|non)$"


@dataclass(frozen=True, eq=False)
class _Column:
    title: str
    words: list[str]
    """Of its titles."""
    values: pl.Series
    """A sample of its real values."""

    def fits(self, pattern: str) -> bool:
        return mostly(self.values.str.contains(pattern))

    def is_titled(self, pattern: re.Pattern[str]) -> bool:
        said = (*self.words, "".join(self.words))
        return any(map(pattern.fullmatch, said)) and not any(map(_OF_BIRTH.search, said))

    def is_short(self, words: float) -> bool:
        return self.values.str.count_matches(r"\S+").sum() <= words * len(self.values)

    @property
    def is_varied(self) -> bool:
        wordings = self.values.str.replace_all(r"\P{L}", "").n_unique()
        return wordings >= min(MIN_VARIETY, max(len(self.values) / 3, 2))

    @property
    def is_whole(self) -> bool:
        """An e-mail address, a phone number, a date or a yes is no part of anything."""
        if self.fits(_WHOLE) or self.is_titled(_ADDRESS_TITLE):
            return self.fits(_WHOLE)
        days = read_dates(self.values)["precision"].eq_missing(DAY)
        return mostly(is_phone(self.values) | days) or set(self.values) == {"0", "1"}


def compounds(
    values: Mapping[str, pl.Series], titles: Mapping[str, Sequence[str]], clusters: pl.Series
) -> list[list[str]]:
    """The groups of columns whose values must come from one record.

    `values` are each column's real values, in rows that are sorted by their `clusters`. `titles`
    are what the sources call each column.
    """
    row = [
        _Column(title, _words(titles[title]), real.gather_every(len(real) // SAMPLE + 1))
        for title, column in values.items()
        if len(real := column.drop_nulls())
    ]
    parts = [column for column in row if not column.is_whole]
    addresses = list(_addresses(row, parts))
    free = [column for column in parts if not any(column in group for group in addresses)]
    ties = [
        (parts.index(group[0]), parts.index(column))
        for group in (*addresses, *_names(row, free))
        for column in group
    ]
    ties += _changing_together([values[column.title] for column in parts], clusters)
    ends = np.array(ties, np.int64).reshape(-1, 2)
    labels = components(len(parts), ends[:, 0], ends[:, 1])
    groups = ([parts[at].title for at in np.flatnonzero(labels == n)] for n in np.unique(labels))
    return [group for group in groups if len(group) > 1]


def _words(titles: Sequence[str]) -> list[str]:
    words = (word for title in titles for word in words_of(re.sub("[0-9]+", " ", title)))
    return list(dict.fromkeys(words))


def _addresses(row: list[_Column], parts: list[_Column]) -> Iterator[list[_Column]]:
    titled = [column for column in parts if column.is_titled(_ADDRESS_TITLE)]
    others = [c for c in parts if not c.is_titled(_NAME_TITLE) and kind_of(c.title) == Kind.OTHER]
    short = [column for column in others if column.is_short(ADDRESS_WORDS)]
    streets = [
        column
        for column in others
        if column not in titled
        and (column.fits(_STREET_WORD) or (column.fits(_NUMBERED) and column.is_varied))
    ]
    if not titled and not streets:
        return
    found = {*titled, *streets, *(c for c in short if c.fits(f"{_POSTCODE}|{_FLAT}"))}
    for at in map(row.index, streets):
        found.update(takewhile(short.__contains__, row[at + 1 :][:AFTER_STREET]))
        found.update(c for c in row[:at][-1:] if c in short and c.fits("[0-9]"))
    for before, column, after in zip(row, row[1:], row[2:], strict=False):
        if column in short and {before, after} <= found:
            found.add(column)
    yield from _by_owner([column for column in row if column in found], _ADDRESS_TITLE)


def _names(row: list[_Column], free: list[_Column]) -> Iterator[list[_Column]]:
    worded = [column for column in free if column.fits(r"^\p{L}[\p{L} .'’-]*$")]
    titled = [column for column in worded if column.is_titled(_NAME_TITLE)]
    whole = [column for column in free if kind_of(column.title) in (Kind.NAME, Kind.STANDARD)]
    if titled and len(titled) + len(whole) > 1:
        also = [column for column in worded if column.words == ["title"]]  # Mr and Ms
        yield from _by_owner([c for c in row if c in (*titled, *whole, *also)], _NAME_TITLE)
    elif not whole:
        short = [column for column in worded if column.is_short(NAME_WORDS)]
        runs = (list(run) for is_short, run in groupby(row, short.__contains__) if is_short)
        yield from [run for run in runs if sum(column.is_varied for column in run) > 1][:1]


def _by_owner(columns: list[_Column], part: re.Pattern[str]) -> Iterator[list[_Column]]:
    """Billing and shipping addresses are two. A column that names neither goes with the last."""
    common = {"name", "code", "line", "number", "no"}
    owners = [
        tuple(word for word in column.words if not part.fullmatch(word) and word not in common)
        for column in columns
    ]
    several = [owner for owner, count in Counter(owners).items() if count > 1]
    groups: dict[object, list[_Column]] = {}
    last = next(iter(several), None)
    for column, owner in zip(columns, owners, strict=True):
        last = owner if owner in several else last
        groups.setdefault(last, []).append(column)
    yield from groups.values()


def _changing_together(values: list[pl.Series], clusters: pl.Series) -> list[tuple[int, int]]:
    """The pairs of columns of which one nearly only changes when the other does."""
    rows = (clusters == clusters.shift(-1)).arg_true()
    rows = rows.gather_every(len(rows) // PAIRS + 1)
    if not len(rows) or len(values) < 2:
        return []
    from scipy.special import bdtrc  # Slow to import.

    differ = [column.gather(rows) != column.gather(rows + 1) for column in values]
    known = np.array([pairs.is_not_null() for pairs in differ], float)
    changed = np.array([pairs.fill_null(False) for pairs in differ], float)
    # For each two columns, among the pairs of records that have values in both:
    cases, changes, both = known @ known.T, changed @ known.T, changed @ changed.T
    spread = changes * (cases - changes)
    correlation = (cases * both - changes * changes.T) / np.sqrt(spread * spread.T).clip(1)
    chance = bdtrc(both - 1, changes.astype(int), changes.T / cases.clip(1))
    follows = (both >= MIN_SHARED_CHANGES * changes) & (correlation >= MIN_CORRELATION)
    return [(int(a), int(b)) for a, b in np.argwhere(follows & (chance < SIGNIFICANT))]
