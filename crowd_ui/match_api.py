"""POST /api/v1/match."""

from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from crowd_ui.access import Live
from crowd_ui.api import problems
from crowd_ui.schemas import Problem
from kgres.project.matching.matching import match
from kgres.project.matching.records import as_frame
from kgres.settings import CONFIDENCE_DIGITS

MAX_RECORDS, MAX_COLUMNS = 1_000, 200

router = APIRouter(prefix="/api/v1", responses=problems(400, 401, 403, 409, 413, 503))
Record = Annotated[dict[str, str | int | float | bool | None], Field(max_length=MAX_COLUMNS)]


class NewRecords(BaseModel):
    records: list[Record] = Field(min_length=1, max_length=MAX_RECORDS)


class Link(BaseModel):
    left: str
    right: str
    confidence: float
    origin: str
    left_label: str
    right_label: str
    left_id: str | None
    right_id: str | None
    left_table: str | None
    right_table: str | None
    left_row: int | None = Field(description="The position of the record in `records`, from 0.")
    right_row: int | None
    cluster: int | None = Field(None, description="Only in a project for duplicates.")


class Links(BaseModel):
    links: list[Link]


@router.post(
    "/match",
    response_model=Links,
    response_model_exclude_unset=True,
    responses={422: {"model": Problem, "description": "A column does not fit the project."}},
)
def match_records(project: Live, new: NewRecords) -> Any:
    """Match new records, as `kgres match` does. Needs the owner's token, and changes nothing."""
    snapshot = project.workspace.refresh(save=False)
    links = match(project.workspace, snapshot, as_frame(new.records), request=True, notes=[])
    return {"links": links.with_columns(links["confidence"].round(CONFIDENCE_DIGITS)).to_dicts()}
