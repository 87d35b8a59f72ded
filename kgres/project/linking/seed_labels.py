"""Notice seeds that were written for another version of a table, whose ids have since moved."""

import polars as pl

from kgres.errors import InputError
from kgres.formats.pair_tables import LABELS
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import is_row, known_as


def check_labels(name: str, seeds: pl.DataFrame, kbs: tuple[KnowledgeBase, KnowledgeBase]) -> None:
    """Refuse seeds whose label is no longer that of the row with their id, but another row's.

    A row that was only renamed keeps its seed. Either label may be either side's, since the seeds
    may have been turned.
    """
    if not {*LABELS} <= {*seeds.columns}:
        return
    labels = [seeds[label].fill_null("") for label in LABELS]
    for end, kb in zip(("left", "right"), kbs, strict=True):
        ids, names = kb.ids(seeds[end]), kb.entities["name"]
        own, known = names.gather(ids.clip(0)), names.filter(names != "").implode()
        unlike = (own != labels[0]) & (own != labels[1]) & pl.Series((ids >= 0) & is_row(kb)[ids])
        for label in labels:
            if len(moved := (unlike & label.is_in(known)).arg_true()):
                at = moved[0]
                raise InputError(
                    f"{name} is about another version of the data: it calls the id "
                    f"{known_as(kb, seeds[end][at])!r} {label[at][:80]!r}, which is now "
                    f"{own[at][:80]!r}. Leave out --seeds. A project keeps its seeds and answers "
                    "with their rows through `kgres update`."
                )
