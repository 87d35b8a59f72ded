"""Actions on clusters, and the undo that restores what stood before an action."""

import random
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import kgres
from kgres.errors import InputError
from kgres.project.changing import clusters
from kgres.project.changing.numbering import numbered
from kgres.project.reviewing.deeds import deed_of
from kgres.project.workspace import Workspace
from kgres.store.actions import actions
from kgres.store.log import Entry, standing

COMPOSERS = Path(__file__).parents[2] / "docs/examples/composers.csv"


@pytest.fixture
def workspace(tmp_path):
    kgres.Project.create(tmp_path / "p", COMPOSERS).close()
    with closing(Workspace(tmp_path / "p")) as opened:
        yield opened


def numbers(workspace):
    return dict(numbered(workspace, workspace.refresh()).members.select("id", "cluster").rows())


def cluster_of(workspace, record):
    now = numbers(workspace)
    return {other for other in now if now[other] == now[record]}


def is_confirmed(workspace, record):
    snapshot = workspace.refresh()
    members = numbered(workspace, snapshot).members.filter(cluster=numbers(workspace)[record])
    return len(set(snapshot.resolution.bound[members["number"].to_numpy()])) == 1


def state(workspace):
    """All but the numbers."""
    snapshot = workspace.refresh()
    members = numbered(workspace, snapshot).members
    parts = set(map(frozenset, members.group_by("cluster").agg("id")["id"].to_list()))
    return standing(snapshot.records.log), parts, snapshot.frame().rows()


def last_deed(workspace):
    return deed_of(workspace.refresh().task, actions(workspace.log())[-1])


def test_taking_out_the_record_that_bound_the_others_leaves_them_confirmed(workspace):
    for other in ("C02", "C13"):
        clusters.merge(workspace, numbers(workspace)["C01"], numbers(workspace)[other])
    whole = cluster_of(workspace, "C01")
    assert not is_confirmed(workspace, "C01")
    clusters.confirm(workspace, numbers(workspace)["C01"])
    before = state(workspace)
    clusters.take_out(workspace, numbers(workspace)["C01"], ["C01"])
    assert cluster_of(workspace, "C08") == whole - {"C01"} and is_confirmed(workspace, "C08")
    assert last_deed(workspace).sentence == "Johann Sebastian Bach (C01) was taken out"
    assert len(workspace.undo().restored) >= 2
    assert state(workspace) == before and is_confirmed(workspace, "C01")


def test_merging_a_record_back_confirms_no_other_and_its_undo_takes_it_out_again(workspace):
    clusters.take_out(workspace, numbers(workspace)["C01"], ["C01"])
    before = state(workspace)
    clusters.merge(workspace, numbers(workspace)["C08"], numbers(workspace)["C01"])
    assert cluster_of(workspace, "C01") == {"C01", "C08", "C21"}
    assert not is_confirmed(workspace, "C01")
    workspace.undo()
    assert state(workspace) == before and cluster_of(workspace, "C01") == {"C01"}


@pytest.mark.parametrize("seed", range(3))
def test_each_action_does_what_it_says_and_undos_go_back_through_all(workspace, seed):
    draw, states = random.Random(seed), []
    for _ in range(10):
        now, before = numbers(workspace), state(workspace)
        one, other = draw.sample(sorted(now), 2)
        if draw.random() < 0.6:
            one = max(now, key=lambda r: sum(n == now[r] for n in now.values()))
        own = cluster_of(workspace, one)
        chosen = set(draw.sample(sorted(own), draw.randint(1, max(len(own) - 1, 1))))
        kind = draw.choice(["confirm", "take", "split", "merge", "merge"])
        if other not in own and (kind == "merge" or len(own) == 1):
            parts = [own | cluster_of(workspace, other)]
            outcome = clusters.merge(workspace, now[one], now[other])
        elif kind == "take":
            parts = [own - chosen, *({record} for record in chosen)]
            outcome = clusters.take_out(workspace, now[one], sorted(chosen))
        elif kind == "split":
            parts = [own - chosen, chosen]
            outcome = clusters.split_off(workspace, now[one], sorted(chosen))
        else:
            parts, outcome = [own], clusters.confirm(workspace, now[one])
        assert set(map(frozenset, parts)) <= state(workspace)[1]
        then = numbers(workspace)
        moved = {record for record in now if now[record] != then[record]}.difference(*parts)
        assert set(outcome.moved["id"]) == moved
        states += [before] * bool(outcome.entries)
    for before in reversed(states):
        with closing(Workspace(workspace.folder)) as restarted:
            assert restarted.undo().action
        assert state(workspace) == before
    assert workspace.undo().action is None


