"""Starting a project from uploaded files."""

import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import cast

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.requests import ClientDisconnect

from crowd_ui import guard
from crowd_ui.access import site_of
from crowd_ui.rendering import page, redirect
from crowd_ui.site import Site
from kgres.errors import InputError
from kgres.kb.options import ReadOptions
from kgres.progress import Progress
from kgres.project import lifecycle
from kgres.project.workspace import Workspace
from kgres.settings import Cardinality, Settings
from kgres.store.folder import MANIFEST, unwritable

MAX_FILES = 200
# In characters, of which each may take four of a file system's 255 bytes.
MAX_FILE_NAME = 60

router = APIRouter()


@router.get("/setup")
def setup(request: Request) -> Response:
    site = site_of(request)
    if not (site.project or site.stage or site.failure) and (site.folder / MANIFEST).exists():
        site.make(lambda _: Workspace(site.folder, site.database))  # `kgres init` has made it.
    stage = site.stage  # Read first: it is cleared after the project or the failure is set.
    if site.project:
        return redirect("/")
    return page(request, "setup", stage=stage, failure=site.failure, limit=guard.MAX_UPLOAD_BYTES)


@router.post("/setup")
async def upload(request: Request) -> Response:
    site = site_of(request)
    if site.project or site.stage:
        raise HTTPException(409, "The project has been started already.")
    try:
        async with request.form(max_files=MAX_FILES) as form:
            uploads = Path(tempfile.mkdtemp(prefix="kgres-"))
            try:
                site.make(await run_in_threadpool(_plan, site, form, uploads), uploads)
            except BaseException:
                shutil.rmtree(uploads, ignore_errors=True)
                raise
    except ClientDisconnect:
        raise HTTPException(400, "The upload was cut short. Send it again.") from None
    except OSError as error:
        raise unwritable(Path(tempfile.gettempdir()), error) from error
    return redirect("/setup")


def _plan(site: Site, form: FormData, uploads: Path) -> Callable[[Progress], Workspace]:
    """No field is taken for a path or a URL: only what was uploaded is read."""

    def text(name: str) -> str:
        value = form.get(name)
        return value.strip() if isinstance(value, str) else ""

    def listed(name: str) -> tuple[str, ...]:
        return tuple(part.strip() for part in text(name).split(",") if part.strip())

    if text("budget") and not re.fullmatch("[0-9]{1,9}", text("budget")):
        raise InputError("The budget is unclear. Give a whole number, or leave it empty.")
    budget = int(text("budget")) if text("budget") else None
    cardinality = cast(Cardinality, text("cardinality") or "auto")
    settings = Settings(types=listed("types"), cardinality=cardinality)
    one, other = (
        ReadOptions(
            side=side,
            base=text(f"{side}_base") or None,
            id_columns=listed("id_columns"),
            entity_columns=listed("entity_columns"),
            encoding=text("encoding") or None,
        )
        for side in ("left", "right")
    )
    left, right, seeds = (_saved(form, name, uploads) for name in ("left", "right", "seeds"))
    if not (left and right):
        raise InputError("A file is missing. Choose one for the left KB and one for the right.")

    def create(progress: Progress) -> Workspace:
        site.notes.clear()
        return lifecycle.create(
            site.folder,
            left,
            right,
            (one, other),
            settings,
            notes=site.notes,
            seeds=seeds[0] if seeds else None,
            budget=budget,
            url=site.database,
            progress=progress,
        )

    return create


def _saved(form: FormData, field: str, uploads: Path) -> list[Path]:
    """Under their own names as far as those are safe, since suffixes and messages need them."""
    paths = []
    for file in form.getlist(field):
        if not isinstance(file, UploadFile) or not file.filename:
            continue
        name = re.sub(r"[^\w .()+-]", "_", re.split(r"[/\\]", file.filename)[-1])
        path = uploads / (name[-MAX_FILE_NAME:].strip(". ") or field)
        while path.exists():
            path = path.with_name(f"{len(list(uploads.iterdir()))}-{path.name}")
        with path.open("xb") as copy:
            shutil.copyfileobj(file.file, copy)
        paths.append(path)
    return paths
