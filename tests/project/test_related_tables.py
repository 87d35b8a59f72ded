"""Linking generated related tables: like with like, through their keys."""

import json

import numpy as np
import polars as pl
import pytest

import kgres
from kgres.errors import InputError
from kgres.project.reviewing.deeds import Named
from kgres.reading.load import load_kb
from kgres.similarity.columns import column_kinds
from tests.graphs import words

RANDOM = np.random.default_rng(0)
PLAYERS = pl.DataFrame({"id": range(1, 61), "name": words(60, 1)})
GAMES = pl.DataFrame(
    {
        "id": range(1, 41),
        "date": [f"19{50 + n}-0{1 + n % 9}-1{n % 7}" for n in range(40)],
        "town": words(40, 2),
    }
)
GOALS = pl.DataFrame(
    {
        "game_id": np.repeat(range(1, 41), 3),
        "player_id": RANDOM.integers(1, 61, 120),
        "minute": np.concatenate([RANDOM.choice(90, 3, replace=False) for _ in range(40)]),
    }
)
LEFT = {"players": PLAYERS, "games": GAMES, "goals": GOALS}
SCORERS = (
    GOALS.join(GAMES, left_on="game_id", right_on="id", maintain_order="left")
    .join(PLAYERS, left_on="player_id", right_on="id", maintain_order="left")
    .select(day="date", place="town", scorer="name", min="minute")
)
RIGHT = {
    "results": GAMES.select(day="date", place="town", rain=pl.col("id") % 2),
    "scorers": SCORERS,
}


def linked(right, **settings):
    """For each two tables: how many links there are, and how many join the same position."""
    links = kgres.link_table(LEFT, right, settings=kgres.Settings(**settings))
    same = (pl.col("left_row") == pl.col("right_row")).sum()
    counts = links.group_by("left_table", "right_table").agg(pl.len(), same)
    return {row[:2]: row[2:] for row in counts.rows()}


def test_goals_are_linked_with_goals_and_not_with_their_scorers():
    assert linked(RIGHT) == {("games", "results"): (40, 40), ("goals", "scorers"): (120, 120)}


def test_a_flat_list_is_linked_with_the_table_that_it_flattens():
    assert linked({"scorers": SCORERS}) == {("goals", "scorers"): (120, 120)}


def test_a_chosen_table_alone_is_linked():
    assert linked(RIGHT, tables="Games.csv") == {("games", "results"): (40, 40)}
    with pytest.raises(InputError, match="no table 'game'.*'games'"):
        linked(RIGHT, tables="game")


def test_of_joined_tables_only_one_corresponds_to_a_list():
    """A few firms are named after their founder, who is not among the other list's people."""
    names = words(50, 5)
    firms = pl.DataFrame({"id": range(50), "name": [*words(46, 6), *names[46:]]})
    people = pl.DataFrame({"id": range(46), "name": names[:46], "firm_id": range(46)})
    links = kgres.link_table({"firms": firms, "people": people}, pl.DataFrame({"name": names}))
    assert links["left_table"].to_list() == ["people"] * 46


def test_the_command_shows_and_corrects_the_keys(cli, tmp_path):
    for side, tables in (("left", LEFT), ("right", RIGHT)):
        (tmp_path / side).mkdir()
        for name, frame in tables.items():
            frame.write_csv(tmp_path / side / f"{name}.csv")
    sides = tmp_path / "left", tmp_path / "right"
    told = "".join(cli("link", *sides, "--foreign-key", "goals.player_id=", "--table", "games"))
    assert "key goals.game_id=games.id (found)" in told and "=players.id" not in told
    assert "Linked tables: games = results (40)\n" in told


def test_names_are_resolved_through_keys():
    tables = {
        "authors": pl.DataFrame(
            {"id": [1, 2, 3], "name": ["Dana White", "Dave White", "Sue Grey"], "lab_id": [1, 2, 1]}
        ),
        "labs": pl.DataFrame({"id": [1, 2], "name": ["North", "South"]}),
        "papers": pl.DataFrame(
            {"id": [1], "title": ["On keys"], "author_id": [3], "coauthor": ["D. White"]}
        ),
    }
    found = kgres.disambiguate(tables, "coauthor", among="authors")
    assert found["entity"].to_list() == ["https://kb.kgres.invalid/authors%2F1"]