def learn_that(monkeypatch, probability):
    """Stand in for a scorer to which any answer teaches this of all its pairs."""

    def revised(task, pool, *_):
        pairs = replace(pool.pairs, probability=np.full_like(pool.probability, probability))
        return replace(pool, pairs=pairs)

    monkeypatch.setattr("kgres.project.deciding.clustering.revise_pool", revised)


@pytest.mark.parametrize(("learned", "hold"), [(0.01, "together"), (0.99, "apart")])
def test_holds_keep_the_cluster_as_said_whatever_is_learned(workspace, monkeypatch, learned, hold):
    before = state(workspace), numbers(workspace)
    learn_that(monkeypatch, learned)
    outcome = clusters.take_out(workspace, numbers(workspace)["C01"], ["C01"])
    assert cluster_of(workspace, "C08") == {"C08", "C21"} and not is_confirmed(workspace, "C08")
    assert cluster_of(workspace, "C01") == {"C01"} and outcome.moved.height
    assert hold in {entry.answer for entry in outcome.entries}
    assert [entry.answer for entry in standing(workspace.log())] == ["different"] * 2
    workspace.undo()
    assert (state(workspace), numbers(workspace)) == before


def test_a_merge_outlasts_the_record_that_its_answer_was_about(workspace):
    clusters.merge(workspace, numbers(workspace)["C01"], numbers(workspace)["C13"])
    clusters.take_out(workspace, numbers(workspace)["C01"], ["C01"])
    assert cluster_of(workspace, "C08") == {"C08", "C13", "C21"}


def test_an_undo_after_an_update_is_about_the_same_records(tmp_path):
    """The ids are row numbers. The update turns the list round, and drops one of its records."""
    rows = pl.read_csv(COMPOSERS).drop("id")
    project = kgres.Project.create(tmp_path / "p", rows.with_row_index("id"))
    with project, closing(Workspace(tmp_path / "p")) as workspace:
        clusters.confirm(workspace, numbers(workspace)["0"])
        clusters.take_out(workspace, numbers(workspace)["0"], ["0"])
        project.update(rows.reverse().with_row_index("id").filter(pl.col("id") != 9))
        assert cluster_of(workspace, "29") == {"29"}
        assert last_deed(workspace).sentence == "Johann Sebastian Bach (29) was taken out"
        project.undo()
        assert cluster_of(workspace, "29") == {"29", "22"} and is_confirmed(workspace, "29")
        assert [entry.answer for entry in standing(workspace.log())] == ["same", "same"]


def test_what_cannot_be_done_is_refused_and_changes_nothing(workspace):
    bach = numbers(workspace)["C01"]
    for act, arguments, message in (
        (clusters.take_out, (bach, []), "Nothing is chosen"),
        (clusters.take_out, (bach, ["C02"]), "has no record 'C02'"),
        (clusters.split_off, (bach, ["C01", "C08", "C21"]), "none would be left"),
        (clusters.merge, (bach, bach), "given twice"),
        (clusters.confirm, (999,), "no cluster 999"),
    ):
        with pytest.raises(InputError, match=message):
            act(workspace, *arguments)
    assert workspace.log() == []


def test_undo_brings_back_a_replaced_answer_with_its_note(workspace, cli):
    def answer(word, note):
        row = {"left": "C01", "right": "C02", "answer": word, "note": note}
        with kgres.Project(workspace.folder) as project:
            project.answer(pl.DataFrame([row]), trusted=True)

    answer("same", "the first")
    before = state(workspace)
    answer("different", "the second")
    told = cli("undo", workspace.folder).err
    assert "Withdrew 'different' by owner on C01 and C02\nRestored 'same'" in told
    assert state(workspace) == before
    answer("different", "")
    cli("undo", workspace.folder, "C01", "C02")
    assert standing(workspace.log()) == []
    cli("undo", workspace.folder, fails=True)


def test_an_exported_log_has_the_actions_and_their_undos(workspace, cli, tmp_path):
    clusters.confirm(workspace, numbers(workspace)["C01"])
    clusters.take_out(workspace, numbers(workspace)["C01"], ["C01"])
    taken_out = state(workspace)
    clusters.merge(workspace, numbers(workspace)["C08"], numbers(workspace)["C01"])
    workspace.append([Entry(*workspace.log()[0][:2], "owner", "unsure", True)])
    workspace.undo()
    cli("export", workspace.folder, "--answers", "-o", tmp_path / "log.csv")
    kgres.Project.create(tmp_path / "twin", COMPOSERS).close()
    for new in (len(workspace.log()), 0):
        with kgres.Project(tmp_path / "twin") as twin:
            assert twin.answer(tmp_path / "log.csv") == new
    with closing(Workspace(tmp_path / "twin")) as twin:
        assert state(twin) == state(workspace)
        assert "was merged with" in cli("undo", twin.folder).err
        assert state(twin) == taken_out
