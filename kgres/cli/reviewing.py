"""`--doubtful` on link and dedupe: the pairs that are left for review."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from kgres.cli.options import check_table
from kgres.errors import InputError
from kgres.project.overwriting import check_output
from kgres.wording import counted

if TYPE_CHECKING:
    from kgres.project.deciding.decision import Decision


def check_doubtful(sheet: str | None, output: str | None, *inputs: object) -> None:
    """Refuse a name for the sheet that is no table's, or under which something would be lost."""
    if sheet is None:
        return
    check_table(sheet)
    check_output(sheet, *inputs, option="--doubtful")
    if Path(sheet or "-").resolve() == Path(output or "-").resolve():
        raise InputError("The result and the sheet would go to one place. Give each a file.")


def left_for_review(decision: Decision, sheet: str | None) -> list[str]:
    """Write the sheet, if one is named. Gives what the summary says of its pairs."""
    from kgres.project.linking.doubtful import doubtful_keys

    keys = doubtful_keys(decision)
    if sheet is not None:
        from kgres.formats.tables import write_table
        from kgres.project.reviewing.views import review_table

        write_table(review_table(decision.task, decision.result, keys), sheet)
    if not len(keys):
        return ["Left for review: 0 pairs"]
    way = (
        "Add --doubtful review.csv to get a sheet to fill in, and give that as --seeds."
        if sheet is None
        else f"In {sheet}, write same or different under 'answer', and add that file as --seeds."
    )
    return [
        f"Left for review: {counted(len(keys), 'pair')} that may be the same, not linked. {way}"
    ]
