import itertools
import random

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from kgres.errors import InputError
from kgres.rules import matching
from kgres.rules.checking import check_vocabulary, fires, violations
from kgres.rules.graph import Graph
from kgres.rules.model import DISTANCES, Step
from kgres.rules.parser import parse_rules
from kgres.rules.writer import write_rules


def rules(*texts):
    lines = [f"rule r{at} {text}" for at, text in enumerate(texts)]
    return parse_rules("\n".join(["prefix e: <http://e.org/>", *lines]), "test")


def short(frame):
    return [tuple(iri.split("/")[-1] for iri in row[:-1]) for row in frame.iter_rows()]


@pytest.mark.parametrize(
    ("function", "left", "right", "expected"),
    [
        ("exact", '"Ab"', '"ab"', 1),
        ("exact", '"a", "b"', '"b", "c"', 0),
        ("canonical", '"0-306-40615-2"', '"9780306406157"', 0),
        ("canonical", '"Lee, Ann"', '"Anne Lee"', 1),
        ("metres", '"POINT(0 0)"', '"0.001, 0.0"', 111.1951),
        ("metres", '"POINT(0 0)"', '"Leeds"', np.nan),
        ("edits", '"Müller,  J."', '"muler j"', 1),
        ("edits", '"--"', '"??"', np.nan),
        ("spelling", '"abcd"', '"abce", "zzzz"', 0.25),
        ("jaro_winkler", '"martha"', '"marhta"', 0.0389),
        ("words", '"a b", "c"', '"c b d"', 0.5),
        ("containment", '"a b"', '"c b d a"', 0),
        ("trigrams", '"abc"', '"abcd"', 0.6),
        ("tfidf", '"a b"', '"b c"', 1 - np.log(2) ** 2 / (np.log(2) ** 2 + np.log(3) ** 2)),
        ("difference", '"$1,200.50"', '"(1200)."', 0.5),
        ("difference", "-3", '"n/a", 4', 7),
        ("difference", '"1,234,567"', "1234000", 567),
        ("difference", '"about 1.234.567,5 people"', '"1 234 567"', 0.5),
        ("difference", '"pages 12,13,14"', '"12,5"', 0.5),
        ("difference", '"0.5 kg"', '"498 g"', 2),
        ("difference", '"180 cm"', "178", 2),
        ("difference", '"500 g"', '"500 m"', np.nan),
        ("difference", '"500 g"', '"500 m", "501 g"', 1),
        ("relative", '"500 mg"', '"500 g"', 0.999),
        ("days", '"28 February 2000"', '"20000301"', 2),
        ("days", '"2000"', '"2000-03-01"', np.nan),
        ("words", '"C++ primer"', '"C primer"', 2 / 3),
        ("relative", "80", "100", 0.2),
        ("days", '"2000-02-28"', '"2000-03-01T10:00:00"', 2),
        ("days", '"2000-02-30"', '"2000-03-01"', np.nan),
    ],
)
def test_distances(turtle, function, left, right, expected):
    graph = Graph(turtle(f":a :p {left} ."), turtle(f"r:b r:q {right} ."))
    found = graph.distances(function, Step("p"), Step("q"), np.array([0]), np.array([1]))
    assert found[0] == pytest.approx(expected, abs=1e-4, nan_ok=True)


@pytest.mark.parametrize("function", DISTANCES)
def test_a_missing_value_meets_no_constraint(turtle, function):
    kb = turtle(':a :p "2000-01-01" . :b :q "1" .')
    texts = [
        f"if {function}(x.{p}, y.{p}) {sign} 1 then same" for sign in ("<=", ">") for p in "pz"
    ]
    assert not fires(rules(*texts), kb, kb, np.array([0]), np.array([1])).any()
    assert fires(rules(*texts), kb, kb, np.zeros(0, int), np.zeros(0, int)).shape == (0, 4)


