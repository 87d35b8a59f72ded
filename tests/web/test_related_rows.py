"""A question shows a row with what its related rows say."""

import polars as pl
import pytest

from crowd_ui.screens import side_by_side
from kgres import Project
from kgres.project.asking.questions import Question
from kgres.project.reviewing.views import question_table
from tests.clusters.test_sources import PEOPLE

TEAMS = ["Algeria", "Brazil", "Chile", "Denmark", "Egypt", "France", "Ghana", "Haiti"]
SCORERS = [f"{person['first_name']} {person['last_name']}" for person in PEOPLE[:40]]
MATCHES = [(f"19{30 + n}-07-{10 + n % 17}", n % 8, (n + 1 + n // 8) % 8) for n in range(30)]
GOALS = [(n // 2, MATCHES[n // 2][1], n % 40, 1 + 7 * n % 89) for n in range(60)]


def table(titles, rows):
    return pl.DataFrame(list(rows), titles.split(), orient="row")


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    """On the left a goal has only keys and its minute. On the right, teams are written out."""
    left = {
        "teams": table("team_id team_name", ((f"T{n}", name) for n, name in enumerate(TEAMS))),
        "players": table(
            "player_id name born", ((f"P{n}", s, 1900 + n) for n, s in enumerate(SCORERS))
        ),
        "matches": table(
            "match_id match_date home_team_id away_team_id",
            ((f"M{n}", day, f"T{a}", f"T{b}") for n, (day, a, b) in enumerate(MATCHES)),
        ),
        "goals": table(
            "goal_id match_id team_id player_id minute",
            ((f"G{n}", f"M{m}", f"T{t}", f"P{p}", at) for n, (m, t, p, at) in enumerate(GOALS)),
        ),
    }
    right = {
        "results": table(
            "result_id date home away",
            ((f"R{n}", day, TEAMS[a], TEAMS[b]) for n, (day, a, b) in enumerate(MATCHES)),
        ),
        "scored": table(
            "id result_id team scorer minute",
            ((f"S{n}", f"R{m}", TEAMS[t], SCORERS[p], at) for n, (m, t, p, at) in enumerate(GOALS)),
        ),
    }
    with Project.create(tmp_path_factory.mktemp("cup") / "p", left, right) as project:
        return project._now()


def iris(snapshot, left, right):
    kbs = snapshot.task.left, snapshot.task.right
    return tuple(
        kb.entities["iri"][at] for kb, at in zip(kbs, snapshot.ids(left, right), strict=True)
    )


def test_a_goal_stands_beside_another_by_its_match_team_and_scorer(snapshot):
    one, other = side_by_side(snapshot, [iris(snapshot, "G0", "S6")]).columns
    rows = {
        (a.label, b.label): tuple([shown.value.text for shown in cell.values] for cell in (a, b))
        for a, b in zip(one.cells, other.cells, strict=True)
    }
    assert rows["team", "team"] == (["Algeria"], ["Denmark"])
    assert rows["match › match date", "result › date"] == (["1930-07-10"], ["1933-07-13"])
    assert rows["match › away team", "result › away"] == (["Brazil"], ["Egypt"])
    assert rows["match › home team", "result › home"] == rows["team", "team"]
    assert (one.entity.origin, other.entity.origin) == ("goals", "scored")


def test_a_sheet_has_the_related_rows_cells_and_not_the_other_goals(snapshot):
    question = Question(*iris(snapshot, "G0", "S0"), "new", 1, ())
    row = question_table(snapshot, [question]).row(0, named=True)
    assert set(row["left_details"].split(" | ")) == {
        *("from: goals", "minute: 1", "team: Algeria", f"player: {SCORERS[0]}"),
        *("player › born: 1900", "match › match date: 1930-07-10"),
        *("match › home team: Algeria", "match › away team: Brazil"),
    }
    assert SCORERS[0] in row["left_label"]


def test_a_cluster_of_contacts_shows_their_addresses(serve, tmp_path):
    people = [*PEOPLE[:30], *PEOPLE[:5]]
    tables = {
        "contacts": table("id name", ((f"C{n}", SCORERS[n % 30]) for n in range(35))),
        "addresses": table(
            "id contact_id street",
            ((f"A{n}", f"C{n}", f"{n % 30} {p['last_name']} Road") for n, p in enumerate(people)),
        ),
    }
    with Project.create(tmp_path / "p", tables) as project:
        number = project.clusters().filter(id="C0")["cluster"][0]
    app, street = serve(tmp_path / "p"), f"0 {PEOPLE[0]['last_name']} Road"
    members = app.owner.get(f"/cluster?id={number}").text.partition("</table>")[0]
    assert "addresses › street" in members and street in members
    assert street in app.owner.get("/clusters?search=A0").text  # An address has no name.
