"""Starting a project: upload, see what was read, correct it, and link."""

import tempfile
from functools import partial
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.requests import ClientDisconnect

from crowd_ui import guard
from crowd_ui.access import site_of
from crowd_ui.columns import ROLES, as_options, texts
from crowd_ui.draft import FIELDS, FILES, LISTS, SIDES, Draft
from crowd_ui.keys import KeyChoices, added_keys, column_value
from crowd_ui.rendering import page, redirect
from crowd_ui.site import Site
from crowd_ui.uploads import Upload
from kgres.errors import InputError
from kgres.progress import Progress
from kgres.project.changing import lifecycle
from kgres.project.linking.once import Job
from kgres.project.workspace import Workspace
from kgres.reading.projects import MANIFEST
from kgres.store.folder import unwritable

MAX_FILES, MAX_FIELDS = 1_000, 10_000

router = APIRouter()


@router.get("/setup")
def setup(request: Request) -> Response:
    site = site_of(request)
    if not (site.project or site.stage or site.failure) and (site.folder / MANIFEST).exists():
        site.make(lambda _: Workspace(site.folder, site.database))  # `kgres init` has made it.
    stage = site.stage  # Read first: it is cleared after the project or the failure is set.
    if site.project:
        return redirect("/")
    values = {"draft": site.draft, "failure": site.failure, "limit": guard.MAX_UPLOAD_BYTES}
    return page(request, "setup", stage=stage, roles=ROLES, column_value=column_value, **values)


@router.post("/setup")
async def upload(request: Request) -> Response:
    """Files that are not sent again stay. With `step=link`, the project is made if both read."""
    site = site_of(request)
    site.check_idle()
    try:
        async with request.form(max_files=MAX_FILES, max_fields=MAX_FIELDS) as form, site.uploading:
            site.check_idle()
            await run_in_threadpool(_take, site.draft, form)
            site.make(partial(_work, site, form.get("step") == "link"))
    except ClientDisconnect:
        raise HTTPException(400, "The upload was cut short. Send it again.") from None
    except OSError as error:
        site.draft.clear()
        raise unwritable(Path(tempfile.gettempdir()), error) from error
    return redirect("/setup")


def _take(draft: Draft, form: FormData) -> None:
    sent = {
        field: [
            Upload(file.filename, file.file, in_folder=name != field)
            for name in (field, f"{field}_folder")
            for file in form.getlist(name)
            if isinstance(file, UploadFile) and file.filename
        ]
        for field in FILES
    }
    if not (sent["left"] or "left" in draft.files):
        raise InputError("A file is missing. Choose your data first.")
    draft.keys = {side: _keys(draft, side, form) for side in SIDES}
    for name in FIELDS:
        if isinstance(value := form.get(name), str):
            draft.fields[name] = value.strip()
    draft.lists = {name: texts(form, name) for name in LISTS}
    for field, uploads in sent.items():
        if uploads or (field != "left" and field in form.getlist("remove")):
            draft.keep(field, uploads)


def _keys(draft: Draft, side: str, form: FormData) -> KeyChoices:
    unticked = set(texts(form, f"{side}_listed_keys")) - set(texts(form, f"{side}_keys"))
    added = added_keys(texts(form, f"{side}_key_column"), texts(form, f"{side}_key_target"))
    return draft.keys[side].corrected(draft.columns[side].foreign_keys, unticked, added)


def _work(site: Site, link: bool, progress: Progress) -> Workspace | None:
    draft, notes = site.draft, list[str]()
    draft.read(progress)
    if draft.problems or not link:
        return None
    job = Job(
        draft.kbs["left"],
        draft.kbs.get("right"),
        draft.options("left"),
        draft.options(draft.sides[-1]),
        draft.settings(),
        seeds=next(iter(draft.files.get("seeds", ())), None),
        must_agree=as_options(draft.must_agree),
        rules=draft.files.get("rules"),
    )
    workspace = lifecycle.create(
        site.folder,
        job,
        notes=notes,
        uploads=[path for paths in draft.files.values() for path in paths],
        budget=draft.budget(),
        url=site.database,
        progress=progress,
    )
    site.notes[:] = map(draft.worded, notes)
    return workspace
