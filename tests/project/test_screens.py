"""Answers that are given together, notes, and "has no match"."""

import shutil
from contextlib import closing

import pytest

import kgres
from kgres.errors import InputError
from kgres.project.reviewing.status import status_of
from kgres.project.workspace import Workspace
from kgres.store.log import Entry, count_questions


@pytest.fixture
def workspace(demo_folder):
    with closing(Workspace(demo_folder)) as opened:
        yield opened


def links(workspace):
    return set(workspace.refresh().frame().select("left", "right").rows())


def by_confidence(workspace):
    return workspace.snapshot.frame().sort("confidence").select("left", "right").rows()


def test_a_screen_is_one_question_and_a_second_opinion_is_none():
    screen = [Entry("l", right, "ann", "different", screen="1") for right in "abc"]
    assert count_questions(screen) == 1
    assert count_questions([*screen, Entry("l", "b", "bo", "same")]) == 1
    assert count_questions([*screen, Entry("l", "d", "bo", "same")]) == 2


@pytest.mark.parametrize("side", [0, 1])
def test_no_match_takes_the_link_away_counts_once_and_can_be_undone(workspace, side):
    before, link = links(workspace), by_confidence(workspace)[-1]
    alone = (link[0], "") if side == 0 else ("", link[1])
    workspace.append([Entry(*alone, "owner", "different", True)])
    assert link[side] not in {pair[side] for pair in links(workspace)}
    status = status_of(workspace.refresh())
    assert (status["questions"], status["answers"]) == (1, 1)
    assert not [note for note in status["notes"] if "lack" in note]
    workspace.append([Entry(*link, "owner", "same", True)])
    assert link in links(workspace)
    workspace.undo()
    assert link not in links(workspace)
    workspace.undo()
    assert links(workspace) == before


def test_a_workers_no_match_is_no_vote_and_beats_only_a_doubtful_link(workspace):
    doubtful, *_, sure = by_confidence(workspace)
    workspace.append([Entry(pair[0], "", "ann", "different") for pair in (doubtful, sure)])
    assert sure in links(workspace) and doubtful not in links(workspace)
    assert not len(workspace.refresh().votes.keys)
    with pytest.raises(InputError, match="needs a left and a right"):
        workspace.append([Entry(sure[0], "", "ann", "same")])


def test_the_exported_log_carries_it_all_to_another_project(workspace, tmp_path, cli):
    twin = shutil.copytree(workspace.folder, tmp_path / "twin")
    one, two, three = by_confidence(workspace)[:3]
    workspace.append(
        [
            Entry("", three[1], "owner", "different", True),
            Entry(*one, "ann", "same", note='=1+1, "two"\nlines', screen="s"),
            Entry(one[0], two[1], "ann", "different", screen="s"),
        ]
    )
    cli("export", workspace.folder, "--answers", "-o", tmp_path / "log.csv")
    header = (tmp_path / "log.csv").read_text(encoding="utf-8-sig").splitlines()[0]
    assert (
        header == "left,right,worker,answer,trusted,time,note,screen,left_label,right_label,edition"
    )
    with kgres.Project(twin) as project, closing(Workspace(twin)) as other:
        assert project.answer(tmp_path / "log.csv") == 3
        assert other.log() == workspace.log() and project.status()["questions"] == 2
        assert project.undo().height == 2
