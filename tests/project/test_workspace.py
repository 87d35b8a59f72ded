import threading

import pytest

from kgres import InputError, Project
from kgres.project.asking import questions
from kgres.project.changing import aligning, audits, lifecycle
from kgres.project.deciding import matching as module
from kgres.project.reviewing import results, views
from kgres.project.reviewing.status import status_of
from kgres.project.workspace import Workspace
from kgres.store.log import Entry


@pytest.fixture
def workspace(demo_folder):
    workspace = Workspace(demo_folder)
    yield workspace
    workspace.close()


def record(workspace, *answer, trusted=False):
    return workspace.append([workspace.entry(*answer, trusted)])


def asked(workspace, count=5, worker=None):
    found = questions.next_questions(workspace.refresh(), count, worker)
    return [(question.left, question.right) for question in found]


def test_a_disputed_question_comes_first_but_not_to_its_voters(workspace):
    pair = asked(workspace)[3]
    record(workspace, *pair, "ann", "same")
    record(workspace, *pair, "bob", "different")
    assert asked(workspace)[0] == asked(workspace, worker="cy")[0] == pair
    assert pair not in asked(workspace, 100, "ann")
    assert results.listing(workspace.snapshot, "disputed").select("left", "right").rows() == [pair]
    assert questions.queue(workspace.snapshot, 1)[0].answered_by == ("ann", "bob")
    record(workspace, *pair, "boss", "same", trusted=True)
    assert pair not in asked(workspace, 100)


def test_unsure_is_no_vote_and_is_not_asked_again_of_the_same_person(workspace):
    pair, before = asked(workspace)[0], workspace.snapshot.frame()
    record(workspace, *pair, "ann", "unsure")
    assert pair not in asked(workspace, 100) and asked(workspace, worker="bob")[0] == pair
    assert workspace.snapshot.frame().equals(before)


def test_the_budget_is_kept(workspace):
    lifecycle.set_budget(workspace, 3)
    pairs = asked(workspace)
    assert len(pairs) == len(audits.audit_questions(workspace, 9)) == 3
    workspace.append([Entry(*pair, "boss", "same", True) for pair in pairs])
    assert asked(workspace) == questions.queue(workspace.snapshot, 9) == []


def test_an_audit_keeps_counting_the_links_that_it_removed(workspace):
    links = workspace.snapshot.frame().height
    sample = audits.audit_questions(workspace, 20)
    assert audits.audit_questions(workspace, 20) == sample
    said = ["different"] * 5 + ["same"] * 15
    entries = [Entry(q.left, q.right, "boss", a, True) for q, a in zip(sample, said, strict=True)]
    workspace.append(entries[:8])
    assert audits.audit_questions(workspace, 20) == sample[8:]
    workspace.append(entries[8:])
    audit = status_of(workspace.refresh())["audit"]
    assert (audit["links"], audit["judged"], audit["precision"]) == (links, 20, 0.75)
    assert audit["low"] < 0.75 < audit["high"]


def test_recording_and_reading_go_on_during_a_refresh(workspace, monkeypatch):
    first, second = asked(workspace, 2)
    old, started, go_on, revise = (
        workspace.snapshot,
        *(threading.Event() for _ in "ab"),
        module.revise,
    )

    def slow(*arguments):
        started.set()
        assert go_on.wait(60)
        return revise(*arguments)

    monkeypatch.setattr(module, "revise", slow)
    record(workspace, *first, "ann", "same")
    background = threading.Thread(target=workspace.refresh)
    background.start()
    assert started.wait(60)
    assert record(workspace, *second, "ann", "same") and workspace.snapshot is old
    go_on.set()
    background.join()
    assert (workspace.snapshot.votes.questions, workspace.refresh().votes.questions) == (1, 2)


def test_an_answer_on_an_unknown_entity_is_refused(workspace):
    left, right = asked(workspace)[0]
    with pytest.raises(InputError, match="left IRI first"):
        record(workspace, right, left, "ann", "same")


def test_an_alignment_can_be_corrected_and_released(workspace):
    def aligned():
        return [(a.left, a.right) for a in workspace.refresh().resolution.summary.attributes]

    before = aligned()
    aligning.correct_alignment(workspace, *before[1], False)
    assert before[1] not in aligned()
    aligning.correct_alignment(workspace, *before[1], None)
    assert aligned() == before


def test_a_view_aligns_values_and_is_bounded_at_a_hub(tiny, tmp_path):
    with tiny[0].open("a") as left, tiny[1].open("a") as right:
        left.write(':0 :note "only here" ; :knows :1 .\n')
        left.writelines(f":fan{n} :admires :0 .\n" for n in range(3000))
        right.write(":1 :friend :0 .\n")
    with Project.create(tmp_path / "p", *tiny) as project:
        view = views.pair_view(project._now(), "http://l.example/0", "http://r.example/0")
    rows = {
        (r["left"]["label"], r["right"]["label"]): r["right"]["values"] for r in view["aligned"]
    }
    assert rows == {("name", "label"): ["Ada Lovelace"], ("born", "year"): ["1900"]}
    hub = view["left"]
    assert [a["values"] for a in hub["attributes"]] == [["only here"]]
    assert (hub["neighbours"][0]["name"], hub["neighbours"][0]["shared"]) == ("Brian Okafor", True)
    assert (len(hub["neighbours"]), hub["more_neighbours"]) == (50, 2951)
    assert view["right"]["neighbours"][0]["inverse"]
