import random
from itertools import combinations

import numpy as np
import polars as pl
import pytest

from kgres.similarity import text
from kgres.similarity.dates import DAY, MONTH, YEAR
from kgres.similarity.identifiers import iri_tail
from kgres.similarity.places import coordinate_axis, haversine, read_coordinates
from kgres.similarity.values import read_values


def read(texts, *columns):
    values = read_values(pl.Series(list(texts)))
    found = values[columns[0]] if len(columns) == 1 else values.select(columns).rows()
    return dict(zip(texts, found, strict=True))


def test_numbers_are_read_in_any_notation():
    expected = {
        "1,234,567": 1234567, "1.234.567,5": 1234567.5, "1.234.567": 1234567, "1 234": 1234,
        "1\u202f234,5": 1234.5, "12,5": 12.5, "0,125": 0.125, "1,234": 1234, "1.234": 1.234,
        "1'234.50": 1234.5, "12,34,567": 1234567, "−5": -5, ".5": 0.5, "1.25E6": 1250000,
        "+12": 12, " 7 ": 7, "2.5 million": 2500000, "１２": 12,
    }  # fmt: skip
    assert read(expected, "number") == expected
    assert set(read(expected, "dimension").values()) == {""}


def test_quantities_convert_to_their_base_unit():
    expected = {
        "500 mg": (0.0005, "mass"), "500g": (0.5, "mass"), "0,5 KG": (0.5, "mass"),
        "12 in.": (0.3048, "length"), "3 m": (3, "length"), "2 m²": (2, "area"),
        "$1,200.50": (1200.5, "USD"), "1.200,50 €": (1200.5, "EUR"), "$3M": (3e6, "USD"),
        "-$5": (-5, "USD"), "CHF 20": (20, "CHF"), "12 %": (12, "percent"),
        "16GB": (16e9, "data size"), "2.4 GHz": (2.4e9, "frequency"), "5 mW": (0.005, "power"),
        "5 MW": (5e6, "power"), "75 cl": (0.75, "volume"), "3:45": (225, "duration"),
        "PT1H30M": (5400, "duration"), "1h 30min": (5400, "duration"), "90 s": (90, "duration"),
    }  # fmt: skip
    assert read(expected, "number", "dimension") == expected


def test_names_are_neither_numbers_nor_dates():
    names = [
        "14A",
        "14 a",
        "3M",
        "3Com",
        "5G",
        "4K",
        "1990s",
        "1st",
        "50 Cent",
        "7-Eleven",
        "1,2,3",
    ]
    names += ["Marathon 2004", "Outlook 2003", "12E345", "nan", "inf", "1984-13-13", "PT"]
    assert set(read(names, "number", "date").values()) == {(None, None)}


def test_dates_have_a_precision():
    days = ["19840327", "1984-03-27T10:15:00.5+01:00", "+1984-03-27T00:00:00Z", "27-Mar-84"]
    days += ["27MAR1984", "Tue, 27 Mar 1984 10:15:00 GMT", "3/27/1984 9:05 PM", "27. März 1984"]
    days += ["1984 March 27", "1984-03-27+02:00", "1984.03.27", "27 de marzo de 1984"]
    expected = dict.fromkeys(days, (19840327, DAY))
    expected |= dict.fromkeys(["1984-03", "03/1984", "March 1984"], (19840300, MONTH))
    years = ["1984", "c. 1984", "[1984?]", "1984Z", "1984+02:00", "1984-05:00", "1984-00-00"]
    expected |= dict.fromkeys(years, (19840000, YEAR))
    expected |= dict.fromkeys(["1984.5", "19841327"], (None, None))
    assert read(expected, "date", "precision") == expected
    assert read(["19840327"], "number") == {"19840327": 19840327}