@pytest.mark.parametrize(
    "condition",
    [
        "metres(x.@place, y.at) <= 0",
        "relative(x.cm, y.m * 100) <= 0",
        "x.sameAs.@iri = y.see.@iri",
        "x.@iri = y.cites",
    ],
)
def test_places_factors_and_iris(turtle, condition):
    kb = turtle(""":a :lat 51.5 ; :long -0.1 ; :cm 57 ; owl:sameAs r:q1 .
        :b :at "POINT(-0.1 51.5)" ; :m 0.57 ; :see r:q1 ; :cites "http://e.org/a" .
        :c :at "POINT(51.5 -0.1)" ; :m 57 ; :see r:q2 ; :cites "a" .""")
    (rule,) = rules(f"if {condition} then same")
    assert parse_rules(write_rules([rule]), "written") == [rule]
    assert short(violations(rule, kb)) == [("a", "b")]


def test_the_papers_consistency_rules(turtle):
    kb = turtle("""
        :l1 a :Loc; :suburb "Mawson"; :zip "5095" . :l2 a :Loc; :suburb "Mawsen"; :zip "5059" .
        :l3 a :Loc; :suburb "Unley"; :zip "5061" .
        :ann :livesAt :l1; :friend :bob . :bob :livesAt :l1 . :cy :livesAt :l2 .""")
    zips, friends = rules(
        "match x a Loc, y a Loc if edits(x.suburb, y.suburb) <= 1 then x.zip = y.zip",
        "match x livesAt p, y livesAt p if different(x, y) then same(x.friend, y)",
    )
    assert short(violations(zips, kb)) == [("l1", "l2")]
    assert violations(friends, kb).rows() == [
        ("http://e.org/bob", "http://e.org/l1", "http://e.org/ann", "same(x.friend, y)")
    ]


def test_violations_of_linking_and_rejecting_rules_heed_same_as(turtle):
    kb = turtle(""":a :isbn "1"; :year 1990; owl:sameAs :b . :b :isbn "1"; :year 1999 .
        :c :isbn "2"; :year 1970 . :d :isbn "2" .""")
    link, reject, constant = rules(
        "if x.isbn = y.isbn then same",
        "if difference(x.year, y.year) > 1 then different",
        "if x.isbn = * and different(x, e:d) then same(x, e:a)",
    )
    assert short(violations(link, kb)) == [("c", "d")]
    assert short(violations(reject, kb)) == [("a", "b")]
    assert short(violations(constant, kb)) == [("c",)]


def test_equal_quantities_are_joined_in_any_unit(turtle):
    kb = turtle(':a :w "0.5 kg" . :b :w "500 g" . :c :w "500 mg" . :d :w "0.5" .')
    (rule,) = rules("if difference(x.w, y.w) <= 0 then same")
    assert short(violations(rule, kb)) == [("a", "b"), ("a", "d")]


def test_across_two_kbs_a_shared_neighbour_is_one_known_to_be_the_same(turtle):
    left = turtle(':a :home :h . :h rdfs:label "Oslo" . :b :home :shared .')
    right = turtle('r:h r:houses r:a; rdfs:label "Olso" . :shared r:houses r:b .')
    found = rules(
        "match x home p, p houses y then same",
        "if same(x.home, y.^houses) then same",
        "if edits(x.home, y.^houses) <= 2 then same",
    )
    a = left.ids(["http://e.org/a", "http://e.org/b", "http://e.org/a"])
    b = right.ids(["http://r.org/a", "http://r.org/b", "http://r.org/b"])
    assert fires(found, left, right, a, b).tolist() == [[0, 0, 1], [1, 1, 1], [0, 0, 0]]
    links = left.ids(["http://e.org/h"]), right.ids(["http://r.org/h"])
    assert fires(found, left, right, a, b, links).tolist() == [[1, 1, 1], [1, 1, 1], [0, 0, 0]]


def test_a_misspelt_property_is_named(turtle):
    left, right = turtle(':a :title "t" .'), turtle('r:a r:name "t" .')
    check_vocabulary(rules("if x.title = y.name then same"), left, right)
    with pytest.raises(InputError, match="line 2.* titel, which the left KB .* are title"):
        check_vocabulary(rules("if x.titel = y.name then same"), left, right)


