import polars as pl

from kgres.similarity.literals import Readings, read_texts


def test_remembered_readings_are_those_of_a_first_reading():
    texts = pl.Series(["0.5 g", "19840327", "http://a.example/Zoë", "", "C++", "48.85, 2.35"])
    read = Readings()
    for some in (texts[:0], texts[:3], texts[2:].reverse(), texts):
        assert read(some).drop("text").equals(read_texts(some))
