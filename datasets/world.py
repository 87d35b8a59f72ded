"""A made-up world of films, people and places, of which each generated KB sees a part."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from datasets import words
from kgres.compute.arrays import Ints

FILM_SHARE, PLACE_SHARE = 0.35, 0.1  # The rest are people.
UNMATCHED = 0.15  # Of each side's entities.
HOMONYMS = 0.04  # Remakes and namesakes, beyond those that common names make by chance.
MEAN_CAST = 6
MAX_COUNTRIES = 200


@dataclass(frozen=True)
class World:
    entities: pl.DataFrame
    """A row per entity: kind, name, alias, the attributes, and `left` and `right` (who has it)."""
    edges: pl.DataFrame
    """Columns subject, relationship, object; the entities are row numbers."""


def make_world(size: int, random: np.random.Generator) -> World:
    """A world of which each side sees exactly `size` entities."""
    films, places = round(size * FILM_SHARE), round(size * PLACE_SHARE)
    tables, ids, start = [], [], 0
    for make, seen in ((_films, films), (people, size - films - places), (_places, places)):
        alone = round(seen * UNMATCHED)
        side = random.permutation(np.repeat([0, 1, 2], [seen - alone, alone, alone]))
        table = make(len(side), random).with_columns(left=side != 2, right=side != 1)
        tables.append(_with_homonyms(table, random))
        ids.append(np.arange(start, start + len(side)))
        start += len(side)
    return World(pl.concat(tables, how="diagonal"), _edges(ids[0], ids[1], ids[2], random))


def _films(size: int, random: np.random.Generator) -> pl.DataFrame:
    def titles() -> pl.Series:
        first, second = (_words(random, size, words.NOUNS, 1.5, 15) for _ in range(2))
        adjective = _words(random, size, words.ADJECTIVES, 2.0, 12)
        forms = [
            adjective + " " + first,
            "The " + adjective + " " + first,
            first + " of the " + adjective + " " + second,
            first + " and " + second,
            "The " + first,
        ]
        form = random.choice(len(forms), size, p=[0.3, 0.25, 0.2, 0.15, 0.1])
        return pl.concat(forms).gather(form * size + np.arange(size))

    return pl.DataFrame(
        {
            "name": titles(),
            "alias": titles().set(_chance(random, size, 0.75), None),
            "released": _dates(random, size, 1930, 2020),
            "minutes": random.normal(100, 18, size).clip(40).astype(int),
            "genre": _skewed_choice(random, size, words.GENRES),
        }
    ).with_columns(kind=pl.lit("film"))


def people(size: int, random: np.random.Generator) -> pl.DataFrame:
    given = _words(random, size, words.GIVEN, 2.0, 35)
    surname = _words(random, size, words.SURNAMES, 1.4, 80)
    short = given.replace_strict(words.NICKNAMES, default=given.str.head(1) + ".")
    born = _dates(random, size, 1890, 2000)
    died = (born.cast(pl.Int32) + pl.Series(random.integers(40 * 365, 95 * 365, size))).cast(
        pl.Date
    )
    return pl.DataFrame(
        {
            "name": given + " " + surname,
            "alias": (short + " " + surname).set(_chance(random, size, 0.5), None),
            "born": born,
            "died": died.set(died.dt.year() > 2020, None),
            "occupation": _skewed_choice(random, size, words.OCCUPATIONS),
        }
    ).with_columns(kind=pl.lit("person"))


def _places(size: int, random: np.random.Generator) -> pl.DataFrame:
    endings = _skewed_choice(random, size, words.TOWN_ENDINGS)
    endings = endings.scatter(np.arange(_countries(size)), "land")
    return pl.DataFrame(
        {
            "name": _words(random, size, [], 1.6, 400) + endings,
            # Earlier places are the hubs, and the larger ones.
            "population": (5e7 * random.uniform(0.5, 1.5, size) / np.arange(1, size + 1)).astype(
                int
            ),
            "latitude": random.uniform(-55, 70, size).round(3),
        }
    ).with_columns(kind=pl.lit("place"))


def _edges(films: Ints, people: Ints, places: Ints, random: np.random.Generator) -> pl.DataFrame:
    countries, towns = np.split(places, [_countries(len(places))])
    directors = people[::-1][: len(people) // 5]
    roles = np.repeat(films, 1 + random.poisson(MEAN_CAST - 1, len(films)))
    # The last number is the skew: a few towns and countries are hubs, stars less so.
    relationships = [
        ("director", films, directors, 0.4),
        ("actor", roles, people, 0.5),
        ("origin", films, countries, 0.9),
        ("location", films, towns, 0.9),
        ("birthplace", people, towns, 0.9),
        ("citizenship", people, countries, 0.9),
        ("country", towns, countries, 0.9),
    ]
    return pl.concat(
        pl.DataFrame(
            {"subject": subjects, "object": among[_skewed(random, len(subjects), len(among), skew)]}
        ).with_columns(relationship=pl.lit(name))
        for name, subjects, among, skew in relationships
    ).unique(maintain_order=True)


def _with_homonyms(table: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    size = len(table)
    source = np.where(random.random(size) < HOMONYMS, random.permutation(size), np.arange(size))
    return table.with_columns(pl.col("^(name|alias)$").gather(source))


def _countries(places: int) -> int:
    return min(1 + places // 10, MAX_COUNTRIES)


def _words(
    random: np.random.Generator, size: int, common: list[str], exponent: float, offset: float
) -> pl.Series:
    return words.words_at(words.zipf_ranks(random, size, exponent, offset), common)


def _skewed(random: np.random.Generator, size: int, choices: int, skew: float) -> Ints:
    """Numbers below `choices`, with chances like (number + 1) ** -skew."""
    power = 1 - skew
    drawn = (1 + random.random(size) * ((choices + 1) ** power - 1)) ** (1 / power)
    return np.asarray(np.minimum(drawn, choices) - 1, np.int64)


def _skewed_choice(random: np.random.Generator, size: int, choices: list[str]) -> pl.Series:
    return pl.Series(choices).gather(_skewed(random, size, len(choices), 0.9))


def _dates(random: np.random.Generator, size: int, first: int, last: int) -> pl.Series:
    days = random.integers((first - 1970) * 365, (last - 1970) * 365, size)
    return pl.Series(days).cast(pl.Date)


def _chance(random: np.random.Generator, size: int, share: float) -> pl.Series:
    return pl.Series(random.random(size) < share)
