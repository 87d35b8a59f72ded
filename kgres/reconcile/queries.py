"""What clients send, checked. Fields that a later version of the API adds are ignored."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar

import polars as pl
from pydantic import BaseModel, BeforeValidator, Field, RootModel, ValidationError, model_validator

from kgres.errors import InputError
from kgres.kb.model import KnowledgeBase
from kgres.reading.build import sorted_table

# OpenRefine sends 10 queries at a time, and asks for the values of 10 to 50 entities. These
# limits leave other clients room, and keep one request to a few seconds.
MAX_QUERIES = 100
MAX_IDS = 1_000
MAX_PROPERTIES = 100
MAX_VALUES = 2_000
MAX_TYPES = 100
# Clients show the first few. A higher `limit` is lowered to the most.
DEFAULT_CANDIDATES, MAX_CANDIDATES = 10, 100


class TooLargeError(InputError):
    """A request is well formed, but asks for too much at once."""


def _listed(value: Any) -> Any:
    """The API takes one value for a list of one, and clients send null for none."""
    return [] if value is None else value if isinstance(value, list) else [value]


class Value(BaseModel):
    """A cell: text, or an entity that it was reconciled to."""

    id: str | None = None
    name: str = ""

    @model_validator(mode="before")
    @classmethod
    def _from_cell(cls, cell: Any) -> Any:
        if isinstance(cell, dict) and "id" in cell:
            return cell
        if not isinstance(cell, str | int | float):
            raise ValueError("give a string, a number, a boolean or an object with an id")
        whole = isinstance(cell, float) and cell.is_integer()
        return {"name": cell if isinstance(cell, str) else json.dumps(int(cell) if whole else cell)}


class Condition(BaseModel):
    pid: str
    v: Annotated[list[Value], BeforeValidator(_listed)]


class Query(BaseModel):
    query: str | None = None
    type: Annotated[list[str], BeforeValidator(_listed), Field(max_length=MAX_TYPES)] = []
    type_strict: Literal["any", "all", "should"] | None = None
    limit: Annotated[int, Field(gt=0)] | None = None
    properties: Annotated[
        list[Condition], BeforeValidator(_listed), Field(max_length=MAX_PROPERTIES)
    ] = []

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if self.query is None and not self.properties:
            raise ValueError("give `query`, `properties` or both")
        return self

    @property
    def text(self) -> str:
        return (self.query or "").strip()

    @cached_property
    def conditions(self) -> dict[str, list[Value]]:
        """The values by property, without those of empty cells."""
        found: dict[str, list[Value]] = {}
        for condition in self.properties:
            if values := [value for value in condition.v if value.id or value.name.strip()]:
                found.setdefault(condition.pid, []).extend(values)
        return found

    @property
    def count(self) -> int:
        return min(self.limit or DEFAULT_CANDIDATES, MAX_CANDIDATES)


def as_entities(
    queries: Sequence[Query], cells: list[tuple[int, int, str]], like: KnowledgeBase
) -> KnowledgeBase:
    """The queries in their order, as a KB. A cell has a query, a predicate of `like` and a text."""
    schema = {"entity": pl.Int32, "predicate": pl.Int32, "value": pl.String}
    table = pl.DataFrame(cells, schema, orient="row")
    table = table.with_columns(datatype=pl.lit(""), language=pl.lit(""))
    iris = [f"urn:query:{at:04}" for at in range(len(queries))]
    return replace(
        like,
        entities=pl.DataFrame({"iri": iris, "name": [query.text for query in queries]}),
        attributes=sorted_table(**table.to_dict()),
        relationships=like.relationships.clear(),
        types=like.types.clear(),
        same_as=like.same_as.clear(),
        tables=(),
    )


class Offer(NamedTuple):
    """One candidate for a query."""

    entity: int
    score: float
    """From 0 to 1."""
    match: bool
    features: dict[str, float]


class Batch(RootModel[dict[str, Query]]):
    root: Annotated[dict[str, Query], Field(max_length=MAX_QUERIES)]

    @model_validator(mode="after")
    def _few_values(self) -> Self:
        if sum(len(c.v) for query in self.root.values() for c in query.properties) > MAX_VALUES:
            raise TooLargeError(f"The batch has over {MAX_VALUES:,} values. Send fewer at a time.")
        return self


class Property(BaseModel):
    id: str


class Extension(BaseModel):
    ids: Annotated[list[str], Field(max_length=MAX_IDS)]
    properties: Annotated[list[Property], Field(max_length=MAX_PROPERTIES)]


Model = TypeVar("Model", bound=BaseModel)


def parse(model: type[Model], field: str, text: str) -> Model:
    """The JSON of a form's field, or an error that says where it is wrong."""
    try:
        return model.model_validate_json(text)
    except ValidationError as invalid:
        first = invalid.errors()[0]
        place = ".".join(str(step)[:80] for step in (field, *first["loc"]))
        if first["type"] == "too_long":
            most = first["ctx"]["max_length"]
            raise TooLargeError(f"{place} is too long. Send at most {most:,} at a time.") from None
        raise InputError(f"{place}: {first['msg'].removeprefix('Value error, ')}.") from None
