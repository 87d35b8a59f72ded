"""Saving what a page's form says: an answer, a choice, or an undo."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal
from urllib.parse import parse_qsl

from fastapi import APIRouter, Depends, Form, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool

from crowd_ui.access import Live, User
from crowd_ui.live import LiveProject, Said
from crowd_ui.news import News, members_now, moved_since
from crowd_ui.pages.answering import Text
from crowd_ui.rendering import link_to, own_path, page, redirect
from crowd_ui.schemas import Verdict
from crowd_ui.screens import Earlier, earlier_on, last_deed, screen_of, shared_side
from kgres.errors import InputError
from kgres.project.asking.choices import MAX_CHOICES, Pair, has_one_match
from kgres.project.reviewing.deeds import Named, deed_of, named
from kgres.project.reviewing.rival_links import rival_links
from kgres.store.actions import Action, actions, latest_on
from kgres.store.log import OWNER

Texts = Annotated[list[str], Form(max_length=MAX_CHOICES)]
QUESTIONS, CLUSTER_PAGES = "/questions", ("/cluster", "/clusters")


async def same_edition(project: Live, edition: Text = "") -> None:
    """After an update, the IRIs of a page from before it may be those of other rows."""
    if edition not in ("", project.workspace.snapshot.records.config.edition):
        raise HTTPException(409, "The project was updated since this page was shown. Look again.")


router = APIRouter(dependencies=[Depends(same_edition)])


@router.post("/answers")
async def answer(
    request: Request,
    project: Live,
    user: User,
    answer: Annotated[Verdict, Form()],
    left: Text = "",
    right: Text = "",
    was: Text = "",
    action: Text = "",
    back: Text = QUESTIONS,
) -> Response:
    """`was` is the answer that the page knew of, if it says. One side alone is "has no match"."""
    if left and right and project.resolver.state.snapshot.task.within:
        left, right = sorted((left, right))
    if answer == "undo":
        return await _undo(project, user, (left, right), action, own_path(back))
    given: list[Said] = [(left, right, answer)]
    shown = int(bool(left and right))
    if answer == "same" or not shown:
        given, shown = _with_question(project, user, given[0], back)
    return await _save(request, project, user, given, shown, {(left, right): was}, back)


@router.post("/answers/choice")
async def choose(
    request: Request,
    project: Live,
    user: User,
    left: Texts,
    right: Texts,
    answer: Annotated[Literal["chosen", "different", "unsure"], Form()],
    chosen: Texts = [],  # noqa: B006 (FastAPI copies it.)
    was: Texts = [],  # noqa: B006
    back: Text = QUESTIONS,
) -> Response:
    pairs = list(dict.fromkeys(zip(left, right, strict=False)))
    other = 1 - shared_side(pairs)
    if answer == "chosen" and not any(pair[other] in chosen for pair in pairs):
        raise InputError("Nothing is chosen. Choose by number, or answer “None”.")
    given: list[Said] = [(*pair, answer) for pair in pairs]
    if answer == "chosen":
        given = [(*pair, "same" if pair[other] in chosen else "different") for pair in pairs]
    known = dict.fromkeys(pairs, "nothing") | dict(zip(pairs, was, strict=False))
    return await _save(request, project, user, given, len(pairs), known, back)


def question_behind(project: LiveProject, user: str, back: str) -> Sequence[Pair]:
    """The pairs of the question that a page leads `back` to, if it leads to one."""
    if _path(back) != QUESTIONS:
        return ()
    again = answered_again(project, user, back)
    return again.pairs if again else project.leases.held(user)


def answered_again(project: LiveProject, user: str, back: str) -> Earlier | None:
    """The earlier screen that this address shows, if it shows one."""
    query = dict(parse_qsl(back.partition("?")[2]))
    if _path(back) != QUESTIONS or "action" not in query:
        return None
    snapshot, pair = (
        project.resolver.state.snapshot,
        (query.get("left", ""), query.get("right", "")),
    )
    return earlier_on(snapshot, project.log_of(user), pair, query["action"])


def _with_question(
    project: LiveProject, user: str, said: Said, back: str
) -> tuple[list[Said], int]:
    """A match that was found, or "has no match", also answers the question that it was sought from.

    Gives the answers, and how many of them are on that question's pairs.
    """
    task, found = project.resolver.state.snapshot.task, said[:2]
    screen = question_behind(project, user, back)
    if task.within:
        # One more duplicate says nothing of the others.
        shown = [p for p in screen if p == found or (not all(found) and any(e in p for e in found))]
    else:
        shown = [pair for pair in screen if pair[0] == found[0] or pair[1] == found[1]]
    if not shown:
        return [said], int(all(found))

    def other_answer(pair: Pair) -> str:
        several = task.settings.cardinality != "auto" and not has_one_match(
            task, int(pair[1] == found[1])
        )
        return "unsure" if several and all(found) else "different"

    given = [said if pair == found else (*pair, other_answer(pair)) for pair in shown]
    return list(dict.fromkeys([*given, said])), len(shown)


async def _save(
    request: Request,
    project: LiveProject,
    user: str,
    given: list[Said],
    shown: int,
    known: dict[Pair, str],
    back: str,
) -> Response:
    """Store one action, unless it replaces what its page did not know of or ask about."""
    form, snapshot = await request.form(), project.resolver.state.snapshot
    back, from_question = own_path(back), _path(back) == QUESTIONS
    async with project.turn(user):
        own = project.answers_of(user)
        stands = {entry[:2]: entry.answer for entry in own}
        for left, right, answer in given:
            was = known.get((left, right))
            if was and (earlier := stands.get((left, right), was)) not in (was, answer):
                raise HTTPException(
                    409,
                    f"You have answered this already, perhaps in another tab, and your “{earlier}” "
                    "stands. To change it, undo it first.",
                )
        again = answered_again(project, user, back)
        answers_it = from_question and given[0][:2] in question_behind(project, user, back)
        if again and again.stands and answers_it:
            given = [*given, *_leftovers(again.stands.action, given, stands)]
        was_shown = answers_it and all(said[2] != "same" for said in given[shown:])
        rivals = rival_links(snapshot, user, own, given, asked=was_shown)
        if rivals.pairs and form.get("rivals") not in ("replace", "keep"):
            return page(
                request,
                "replace",
                new=[_named(project, said[:2]) for said in given if said[2] == "same"],
                rivals=[_named(project, pair) for pair in rivals.pairs],
                exclusive=rivals.exclusive,
                fields=form.multi_items(),
                back=back,
            )
        if rivals.exclusive or form.get("rivals") == "replace":
            given = [*given, *((*pair, "different") for pair in rivals.pairs)]
        note = str(form["note"]).replace("\r\n", "\n").strip() if "note" in form else None
        watched = user == OWNER and snapshot.task.within and _path(back) in CLUSTER_PAGES
        before = await run_in_threadpool(members_now, project.workspace) if watched else None
        await project.answer(user, given, note, shown)
        if before is not None and (deed := last_deed(snapshot, project.log_of(user))):
            moved = await run_in_threadpool(moved_since, project.workspace, before, deed)
            project.news[user] = News(back, deed, moved=moved)
    return redirect(QUESTIONS if answers_it else back)


def _leftovers(earlier: Action, given: list[Said], stands: dict[Pair, str]) -> list[Said]:
    """To answer a screen again withdraws the match, or "has no match", that Find added to it."""
    answered = {said[:2] for said in given}
    return [
        (*entry[:2], "withdrawn")
        for entry in earlier.answers[len(earlier.shown) :]
        if (entry.unmatched or entry.answer == "same")
        and entry[:2] not in answered
        and stands.get(entry[:2]) == entry.answer
    ]


async def _undo(project: LiveProject, user: str, pair: Pair, id: str, back: str) -> Response:
    """Take back the action with this pair, and go to the screen that it was taken on."""
    snapshot = project.resolver.state.snapshot
    async with project.turn(user):
        if (action := latest_on(actions(project.log_of(user)), pair, id)) is None:
            return redirect(back)  # It was sent twice.
        deed, place = deed_of(snapshot.task, action), back
        has_page = action.cluster is not None and snapshot.task.within and deed.present
        if has_page and _path(back) in (QUESTIONS, *CLUSTER_PAGES):
            query = dict(parse_qsl(back.partition("?")[2]))
            place = link_to("/cluster", id=action.cluster, passed=query.get("passed"))
        watched = user == OWNER and snapshot.task.within and _path(place) in CLUSTER_PAGES
        before = await run_in_threadpool(members_now, project.workspace) if watched else None
        undone = await project.undo(user, pair, action.id)
        if _path(place) == QUESTIONS:
            place = QUESTIONS
            if screen := screen_of(snapshot, action):
                place = link_to(QUESTIONS, left=screen[0][0], right=screen[0][1], action=action.id)
                if not undone.restored:
                    project.leases.hand(user, screen)
            elif deed.present and not all(pair):
                place = link_to("/find", left=pair[0], right=pair[1])
        news = News(place, deed, undone=True)
        if before is not None:
            moved = await run_in_threadpool(moved_since, project.workspace, before, deed)
            news = replace(news, moved=moved)
        project.news[user] = news
    return redirect(place)


def _named(project: LiveProject, pair: Pair) -> list[Named]:
    task = project.resolver.state.snapshot.task
    return [named(task, side, iri) for side, iri in enumerate(pair)]


def _path(address: str) -> str:
    return address.partition("?")[0]
