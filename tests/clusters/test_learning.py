"""Right answers about doubtful merges do no harm to the sure ones."""

import polars as pl
import pytest

import kgres
from datasets.duplicates import generate


@pytest.fixture
def project(tmp_path):
    """People without their phones, so that many merges are in doubt."""
    generate(tmp_path, 3000)
    rows = pl.read_csv(tmp_path / "people.csv").drop("phone")
    with kgres.Project.create(tmp_path / "p", rows) as made:
        yield made


def test_every_tenth_question_is_a_link_drawn_at_random(project):
    links = project.links()
    asked = project.ask(40).with_row_index().join(links, ["left", "right"])
    tenth = asked.filter(pl.col("index") % 10 == 9)
    assert tenth.height == 4 and tenth["confidence"].mean() > links["confidence"].quantile(0.1)


def test_refuting_the_doubtful_links_leaves_the_sure_ones(project):
    links = project.links().sort("confidence").select("left", "right")
    project.answer(links.head(30).with_columns(answer=pl.lit("different")), trusted=True)
    sure = links.tail(links.height // 2)
    assert sure.join(project.links(), ["left", "right"], "anti").height == 0


def test_two_large_clusters_of_one_name_are_asked_about_however_sure_the_scorer_is(tmp_path):
    generate(tmp_path, 1000)
    rows = pl.read_csv(tmp_path / "people.csv").drop("id").drop_nulls()
    twice = pl.concat([rows.head(2).with_columns(name=pl.lit("Quillon Arbuthnot"))] * 40)
    with kgres.Project.create(tmp_path / "p", pl.concat([twice, rows[2:]])) as project:
        assert project.links().filter(left_label="Quillon Arbuthnot").height == 2 * 40 * 39 // 2
        asked = project.ask(3).filter(left_label="Quillon Arbuthnot")
        assert (asked["left_details"] != asked["right_details"]).any()
