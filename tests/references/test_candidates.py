import itertools
import string

import polars as pl
import pytest

from kgres.references import candidates
from kgres.references.candidates import find_options


def options(text, *names):
    """The names that fit, best first."""
    found = find_options([text], pl.DataFrame({"entity": range(len(names)), "name": names}))
    return [names[at] for at in found.sort("fit", descending=True)["entity"]]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("D. White", "Don White"),
        ("D.E. White", "Donald Edward White"),
        ("D. White", "Donald E. White"),
        ("Donald E. White", "Donald White"),
        ("Donald White", "D. White"),
        ("Don White", "Donald White"),
        ("White, Don", "Don White"),
        ("D. White", "White, Don, 1950-"),
        ("White DE", "Donald E. White"),
        ("White Don", "Don White"),
        ("WHITE, D.", "Don White"),
        ("White", "Don White"),
        ("Dr. Don White, Jr.", "Don White (chemist)"),
        ("Don Whitex", "Don White"),
        ("D. Whtie", "Don White"),
        ("D. Khite", "Don White"),
        ("Sue Grey", "Susan Grey"),
        ("Jose Nunez", "José Núñez"),
        ("J. Nu\u0301n\u0303ez", "José Núñez"),
        ("J.-P. Sartre", "Jean-Paul Sartre"),
        ("P. OBrien", "Pat O’Brien"),
        ("M. Van Peebles", "Mario VanPeebles"),
        ("Л. Толстой", "Лев Толстой"),
        ("Wei Wang", "王伟"),
        ("Beoing", "Boeing"),
        ("ibm", "I.B.M."),
    ],
)
def test_a_text_finds_its_name(text, name):
    assert options(text, name, "Ann Other") == [name]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("J. White", "Don White"),
        ("Dave White", "Don White"),
        ("Donald L. White", "Donald E. White"),
        ("Don Black", "Don White"),
        ("D. W.", "Don White"),
        ("Apollo 11", "Apollo 12"),
        ("Room 1 12", "Room 11 2"),
        ("", "Don White"),
        ("?", "?"),
    ],
)
def test_a_text_does_not_find_another_name(text, name):
    assert options(text, name) == []


@pytest.mark.parametrize(
    ("text", "better", "worse"),
    [
        ("J. Garcia", "Juan Garcia Garcia", "Garcia Jones"),
        ("J. Mason", "James Mason", "Mason Jones"),
        ("D. White", "Don White", "Don Whyte"),
        ("Don White", "Don White", "Don E. White"),
        ("王伟", "王伟", "王薇"),
    ],
)
def test_the_closer_name_fits_better(text, better, worse):
    assert options(text, worse, better)[0] == options(text, better, worse)[0] == better


def test_work_does_not_grow_with_a_common_surname(monkeypatch):
    compared = []
    monkeypatch.setattr(candidates, "fit", lambda *pair: compared.append(pair) or 0.0)
    given = ["".join(c * 2 for c in x) for x in itertools.product(string.ascii_lowercase, repeat=2)]
    names = [f"J{name} Wang" for name in given]
    assert options("Jaabb Wang", *names) == ["Jaabb Wang"]
    assert options("J. Wang", *names) == []
    assert len(compared) < 10