def test_two_tables_of_people_both_correspond_to_one_list():
    names = words(60, 7)
    tables = {
        "authors": pl.DataFrame({"id": range(40), "name": names[:40], "born": range(1900, 1940)}),
        "editors": pl.DataFrame({"id": range(20), "name": names[40:]}),
        "books": pl.DataFrame({"id": range(40), "title": words(40, 8)}).with_columns(
            author_id=pl.col("id"), editor_id=pl.col("id") // 2
        ),
    }
    links = kgres.link_table(tables, pl.DataFrame({"name": names}))
    assert dict(links["left_table"].value_counts().rows()) == {"authors": 40, "editors": 20}


def test_goals_nested_in_json_are_linked_with_goals(tmp_path):
    games = [
        {"day": day, "place": place}
        | {"first": rows[:2, 2:].to_dicts(), "late": rows[2:, 2:].to_dicts()}
        for (day, place), rows in SCORERS.rename({"scorer": "name"})
        .partition_by("day", "place", as_dict=True)
        .items()
    ]
    (tmp_path / "results.json").write_text(json.dumps(games))
    counts = {tables: links for tables, (links, _) in linked(tmp_path / "results.json").items()}
    assert counts == {
        ("games", "results"): 40,
        ("goals", "results.first"): 80,
        ("goals", "results.late"): 40,
    }


def test_a_project_changes_its_tables_and_back(cli, tmp_path):
    kgres.Project.create(tmp_path / "p", LEFT, RIGHT).close()
    told = "".join(cli("configure", tmp_path / "p", "--table", "games"))
    assert "Linked tables: games = results (40)\n" in told
    assert "goals = scorers (120)" in "".join(cli("configure", tmp_path / "p", "--table", ""))


def test_seeds_may_have_a_base_that_the_tables_were_not_given():
    seeds = pl.DataFrame({"left": ["http://l.org/1"], "right": ["http://r.org/2"]})
    links = kgres.link_table(PLAYERS, PLAYERS, seeds=seeds).filter(origin="seed")
    assert links["left_id", "right_id"].rows() == [("1", "2")]
    with pytest.raises(InputError, match="no seed joins"):
        kgres.link_table(PLAYERS, PLAYERS, seeds=seeds, left_options=kgres.ReadOptions(base="x:"))


@pytest.mark.parametrize("output", ["links.csv", "links.sssom.tsv"])
def test_old_links_are_no_seeds_once_the_ids_have_moved(cli, tmp_path, output):
    PLAYERS.write_csv(players := tmp_path / "players.csv")
    cli("link", players, players, "-o", seeds := tmp_path / output)
    renamed = PLAYERS.with_columns(pl.col("name") + pl.Series([" Jr", *[""] * 59]))
    assert set(kgres.link_table(renamed, PLAYERS, seeds=seeds)["origin"]) == {"seed"}
    with pytest.raises(InputError, match="another version"):
        kgres.link_table(PLAYERS.with_columns(pl.col("id") + 1), PLAYERS, seeds=seeds)


def test_a_column_that_names_one_table_is_shown_as_a_name_and_a_stage_is_none():
    games = GAMES.rename({"town": "game_name"})
    goals = GOALS.join(games.select("game_name", game_id="id"), "game_id").drop("player_id")
    tables = {"games": games, "goals": goals.with_columns(stage_name=pl.lit("group stage"))}
    kinds = column_kinds(load_kb(tables))
    assert (kinds["game_name"], kinds["stage_name"]) == ("name", "text")


def test_a_rows_table_is_named_once():
    assert str(Named(0, "x:7", "Ada", "goals/7", "goals", True)) == "Ada (goals/7)"
    assert str(Named(0, "x:7", "Ada", "7", "goals", True)) == "Ada (7, goals)"
