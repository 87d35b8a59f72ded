"""The answer among the form fields of Mechanical Turk's batch results.

A form is the requester's own, so only the names of its fields say what they mean. "same" and
"different" mean the same everywhere. "yes" and "no" count only where the question is plainly
whether the two are the same. Whatever is not certain refuses the file.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from kgres.errors import InputError
from kgres.formats.answer_words import ANSWER_WORDS, REPLIES, as_answers, plain_words
from kgres.kb.titles import words_of

_SAME = re.compile(r"same|match(es|ing|ed)?|duplicates?|dupe?|identical|equal|equivalent|sameas")
_OPPOSITE = re.compile(
    r"diff\w*|distinct|not?|non\w*|isnt?|arent?|dont|doesnt|(mis|un|no|not)(match|same|equal)\w*"
    r"|unrelated|unsure|wrong|almost|nearly|partly|partial(ly)?"
)
# Words that leave the question to the task.
_NEUTRAL = re.compile(
    r"((answer|choice|label|category|verdict|response|result|decision|option|selection|selected"
    r"|question|radio|vote|judge?ment|rating|value|input|field|group|task|pair|is|are|q|a)s?|\d+)+"
)
_TICKED, _UNTICKED = ["true", "on", "1", "yes", "checked"], ["false", "off", "0", "no"]
_REMEDY = "Add a column 'answer' that holds same, different or unsure."


@dataclass(frozen=True)
class _Question:
    """One field, or one group of radio buttons or checkboxes."""

    fields: list[str]
    words: list[str]
    said: pl.Series
    """Each row's text or ticked option, in plain words."""


def form_answers(name: str, form: pl.DataFrame, titles: pl.Series) -> pl.Series:
    """Each row's answer as text, or null. `form` has `row` and the `Answer.*` columns.

    `titles` holds what the workers were asked, as far as the file says.
    """
    rows, fields = form["row"], _unpacked(name, form)
    asked = [words_of(title) for title in titles.drop_nulls().unique()]
    inverse = any(_has(_OPPOSITE, words) and not _has(_SAME, words) for words in asked)
    questions = [question for question in _questions(fields) if question.said.count()]
    clear = [question for question in questions if _is_clear(question, inverse)]
    # Beside the field "same", "same_colour" is a question of its own.
    clear = [question for question in clear if _is_plain(question.words)] or clear
    if not clear and questions:
        listed = ", ".join(field for question in questions for field in question.fields)
        raise InputError(f"{name}: it is not certain what {listed} says about a pair. {_REMEDY}")
    answers = pl.Series("answer", [None] * len(rows), pl.String)
    for question in clear:
        said = as_answers(question.said).fill_null(question.said)
        if (said != answers).any():
            listed = ", ".join(field for question in clear for field in question.fields)
            raise InputError(
                f"{name}, row {rows.filter(said != answers)[0]}: any of {listed} may hold the "
                f"answer, and they differ. {_REMEDY}"
            )
        answers = answers.fill_null(said)
    for field in fields:
        if (stray := plain_words(field).is_in(_TICKED) & answers.is_null()).any():
            raise InputError(
                f"{name}, row {rows.filter(stray)[0]} has no answer but {field.name}, and it is "
                f"not certain what that says about the pair. {_REMEDY}"
            )
    return answers


def _unpacked(name: str, form: pl.DataFrame) -> pl.DataFrame:
    """The fields, with those that Crowd HTML Elements pack into one column as JSON."""
    packed = [title for title in form.columns if "".join(words_of(title)[1:]) == "taskanswers"]
    fields = form.drop("row", *packed).to_dict()
    for title in packed:
        found: dict[str, list[str | None]] = {}
        for at, (row, text) in enumerate(form.select("row", title).iter_rows()):
            try:
                leaves = list(_leaves("Answer", json.loads(text or "null")))
            except (ValueError, RecursionError):
                raise InputError(f"{name}, row {row}: {title} is not JSON. {_REMEDY}") from None
            for field, value in leaves:
                column = found.get(field) or found.setdefault(field, [None] * form.height)
                column[at] = value if column[at] in (None, value) else f"{column[at]} and {value}"
        fields |= {field: pl.Series(field, values, pl.String) for field, values in found.items()}
    return pl.DataFrame(fields)


def _leaves(path: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(f"{path}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _leaves(path, inner)
    elif value is not None and (text := str(value).strip()):
        yield path, text


def _questions(fields: pl.DataFrame) -> Iterator[_Question]:
    groups: dict[tuple[str, ...], dict[str, str]] = {}
    for field in fields:
        question, option = _split(field.name)
        said = plain_words(field).drop_nulls()
        if said.is_in([*_TICKED, *_UNTICKED, option]).all():
            groups.setdefault(question, {})[field.name] = option
    grouped = set()
    for question, options in groups.items():
        # Without a name of their own, boxes belong together only by naming answers.
        options = options if question else {f: o for f, o in options.items() if o in ANSWER_WORDS}
        if len(options) > 1:
            grouped |= set(options)
            yield _choice(fields, list(question), options)
    for field in fields:
        # A lone box that is not ticked may mean "no", or nothing.
        is_box = field.name.lower().endswith(".on") or _split(field.name)[1] in REPLIES
        if field.name not in grouped:
            said = plain_words(field)
            if is_box:
                said = said.replace(_UNTICKED, "not ticked").replace(_TICKED, "yes")
            words = [word for word in words_of(field.name)[1:] if word != "on"]
            yield _Question([field.name], words, said)


def _split(field: str) -> tuple[tuple[str, ...], str]:
    """The question's words and the option, as in Answer.same.yes and Answer.q1_not_same.on."""
    *before, last = re.sub(r"(?i)\.on$", "", field).split(".")[1:] or [""]
    question, words = words_of(" ".join(before)), words_of(last.replace("'", ""))
    starts = [0] if before else range(len(words))
    start = next((at for at in starts if " ".join(words[at:]) in ANSWER_WORDS), 0)
    if _has(_OPPOSITE, words[:start]):  # "not quite same" does not end in the option "same".
        start = 0
    return (*question, *words[:start]), " ".join(words[start:])


def _choice(fields: pl.DataFrame, words: list[str], options: dict[str, str]) -> _Question:
    # The 1 of a scale from 1 to 5 is no "yes".
    is_scale = any(option.isdigit() and option not in ANSWER_WORDS for option in options.values())
    ticked = (
        pl.when(~plain_words(fields[field]).is_in(_UNTICKED)).then(
            pl.lit(f"option {option}" if is_scale else option)
        )
        for field, option in options.items()
    )
    said = pl.select(pl.concat_str(ticked, separator=" and ", ignore_nulls=True)).to_series()
    return _Question(list(options), words, said.replace("", None))


def _is_clear(question: _Question, inverse: bool) -> bool:
    """Whether it holds the answers. Single values that are none are refused with their row."""
    said, words = question.said.drop_nulls(), question.words
    if _has(re.compile("comments?|feedback|notes?|reason|remarks?"), words):
        return False
    about_sameness = _has(_SAME, words) or _is_plain(words) and not inverse
    if about_sameness and not _has(_OPPOSITE, words):
        return bool(as_answers(said).count()) or _has(_SAME, words)
    verdicts = as_answers(said).is_in(["same", "different"])
    return bool(verdicts.any()) and not said.is_in(REPLIES).any()


def _is_plain(words: list[str]) -> bool:
    return all(_NEUTRAL.fullmatch(word) or _SAME.fullmatch(word) for word in words)


def _has(pattern: re.Pattern[str], words: list[str]) -> bool:
    return any(map(pattern.fullmatch, words))