def test_points_are_read_in_any_notation():
    points = [
        "POINT(-70.5 -33.25)", "Point Z (-70.5 -33.25 520)", "SRID=4326;POINT (-70.5 -33.25)",
        "<http://www.opengis.net/def/crs/OGC/1.3/CRS84> Point(-70.5 -33.25)",
        "<http://www.opengis.net/def/crs/EPSG/0/4326> POINT(-33.25 -70.5)",
        '{"type": "Point", "coordinates": [-70.5, -33.25]}', "geo:-33.25,-70.5;u=10",
        "-33.25, -70.5", "-33.25 -70.5", "(-33.25,-70.5)", "-33,25; -70,5", "33.25°S 70.5°W",
        "33°15′00″S 70°30′00″W", "S 33° 15' W 70° 30'", "70°30'W, 33°15'S", "33 15 0 S, 70 30 0 W",
    ]  # fmt: skip
    expected = dict.fromkeys(points, (-33.25, -70.5))
    others = ["12,5", "1, 2", "95.5, 10.5", "SRID=3857;POINT(10 20)", "POINT EMPTY", "20 °C"]
    others += ['{"type": "LineString", "coordinates": [[1.5, 2.5], [3.5, 4.5]]}']
    expected |= dict.fromkeys(others, (None, None))
    assert read(expected, "latitude", "longitude") == expected


def test_one_coordinate_its_property_and_distances():
    texts = pl.Series(
        ["48.5", "48,5", "48°30'N", "W 2° 15'", "2.25 S", "181", "north", "nan", None]
    )
    assert read_coordinates(texts).to_list() == [48.5] * 3 + [-2.25] * 2 + [None] * 4
    names = {
        "latitude": ["lat", "decimalLatitude", "Breitengrad", "http://schema.org/latitude"],
        "longitude": ["geo:long", "LNG", "stop_lon", "Längengrad", "long_wgs84"],
        None: ["x", "y", "long_name", "latest", "lat_long", "latMin", "http://lat.example/name"],
    }
    for axis, some in names.items():
        assert [coordinate_axis(name) for name in some] == [axis] * len(some)
    metres = haversine(*np.array([[0, 0, 1, 0], [0, 179.5, 0, -179.5], [90, 0, 90, 77.0]]).T)
    assert metres == pytest.approx([111_195, 111_195, 0], abs=1)


IDENTIFIERS = [
    ("ISBN", "0-306-40615-2", "9780306406157", "ISBN 978-0-306-40615-7", "urn:isbn:0306406152"),
    ("ISBN", "080442957X", "ISBN-13: 978-0-8044-2957-3", "0-8044-2957-x (pbk.)"),
    ("GTIN", "036000291452", "0036000291452", "00036000291452", "0 36000 29145 2"),
    ("ISSN", "0317-8471", "ISSN 03178471", "urn:issn:0317-8471"),
    ("DOI", "10.1000/AB(1)", "doi:10.1000/ab(1)", "http://dx.doi.org/10.1000%2Fab%281%29"),
    ("ORCID", "0000-0002-1825-0097", "https://orcid.org/0000-0002-1825-0097"),
    ("ISNI", "0000 0001 2146 438X", "https://isni.org/isni/000000012146438X"),
    ("phone number", "(415) 555-0123", "+14155550123", "415.555.0123", "tel:+1-415-555-0123"),
    ("phone number", "020 7946 0123", "+44 (0)20 7946 0123", "00442079460123", "0044 20 7946 0123"),
    ("phone number", "0431 5940", "0431/5940", "+49 431 5940"),
    ("phone number", "01 23 45 67 88", "+33 1 23 45 67 88", "01.23.45.67.88"),
    ("phone number", "415-555-0123 x12", "+1 415 555 0123 ext. 12"),
    ("e-mail address", "Ann.Lee@Example.org", "mailto:ann.lee@example.org"),
    ("UUID", "urn:uuid:123E4567-E89B-12D3-A456-426614174000", "123e4567e89b12d3a456426614174000"),
    ("Wikidata id", "Q42", "wd:Q42", "http://www.wikidata.org/entity/Q42"),
    ("URL", "https://www.Example.org/a/B/", "http://example.org/a/B", "example.org/a/B"),
    ("URL", "http://example.org/", "www.example.org", "<https://example.org>"),
]


@pytest.mark.parametrize("spellings", IDENTIFIERS, ids=lambda spellings: spellings[1])
def test_the_spellings_of_an_identifier_have_one_form(spellings):
    found = read(spellings[1:], "scheme", "identifier")
    assert len(set(found.values())) == 1 and found[spellings[1]][0] == spellings[0], found


def test_other_texts_are_no_identifiers():
    texts = ["St.Louis", "1984-1992", "0.123456789", "+83000000", "1234567", "01.02.1984", "a@b"]
    assert set(read(texts, "identifier").values()) == {None}


