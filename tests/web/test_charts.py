import numpy as np
import pytest

from crowd_ui.charts import BOTTOM, LEFT, RIGHT, TOP, histogram, line_chart
from crowd_ui.rendering import redirect, web_address


def test_a_histogram_says_what_each_threshold_keeps():
    bins = {bin.low: bin for bin in histogram(np.array([0.55, 0.9, 0.92, 1.0]))}
    assert [bins[low].count for low in (0.5, 0.8, 0.9, 0.99)] == [1, 0, 2, 1]
    assert (bins[0.9].kept, bins[0.9].precision) == (3, pytest.approx(0.94))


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
