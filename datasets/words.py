"""Words for generated names: real ones for the commonest ranks, coined ones without end."""

import numpy as np
import polars as pl

from kgres.compute.arrays import Ints


def listed(text: str) -> list[str]:
    return text.split()


NICKNAMES = dict(
    pair.split(":")
    for pair in listed("""
        Robert:Bob Margaret:Peggy William:Bill Elizabeth:Betty Richard:Dick Edward:Ted John:Jack
        Mary:Molly James:Jim Katherine:Kitty Anthony:Tony Henry:Harry Sarah:Sally Charles:Chuck
        Dorothy:Dot Michael:Mike Alexander:Sandy Eleanor:Nell Joseph:Joe Patricia:Trish
    """)
)
GIVEN = list(NICKNAMES) + listed("""
    Anna David Maria Paul Laura Peter Sofia Luis Clara Ivan Elena Omar Ingrid Kenji Amara Hugo
    Leila Marco Nadia Oscar Priya Felix Greta Tomas Yuki Irene Samuel Zoë André Inés Viktor Mei
""")
SURNAMES = listed("""
    Hale Brown García Martin Müller Rossi Novak Chen Silva Khan Larsen Dubois Walsh Tanaka Reed
    Okafor Petrov Moreau Lindqvist Costa Baker Fischer Ortega Nair Quinn Weber Marsh Kowalski
    Ferrari Doyle Haddad Jensen Sato Vargas Whitlock Abbott Brandt Castillo Dunn Engel Frost Gill
    Horvath Ibarra Joyce Keller Lowe Mercer Nolan Osborne Pryce Ramos Sutton Thorne Underhill
    Vance Webb Yates Zeller Ashby Boyd Crane Drake Ellery Finch Garrick Holt Irwin Kemp Lacey
""")
NOUNS = listed("""
    Night Love House Road River Summer Girl City Heart Shadow Winter Island Garden Storm Train
    Letter Bridge Mirror Harbour Stranger Promise Mountain Window Voyage Orchard Lantern Witness
    Tide Forest Secret Station Daughter Desert Clock Feast Valley Thief Bell Tower Meadow Signal
    Crown Ferry Widow Compass Carnival Harvest Sparrow Frontier Verdict
""")
ADJECTIVES = listed("""
    Last Dark Little Lost Red Silent Long Wild Golden Broken Hidden Cold Blue Distant Bitter
    Empty Burning Quiet Crooked Pale Restless Iron Hollow Narrow Sleeping Scarlet Seventh Paper
""")
GENRES = listed("drama comedy thriller romance documentary horror western musical animation")
OCCUPATIONS = listed("actor director writer producer singer composer editor dancer")
TOWN_ENDINGS = listed("ton ford ville burg field by mouth stad port wick dale haven")
MONTHS = listed("""
    January February March April May June July August September October November December
""")
SYLLABLES = [
    onset + rhyme
    for rhyme in listed("a er o in el i an or u en is al")
    for onset in listed("m b l k d r s t v n h g p f br st ch z w tr")
]
MAX_SYLLABLES = 4  # Longer words no longer look like names.


def zipf_ranks(random: np.random.Generator, size: int, exponent: float, offset: float) -> Ints:
    """Ranks with chances like (rank + offset) ** -exponent.

    There is no last rank, so a larger sample keeps bringing new words, ever more slowly.
    """
    ranks = offset * random.pareto(exponent - 1, size)
    return np.asarray(np.minimum(ranks, 2.0**52) % len(SYLLABLES) ** MAX_SYLLABLES, np.int64)


def words_at(ranks: Ints, common: list[str]) -> pl.Series:
    """The word of each rank: a common one, or syllables that spell the rank."""
    syllables, base = pl.Series(SYLLABLES), len(SYLLABLES)
    rest, coined = ranks // base, syllables.gather(ranks % base)
    # Each syllable also depends on the one before it, or most words would end alike.
    coined += syllables.gather((rest + 7 * ranks) % base)
    for _ in range(MAX_SYLLABLES - 2):
        rest = rest // base
        coined += syllables.gather((rest + 11 * ranks) % base).set(pl.Series(rest == 0), "")
    words = pl.Series([*common, None], dtype=pl.String).gather(np.minimum(ranks, len(common)))
    return words.fill_null(coined.str.to_titlecase())
