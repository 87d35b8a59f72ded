import pytest

from crowd_ui.charts import BOTTOM, LEFT, RIGHT, TOP, line_chart
from crowd_ui.comparison import compare
from crowd_ui.rendering import redirect, web_address
from kgres.scoring.resolution import Aligned


def attribute(name, *values):
    return {"property": name, "values": list(values), "more": 0}


def entity(attributes=(), neighbours=()):
    return {"name": "", "attributes": list(attributes), "neighbours": list(neighbours)}


def row(left, right):
    aligned = [{"left": attribute("p", *left), "right": attribute("q", *right)}]
    return compare({"left": entity(), "right": entity(), "aligned": aligned}, []).rows[0]


@pytest.mark.parametrize(
    ("left", "right", "agreement", "matching", "differing"),
    [
        ("José Ortega", "jose  ortega", "equal", ["José Ortega"], []),
        ("Ann Lee Roy", "Roy, Anne", "partly", ["Roy"], ["Ann Lee"]),
        ("1947-09-11", "11 September 1947", "partly", ["1947-09-11"], []),
        ("-1.5", "5.1", "partly", ["1.5"], []),
        ("東京都", "東京", "partly", ["東京"], ["都"]),
        ("मुंबई शहर", "मुंबई", "partly", ["मुंबई"], ["शहर"]),
        ("drama", "comedy", "unequal", [], ["drama"]),
    ],
)
def test_words_are_marked_and_the_text_is_kept(left, right, agreement, matching, differing):
    found = row([left], [right])
    parts = found.left.values[0].parts
    assert found.agreement == agreement
    assert "".join(text for text, _ in parts) == left
    assert [text for text, mark in parts if mark == "match"] == matching
    assert [text for text, mark in parts if mark == "differ"] == differing


def test_a_missing_value_is_no_difference():
    found = row(["drama"], [])
    assert (found.agreement, found.left.values[0].parts) == ("unknown", [("drama", "")])


def test_inverse_relationships_share_a_row_and_the_rest_is_kept():
    def near(role, inverse):
        return {"iri": "x:1", "name": "Ann", "property": role, "inverse": inverse, "shared": True}

    view = {
        "left": entity([attribute("remark", "a storm")], [near("cast", False), near("by", False)]),
        "right": entity([attribute("plot", "a big storm")], [near("actsIn", True)]),
        "aligned": [],
    }
    found = compare(view, [Aligned("cast", "actsIn", 1, inverse=True)])
    assert [(r.left.property, r.right.property) for r in found.rows] == [("cast", "^actsIn")]
    assert [[fact.property for fact in side] for side in found.others] == [
        ["remark", "by"],
        ["plot"],
    ]
    assert found.others[0][0].values[0].parts == [("a ", ""), ("storm", "match")]


@pytest.mark.parametrize("values", [[0.0], [1.0], [0.5, 0.99, 0.2], [n / 999 for n in range(1000)]])
@pytest.mark.parametrize("share", [True, False])
def test_a_chart_stays_in_its_frame(values, share):
    chart = line_chart([{"questions": 7 * n, "v": v} for n, v in enumerate(values)], "v", share)
    assert (chart.first, chart.last) == (values[0], values[-1])
    assert chart.points
    assert all(LEFT <= x <= RIGHT and TOP <= y <= BOTTOM for x, y in chart.points)


def test_only_web_addresses_become_links():
    assert web_address("HTTPS://example.org/a") == "HTTPS://example.org/a"
    for iri in ("javascript:alert(1)", "data:text/html,x", "//a.example", "https://a.invalid/1"):
        assert web_address(iri) is None


def test_a_redirect_stays_in_the_app():
    assert redirect("/links?kind=near").headers["location"] == "/links?kind=near"
    for path in (
        "//a.example",
        "/\\a.example",
        "https://a.example",
        "/?a\r\nb: c",
        "/\t/a.example",
    ):
        assert redirect(path).headers["location"] == "/"
