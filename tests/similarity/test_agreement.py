import random

from kgres.similarity.agreement import CLOSE, Agreement, agreements
from kgres.similarity.tokens import tokens


def agreement(left, right, *languages):
    return agreements([(left, right)], [languages])[0]


EXPECTED = {
    ("José Ortega", "ortega,  jose"): ("equal", ""),
    ("0-306-40615-2", "9780306406157"): ("equal", "same ISBN"),
    ("0-306-40615-2", "080442957X"): ("different", "another ISBN"),
    ("http://viaf.org/viaf/123/", "123"): ("close", "the IRI ends in this id"),
    ("500 g", "0.5 kg"): ("equal", "same amount"),
    ("500 g", "500 mg"): ("different", "100% apart"),
    ("1 lb", "454 g"): ("close", "0.09% apart"),
    ("500 g", "500"): ("close", "one has no unit"),
    ("500 g", "17.6"): ("unknown", "one has no unit"),
    ("500 g", "500 m"): ("different", "different units"),
    ("$5", "€5"): ("unknown", "different currencies"),
    ("99.99", "45.99"): ("different", "54% apart"),
    ("799", "805.99"): ("close", "0.87% apart"),
    ("48.8502", "48.5502"): ("different", ""),
    ("$99.99", "45.99"): ("different", "54% apart"),
    ("-1.5", "1.5"): ("different", ""),
    ("94110", "94111"): ("different", ""),
    ("1,234,567", "1230000"): ("close", "one is rounded"),
    ("POINT(2.35 48.85)", "48.85028, 2.35"): ("close", "31 m apart"),
    ("POINT(2.35 48.85)", "48.9, 2.35"): ("different", "5.6 km apart"),
    ("1947-09-11", "11 September 1947"): ("equal", "same date"),
    ("1947-09-11", "1947"): ("close", "same year"),
    ("1947-09-11", "1947-11-09"): ("close", "day and month swapped"),
    ("1947-09-11", "1947-09-14"): ("different", "3 days apart"),
    ("1947-02-31", "1947-09-14"): ("different", ""),
    ("J. Smith", "John Smith"): ("close", ""),
    ("J. R. Lee", "R. J. Lee"): ("close", ""),
    ("Jon Smtih", "John Smith"): ("close", ""),
    ("Jane Smith", "John Smith"): ("different", ""),
    ("Flat 14A, Mill Lane", "Flat 14C, Mill Lane"): ("different", "the numbers differ"),
    ("C", "C++"): ("different", ""),
    ("李力", "李丽"): ("different", ""),
    ("Tokyo", "東京"): ("unknown", "different scripts"),
    ("Чайковский", "Chaykovsky"): ("close", ""),
    ("!!!", "???"): ("different", ""),
    ("", "drama"): ("unknown", ""),
}


def test_values_are_compared_as_what_they_are_and_either_way_round():
    found = agreements(list(EXPECTED))
    assert {p: (a.level, a.note) for p, a in zip(EXPECTED, found, strict=True)} == EXPECTED
    assert agreements([pair[::-1] for pair in EXPECTED]) == found


def test_words_in_two_languages_may_mean_the_same():
    assert agreement("dog", "Hund", "en", "de") == Agreement("unknown", 0, "different languages")
    assert agreement("dog", "cat", "en", "en-GB").level == "different"
    assert agreement("Berlin", "berlin", "en", "de").level == "equal"


def test_the_similarity_fits_the_level_for_any_texts():
    pieces = [*"0123456789" * 2, *" .,-:+$m李\ud800", "1984", " kg", "word"]
    draw = random.Random(0)
    texts = ["".join(draw.choices(pieces, k=draw.randint(0, 5))) for _ in range(6_000)]
    for found in agreements(list(zip(texts[::2], texts[1::2], strict=True))):
        assert 0 <= found.similarity <= 1
        assert (found.similarity >= CLOSE) == (found.level in ("equal", "close"))


def test_tokens_keep_their_places():
    text = "Éloi, C++ 99.99 東京 मुंबई 09 May 1947"
    assert [(text[start:end], word) for start, end, word in tokens(text)] == [
        ("Éloi", "eloi"), ("C++", "cplusplus"), ("99.99", "99.99"), ("東", "東"), ("京", "京"),
        ("मुंबई", "mumbi"), ("09", "9"), ("May", "5"), ("1947", "1947"),
    ]  # fmt: skip