def test_a_quadratic_check_is_refused_but_an_equality_is_joined(turtle, monkeypatch):
    monkeypatch.setattr(matching, "MAX_UNJOINED", 100)
    kb = turtle("".join(f':n{i} :p "{i % 19}" .' for i in range(20)))
    fuzzy, equal = rules("if edits(x.p, y.p) <= 1 then same", "if x.p = y.p then same")
    with pytest.raises(InputError, match="400 comparisons"):
        violations(fuzzy, kb)
    assert short(violations(equal, kb)) == [("n0", "n19")]


def random_case(rng):
    """A graph and a rule as text, and the rule's parts as plain Python."""
    nodes = range(6)
    kind = {n: rng.choice("AB") for n in nodes}
    edges = {(rng.choice(nodes), rng.choice("pq"), rng.choice(nodes)) for _ in range(10)}
    edges |= {(0, "p", 1), (1, "q", 2)}
    texts = {n: rng.sample(["aa", "ab", "bb", "abc"], rng.randrange(3)) for n in nodes}
    kind[0], kind[1], texts[0] = "A", "B", ["aa"]
    data = "".join(f":n{n} a :{kind[n]} ." for n in nodes)
    data += "".join(f":n{s} :{p} :n{o} ." for s, p, o in edges)
    data += "".join(f':n{n} :t "{text}" .' for n in nodes for text in texts[n])

    def out(n, label):
        return {o for s, p, o in edges if s == n and label in (p, "*")}

    def gap(first, second):
        return min((Levenshtein.distance(a, b) for a in first for b in second), default=np.nan)

    def edge():
        u, v, p = rng.choice("xyz"), rng.choice("xyz"), rng.choice("pq*")
        return f"{u} {p} {v}", lambda h: h[v] in out(h[u], p)

    def node(u):
        label = rng.choice("AB***")
        return f"{u} a {label}", lambda h: label in (kind[h[u]], "*")

    def constraint():
        u, v, t = rng.choice("xyz"), rng.choice("xyz"), rng.randrange(2)
        return rng.choice(
            [
                (f'edits({u}.t, "ab") <= {t}', lambda h: gap(texts[h[u]], ["ab"]) <= t),
                (f"edits({u}.t, {v}.t) <= {t}", lambda h: gap(texts[h[u]], texts[h[v]]) <= t),
                (f"edits({u}.t, {v}.t) > {t}", lambda h: gap(texts[h[u]], texts[h[v]]) > t),
                (f"same({u}, e:n1)", lambda h: h[u] == 1),
                (f"same({u}, {v})", lambda h: h[u] == h[v]),
                (f"different({u}, {v})", lambda h: h[u] != h[v]),
                (f"same({u}.p, e:n1)", lambda h: 1 in out(h[u], "p")),
                (f"same({u}.p, {v}.q)", lambda h: bool(out(h[u], "p") & out(h[v], "q"))),
            ]
        )

    pattern = [*map(node, "xyz"), *(edge() for _ in range(rng.randrange(3)))]
    conditions = [constraint() for _ in range(rng.randint(1, 2))]
    head = f"match {', '.join(t for t, _ in pattern)} if {' and '.join(t for t, _ in conditions)}"
    every = (dict(zip("xyz", h, strict=True)) for h in itertools.product(nodes, repeat=3))
    return (
        data,
        head,
        [h for h in every if all(f(h) for _, f in pattern + conditions)],
        constraint(),
    )


def test_matching_agrees_with_brute_force(turtle, monkeypatch):
    monkeypatch.setattr(matching, "BATCH", 20)
    seen = 0
    for seed in range(120):
        data, head, met, (then, holds) = random_case(random.Random(seed))
        kb = turtle(data)
        general, linking = rules(f"{head} then {then}", f"{head} then same")
        found = short(violations(general, kb).select("x", "y", "z", "broken conclusion"))
        expected = {tuple(f"n{h[v]}" for v in "xyz") for h in met if not holds(h)}
        assert set(found) == expected, (seed, head, then)
        a, b = np.divmod(np.arange(36), 6)
        pairs = {(h["x"], h["y"]) for h in met} | {(h["y"], h["x"]) for h in met}
        wanted = [pair in pairs for pair in zip(a, b, strict=True)]
        assert fires([linking], kb, kb, a, b)[:, 0].tolist() == wanted, (seed, head)
        seen += bool(expected)
    assert seen > 40
