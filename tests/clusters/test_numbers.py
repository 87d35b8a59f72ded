import numpy as np
import polars as pl
import pytest

from kgres.clusters import numbers


class Ledger:
    def __init__(self):
        self.history = pl.DataFrame(schema=numbers.HISTORY)
        self.heirs = pl.DataFrame(schema=numbers.HEIRS)

    def __call__(self, text):
        """Each word is a cluster of letters. Gives the number of each."""
        rows = [(ord(key), at) for at, word in enumerate(text.split()) for key in word]
        members = pl.DataFrame(rows, ["key", "cluster"], orient="row")
        self.found = numbers.renumber(members, self.history, self.heirs)
        self.history = pl.concat([self.history, self.found.new])
        return list(dict(zip(members["cluster"], self.found.homes["number"], strict=True)).values())

    def update(self, text):
        self.heirs = self.found.heirs(pl.Series([ord(key) for key in text]))
        return self(text)

    def leads(self, number):
        return dict(self.found.leads.rows()).get(number)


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


def test_a_cluster_keeps_its_number_when_the_record_that_brought_it_is_gone():
    ledger = Ledger()
    assert [ledger(text) for text in ("a b c d", "abc d")] == [[0, 1, 2, 3], [0, 3]]
    assert ledger.update("bc d") == [0, 3] and ledger.update("c d") == [0, 3]
    assert [ledger.leads(number) for number in range(4)] == [0, 0, 0, 3]
    assert ledger.update("a b c d") == [0, 1, 2, 3]


def test_newcomers_to_a_merged_cluster_do_not_carry_its_number_off():
    ledger = Ledger()
    assert [ledger(text) for text in ("a b", "ab", "abcd", "a bcd")][-1] == [0, 1]


@pytest.mark.parametrize("seed", range(10))
def test_earlier_clusters_get_their_earlier_numbers_and_no_number_passes_on(seed):
    ledger, random = Ledger(), np.random.default_rng(seed)
    seen, first_members = {}, {}
    for step in range(20):
        of = {key: random.integers(4) for key in "abcdefg"}
        text = " ".join("".join(k for k in of if of[k] == at) for at in range(4))
        text = random.choice(list(seen)) if step % 3 == 2 else text
        given = ledger(text)
        assert len(set(given)) == len(given) and seen.setdefault(text, given) == given
        for number, word in zip(given, text.split(), strict=True):
            assert first_members.setdefault(number, set(word)) & set(word)
