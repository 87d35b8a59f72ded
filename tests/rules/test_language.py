import pathlib
import random

import pytest

from kgres.errors import InputError
from kgres.rules.implication import implies, non_redundant, subjugates
from kgres.rules.model import Constant, Distance, Edge, Identity, Path, Step
from kgres.rules.parser import parse_rules
from kgres.rules.writer import sentence, write_rules

FULL = r"""
prefix ex: <http://e.org/#>   # a comment
rule all-six
  match x a ex:Person, y a *
  match x ex:livesAt p and y * p
  if edits(x.sex, "f \"#\n") <= 1 and jaro_winkler(x.@name, y.<http://e.org/n>) <= .1
  and same(x, ex:ann) and same(x, y)
  and same(x.friend, ex:bob) and different(x.^friend, y.^friend)
  and x.born = * and 1999 != x.year and x.zip = y.zip
  then difference(p.floor, 3) > 2.5e0
  and same(x.friend, y)

rule 2: if words(x.title, y.title) <= 0.25 then same support 1200 precision 0.975
"""


def one(text):
    (rule,) = parse_rules(f"rule r {text}", "test")
    return rule


def test_a_full_gdd_is_read():
    rule, linking = parse_rules(FULL, "f")
    assert rule.nodes == (("x", "<http://e.org/#Person>"), ("y", "*"))
    assert rule.edges == (Edge("x", "<http://e.org/#livesAt>", "p"), Edge("y", "*", "p"))
    assert rule.conditions[0] == Distance("edits", Path("x", Step("sex")), Constant('f "#\n'), 1)
    assert rule.conditions[2] == Identity(Path("x"), Constant("http://e.org/#ann"))
    back = Step("friend", inverse=True)
    assert rule.conditions[5] == Identity(Path("x", back), Path("y", back), negated=True)
    assert (len(rule.conditions), len(rule.conclusions), rule.verdict) == (9, 2, None)
    assert (linking.verdict, linking.pair, linking.support) == ("same", ("x", "y"), 1200)
    assert one("if x.a != y.a then different").verdict == "different"


def test_what_is_written_reads_back():
    rules = [*parse_rules(FULL, "f"), one(r"if same(x.<a\u0020b>, y.p) then same")]
    assert parse_rules(write_rules(rules), "g") == rules


def test_a_rule_reads_as_a_sentence():
    assert sentence(parse_rules(FULL, "f")[1]) == (
        "If x's title and y's title differ in at most 25% of their words, then x and y are the "
        "same."
    )


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("if editz(x.a, y.a) <= 1", "one of the distances exact, canonical, edits"),
        ("if edits(x.a, y.a) < 1", "<= or >"),
        ("if words(x.a, y.a) <= 80", "from 0 to 1"),
        ("if edits(x.a, y.a) <= -1", "0 or more"),
        ("if x.ex:a = y.a", "prefix ex:"),
        ("if z.a = y.a", "match z a *"),
        ('if x.a = "open', "closing quote"),
        ("if x.a = y.a or x.b = y.b", "second rule"),
        ("if x.a.b = y.a", "one step"),
        ("if x.a = london", "double quotes"),
        ('if days(x.a, "May") <= 1', "1999-12-31"),
        ("rule first", "Choose another"),
    ],
)
def test_a_mistake_gets_its_line_and_a_remedy(line, remedy):
    with pytest.raises(InputError, match=r"^my\.rules, line 3: ") as error:
        parse_rules(f"rule first\n\n{line}\nthen same", "my.rules")
    assert remedy in str(error.value)


@pytest.mark.parametrize("text", ["rule r\nif x.a = y.a", "rule r\nthen same", "if x.a = y.a"])
def test_an_incomplete_rule_is_refused(text):
    with pytest.raises(InputError, match="line 1"):
        parse_rules(text, "f")


def test_damaged_files_are_refused_or_round_trip():
    rng, refused = random.Random(0), 0
    for _ in range(1500):
        at = rng.randrange(len(FULL))
        text = FULL[:at] + rng.choice(["", *'.,:"<>(*@^ \n1a\\']) + FULL[at + rng.randrange(4) :]
        try:
            rules = parse_rules(text, "f")
        except InputError:
            refused += 1
        else:
            assert parse_rules(write_rules(rules), "g") == rules
    assert 0 < refused < 1500


def test_subjugation_and_implication_as_in_section_4_2():
    loose = one("if difference(x.age, y.age) <= 2 then difference(x.weight, y.weight) <= 3")
    tight = one(
        "if difference(y.age, x.age) <= 1 and difference(x.height, y.height) <= 5 "
        "then difference(x.weight, y.weight) <= 5"
    )
    assert subjugates(loose.conditions, tight.conditions)
    assert not subjugates(tight.conditions, loose.conditions)
    assert implies([loose], tight)
    assert not implies([tight], loose)


def test_example_6_is_reduced_to_its_irreducible_rule():
    pattern = "match a spouse x, b spouse y"
    second = one(f"{pattern} if edits(x.name, y.name) <= 3 then same")
    third = one(f'{pattern} if edits(x.name, y.name) <= 2 and x.sex = "f", y.sex = "f" then same')
    assert non_redundant([third, second, second]) == [second]


def test_implication_is_reflexive_and_transitive_within_a_pattern():
    first, second = one("if x.a = y.a then x.b = y.b"), one("if x.b = y.b then x.c = y.c")
    goal = one("match x a P if x.a = y.a then x.c = y.c")
    assert implies([second, first], goal)
    assert not implies([first], goal)
    assert not implies([goal], one("if x.a = y.a then x.c = y.c"))
    assert implies([], one("if edits(x.a, y.a) > 3 then edits(x.a, y.a) > 2"))
    assert not implies([], one("if edits(x.a, y.a) > 2 then edits(x.a, y.a) > 3"))


def test_the_manuals_example_is_read():
    manual = (pathlib.Path(__file__).parents[2] / "docs/rules.md").read_text(encoding="utf-8")
    rules = parse_rules(manual.split("```text")[1].split("```")[0], "rules.md")
    assert [rule.verdict for rule in rules] == ["same", "different", None]