def test_the_tail_of_an_iri():
    tails = ["http://viaf.org/viaf/123/", "viaf.org/viaf/123", "viaf:123", "urn:x:y:123"]
    tails += ["http://x.org/a#123", "http://x.org/123#this", "http://x.org/s?id=123&l=en"]
    expected = dict.fromkeys(tails, "123") | {"http://x.org/K%C3%B6ln": "Köln"}
    expected |= dict.fromkeys(["plain words", "123", "http://x.org/", "Note: this"])
    assert dict(zip(expected, iri_tail(pl.Series(list(expected))), strict=True)) == expected


def test_canonical_forms_are_equal_just_for_one_value():
    groups = [spellings[1:] for spellings in IDENTIFIERS] + [
        ["C", "c"], ["C++"], ["C#"], ["A+"], ["A-"], ["A"], ["14A", "14 a", "14-A"], ["14C"],
        ["A14"], ["3M"], ["3Com"], ["KX-TG100", "kxtg100", "KX TG 100"], ["1-23"], ["12-3"],
        ["500 mg"], ["500 g", "0.5 kg"], ["500", "500.0"], ["-500"], ["$500"], ["1 ft", "12 in"],
        ["1984-03-27", "19840327", "27 March 1984", "1984-03-27T00:00:00Z"], ["1984", "c. 1984"],
        ["1984-03-27T09:30:00", "27.3.1984 9:30"], ["Müller, Elena", "elena muller"],
        ["14 Main Street", "Main Street 14"], ["Flat 2, 14 Main Road"], ["Flat 14, 2 Main Road"],
        ["U.S.A.", "USA"], ["J. R. Lee", "Lee, J.R."], ["R. J. Lee"],
        ["!!!"], ["?"], [""], ["李力"], ["李丽"], ["山田 太郎", "山田太郎"], ["Чайка", "ЧАЙКА"],
        ["12345678901234567890"], ["12345678901234567891"], ["123-45-6789", "123456789"],
        ["POINT(2.5 48.5)", "48.5, 2.5"], ["2.5, 48.5"], ["a " * 600 + "b"], ["a " * 600 + "c"],
        # Without its punctuation, this phone number passes ISBN-10's check.
        ["(212) 555-0103", "2125550103", "+1 212 555 0103"],
    ]  # fmt: skip
    form = read([one for group in groups for one in group], "canonical")
    assert [group for group in groups if len({form[one] for one in group}) > 1] == []
    assert [(a, b) for a, b in combinations(groups, 2) if form[a[0]] == form[b[0]]] == []


def test_no_text_stops_the_reader_or_depends_on_its_company():
    pieces = [*"0123456789" * 3, *" .,-+/:°'()%$xeNS٣２\n\0", "POINT(", "1984", "http://", "ſek"]
    draw = random.Random(0)
    texts = ["".join(draw.choices(pieces, k=draw.randint(0, 14))) for _ in range(20_000)]
    values = read_values(pl.Series([*texts, None]))
    assert len(values) == 20_001 and not values["canonical"].has_nulls()
    assert pl.concat(read_values(pl.Series([one])) for one in texts[:40]).equals(values[:40])
    assert read_values(pl.Series([], dtype=pl.String)).schema == values.schema


def test_signs_in_names_make_other_words():
    texts = pl.Series(["C", "C++", "C# in depth", "Apt #4", "S8+", "a+b"])
    assert text.plain(text.fold(texts)).to_list() == [
        "c", "cplusplus", "csharp in depth", "apt 4", "s8 plus", "a b",
    ]  # fmt: skip


def test_a_middle_dot_may_be_the_only_foreign_character():
    assert text.fold(pl.Series(["Ann·Lee", "Bo"])).to_list() == ["ann lee", "bo"]


def test_inflections_share_a_stem():
    pairs = "nerves nerve arteries artery nuclei nucleus classes class"
    pairs += " septa septum legs leg frauen frau viruses virus"
    stems = text.stem(pl.Series(pairs.split())).to_list()
    assert stems[::2] == stems[1::2] and len(set(stems)) == len(stems) // 2
    assert text.stem(pl.Series(["as", "14a", "李"])).to_list() == ["as", "14a", "李"]
