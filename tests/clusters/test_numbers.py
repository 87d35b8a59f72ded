import numpy as np
import polars as pl
import pytest

from kgres.clusters import numbers


class Ledger:
    def __init__(self):
        self.history = pl.DataFrame(schema=numbers.HISTORY)

    def __call__(self, text):
        """Each word is a cluster of letters. Gives the number of each."""
        rows = [(ord(key), at) for at, word in enumerate(text.split()) for key in word]
        self.members = pl.DataFrame(rows, ["key", "cluster"], orient="row")
        given = numbers.renumber(self.members, self.history)
        self.history = pl.concat([self.history, numbers.news(self.members, given, self.history)])
        return list(dict(zip(self.members["cluster"], given, strict=True)).values())

    def leads(self, number):
        return numbers.successor(number, self.history, self.members["key"])


def test_the_older_number_stays_and_the_other_leads_to_it():
    ledger = Ledger()
    assert ledger("a bcd e") == [0, 1, 2]
    assert ledger("x abcd e") == [3, 0, 2]
    assert [ledger.leads(number) for number in range(5)] == [0, 0, 2, 3, None]
    assert ledger("xe abcd") == [2, 0] and ledger("xeabcd") == [0]
    assert ledger.leads(3) == 0


def test_the_largest_part_keeps_the_number_and_none_passes_on():
    ledger = Ledger()
    assert ledger("abcde f") == [0, 1]
    assert ledger("ab cde") == [2, 0] and ledger.leads(1) is None
    assert ledger("ab cde g") == [2, 0, 3]
    assert ledger("ab cde f g") == [2, 0, 1, 3]


def test_a_merge_that_is_undone_gives_both_numbers_back():
    ledger = Ledger()
    assert [ledger(text) for text in ("a bcd", "abcd", "a bcd")] == [[0, 1], [0], [0, 1]]


@pytest.mark.parametrize("seed", range(10))
def test_two_clusters_never_share_a_number_and_asking_again_changes_none(seed):
    ledger, random = Ledger(), np.random.default_rng(seed)
    for _ in range(12):
        of = {key: random.integers(5) for key in "abcdefg" if random.random() < 0.9}
        text = " ".join("".join(k for k in of if of[k] == at) for at in range(5))
        given = ledger(text)
        assert len(set(given)) == len(given) and ledger(text) == given
