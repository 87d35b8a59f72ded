import itertools
import random

import polars as pl
import pytest

import kgres
from kgres.clusters import ruled
from kgres.errors import InputError

E = "http://e.org/"


def dedupe(kb, seeds=None, rules=None):
    return kgres.dedupe(kb, seeds=seeds, rules=rules).select("left", "right", "confidence")


def pairs(frame):
    return {(a.removeprefix(E), b.removeprefix(E)) for a, b, _ in frame.iter_rows()}


def seeds(known):
    rows = [(E + a, E + b) for a, b in known]
    return pl.DataFrame(rows, dict.fromkeys(["left", "right"], pl.String), orient="row")


@pytest.fixture
def rules(tmp_path):
    def written(text):
        (path := tmp_path / "test.rules").write_text(text)
        return path

    return written


def f1(found, gold):
    return 2 * len(found & gold) / (len(found) + len(gold))


def generated(twins=False):
    """People with up to three misspelt records. Twins differ in their year alone."""
    rng, text, gold = random.Random(1), "", set()

    def word():
        return "".join(rng.choices("abcdefghijklmnopqrstuvwxyz", k=8))

    def typo(value):
        at = rng.randrange(len(value))
        return value[:at] + value[at + 1 :] if rng.random() < 0.3 else value

    for person in range(160):
        if not (twins and person % 2):
            values = {"name": f"{word()} {word()}", "street": word(), "town": word()}
        records = [f"p{person:03}-{copy}" for copy in range(rng.randint(1, 3))]
        gold |= set(itertools.combinations(records, 2))
        for record in records:
            text += "".join(f':{record} :{p} "{typo(value)}" .' for p, value in values.items())
            text += f":{record} :year {1950 + person % 7} ."
    return text, gold


def test_duplicates_are_found_with_no_labels(turtle):
    text, gold = generated()
    found = dedupe(turtle(text))
    assert pairs(found) <= gold
    assert f1(pairs(found), gold) > 0.97
    assert found["confidence"].is_between(0.5, 1).all()
    assert found.equals(dedupe(turtle(" .".join(reversed(text.split(" .")[:-1])) + " .")))


def test_incomplete_seeds_teach_what_tells_twins_apart(turtle):
    text, gold = generated(twins=True)
    kb = turtle(text)
    known = [pair for pair in sorted(gold) if int(pair[0][1:4]) % 5]
    rest = gold - set(known)
    assert f1(pairs(dedupe(kb)), gold) < 0.7
    found = pairs(dedupe(kb, seeds(known)))
    assert found >= set(known)
    assert f1(found - set(known), rest) > 0.9


def test_one_seed_does_no_harm(turtle):
    text, gold = generated()
    assert f1(pairs(dedupe(turtle(text), seeds([min(gold)]))), gold) > 0.97


CHAIN = """:a :isbn "1"; :year 1990 . :b :isbn "1", "2" . :c :isbn "2"; :year 2020 .
:d :isbn "3"; :title "a long and telling title" . :e :isbn "4"; :title "a long and telling title" .
"""
LINK = "rule link if x.isbn = y.isbn then same\n"
REJECT = "rule reject if difference(x.year, y.year) > 1 then different\n"


def test_a_linking_rule_adds_to_what_is_found_and_clusters_are_closed(turtle, rules):
    kb = turtle(CHAIN + ':f :title "a long and telling title"; :isbn "4" .')
    alone, added = pairs(dedupe(kb)), {("a", "b"), ("a", "c"), ("b", "c")}
    assert ("e", "f") in alone and not added <= alone
    assert pairs(dedupe(kb, rules=rules(LINK))) == alone | added


def test_a_rejecting_rule_holds_through_a_chain_but_not_against_a_seed(turtle, rules):
    kb = turtle(CHAIN)
    assert pairs(dedupe(kb, rules=rules(LINK + REJECT))) - {("d", "e")} in (
        {("a", "b")},
        {("b", "c")},
    )
    assert ("a", "c") in pairs(dedupe(kb, seeds([("c", "a")]), rules(LINK + REJECT)))


def test_a_mined_rule_is_evidence_so_one_stray_pair_joins_no_clusters(turtle, rules):
    text = "".join(f':a{i} :code "alpha" . :b{i} :code "omega" .' for i in range(4))
    kb = turtle(text + ':a0 :phone "555 0100" . :b0 :phone "555 0100" .')
    written = "rule c if x.code = y.code then same {0}\nrule p if x.phone = y.phone then same {0}"
    assert dedupe(kb, rules=rules(written.format(""))).height == 28
    found = dedupe(kb, rules=rules(written.format("support 9 precision 0.9")))
    assert ("a1", "b1") not in pairs(found)
    within = found.filter(
        pl.col("left").str.contains("[123]$"), pl.col("right").str.contains("[123]$")
    )
    assert within.height == 6 and within["confidence"].min() >= 0.9


def test_a_rule_too_broad_to_try_everywhere_runs_on_the_blocks(turtle, rules, monkeypatch, caplog):
    monkeypatch.setattr(ruled, "MAX_COMPARISONS", 1000)
    text, gold = generated()
    rule = rules("rule r if edits(x.name, y.name) <= 2 then same")
    assert pairs(dedupe(turtle(text), rules=rule)) == gold
    assert "only on pairs" in caplog.text


def test_classes_stay_apart_and_nameless_nodes_lend_their_values(turtle):
    kb = turtle(""":Capital rdfs:subClassOf :City .
        :n1 a :City; rdfs:label "Paris"; :at [ :code "75056 seine" ] .
        :n2 a :Capital; rdfs:label "Paris"; :at [ :code "75056 seine" ] .
        :n3 a :City; rdfs:label "Paris"; :at [ :code "lamar county texas" ] .
        :n4 a :Film; rdfs:label "Paris"; :at [ :code "75056 seine" ] .""")
    assert pairs(dedupe(kb)) == {("n1", "n2")}


def test_many_copies_are_one_cluster_but_a_common_value_is_no_evidence(turtle):
    text = "".join(
        f':c{i} :name "Acme Tools"; :town "Leeds" . :n{i} :name "n/a" .' for i in range(150)
    )
    found = pairs(dedupe(turtle(text)))
    assert len(found) == 150 * 149 // 2
    assert all(a.startswith("c") and b.startswith("c") for a, b in found)


@pytest.mark.parametrize(
    "text",
    [
        ':a :p "x" .',
        ":a a :C . :b a :C .",
        '_:a :p "x y" . _:b :p "x y" .',
        ':a :p "", "-" . :b :p "-" .',
    ],
)
def test_a_kb_with_nothing_to_compare_gives_no_pairs(turtle, text):
    found = dedupe(turtle(text), seeds([]))
    assert (found.columns, found.height) == (["left", "right", "confidence"], 0)


def test_bad_seeds_and_rules_are_explained(turtle, rules, caplog):
    kb = turtle(CHAIN)
    with pytest.raises(InputError, match="lacks http://e.org/zz"):
        dedupe(kb, seeds([("a", "zz")]))
    assert ("a", "d") in pairs(dedupe(kb, seeds([("a", "zz"), ("a", "d")])))
    assert "http://e.org/zz" in caplog.text
    dedupe(kb, rules=rules("rule r if x.isbn = y.isbn then x.year = y.year"))
    assert "r neither links nor rejects" in caplog.text
