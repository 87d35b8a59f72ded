"""The bodies of /api/v1. Fields may be added; none may be taken away or changed."""

from typing import Literal

from pydantic import BaseModel, Field

from crowd_ui.accounts import MAX_NAME

Verdict = Literal["same", "different", "unsure", "undo"]


class Problem(BaseModel):
    detail: str = Field(description="What is wrong, for a person to read.")


class Health(BaseModel):
    status: Literal["ok"]


class NewWorker(BaseModel):
    name: str = Field(min_length=1, max_length=MAX_NAME)


class Token(BaseModel):
    token: str = Field(description="The worker's Bearer token. It cannot be shown again.")


class Attribute(BaseModel):
    property: str
    values: list[str]


class Neighbour(BaseModel):
    iri: str
    name: str
    property: str
    inverse: bool = Field(description="The neighbour is the statement's subject.")


class Entity(BaseModel):
    iri: str
    name: str
    classes: list[str]
    source: str = Field(description="Its source or its table; empty if its KB has only one.")
    attributes: list[Attribute]
    neighbours: list[Neighbour]


class Question(BaseModel):
    left: Entity
    right: Entity


class Answer(BaseModel):
    left: str = Field(description="An IRI of the left KB.")
    right: str = Field(description="An IRI of the right KB.")
    answer: Verdict = Field(description="`undo` withdraws the caller's answer on this pair.")


class Undo(BaseModel):
    left: str = Field("", description="With `right`: the pair whose action is meant.")
    right: str = ""
    answer: Literal["same", "different", "unsure"] | None = Field(
        None, description="Undo only if this is the caller's answer on the pair, so only once."
    )


class Said(BaseModel):
    left: str
    right: str = Field(description='One of the two is empty for "has no match".')
    answer: str


class Undone(BaseModel):
    withdrawn: list[Said] = Field(description="Empty if there was nothing to undo.")
    restored: list[Said] = Field(description="What those had replaced, and now stands again.")


class Status(BaseModel):
    links: int
    estimated_precision: float | None = Field(description="Null when there are no links.")
    estimated_missed: float
    missed_interval: list[int] = Field(
        min_length=2,
        max_length=2,
        description="Meant to hold the number of matches that are not linked, 9 times in 10.",
    )
    answers: int = Field(description="Those that stand. Always current.")
    questions: int = Field(
        description="Pairs that have an answer; those of one screen count once. Always current."
    )
    budget: int | None
    resolving: bool = Field(description="The links and estimates lack the latest changes.")
