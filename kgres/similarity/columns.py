"""What each column or property of a KB was taken to hold, for a person to check."""

from weakref import WeakKeyDictionary

import polars as pl

from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import all_titles, find_titles, is_row, title_of
from kgres.similarity.places import coordinate_axis
from kgres.similarity.values import read_values

# A column is judged by so many of its values, of which this share must be of one kind.
SAMPLE, MOSTLY = 100, 0.6
# A graph may have thousands of properties. These are the commonest.
MAX_PROPERTIES = 100

# Short words with a digit among them, such as a model number; or a long whole number.
_CODE = r"^(?:\p{L}{0,4}[-_./ ]?[0-9][-_./ ]?)+\p{L}{0,4}$"
_known: WeakKeyDictionary[KnowledgeBase, dict[str, str]] = WeakKeyDictionary()


def column_kinds(kb: KnowledgeBase) -> dict[str, str]:
    """By title or IRI: id, name, date, place, key, number, text, entities, ignored or empty.

    A column of ids that is compared too has both, as in "id, name". A table's keep their order.
    """
    if kb not in _known:
        titles, kinds = all_titles(kb), _kinds(kb)
        if kb.tables and not (~is_row(kb))[kb.relationships["subject"].to_numpy()].any():
            kinds = {title: kind for title, kind in kinds.items() if "://" not in title}
        kinds |= {title_of(kb.base, iri): "ignored" for iri in kb.ignored}
        for title in kb.id_columns:
            kinds[title] = ", ".join(filter(None, ["id", kinds.get(title)]))
        for key in kb.foreign_keys:
            kinds |= {title: "id" for title in key.target_columns if title not in kinds}
            kinds |= {title: "entities" for title in key.columns if title not in kinds}
        for title in titles[: len({title for table in kb.tables for title in table.titles})]:
            if not find_titles(list(kinds), title.removesuffix("_2")):
                kinds[title] = "empty"
        _known[kb] = {title: kinds[title] for title in titles if title in kinds}
    return _known[kb]


def _kinds(kb: KnowledgeBase) -> dict[str, str]:
    stated = pl.concat(table.select("predicate") for table in (kb.attributes, kb.relationships))
    uses = stated.group_by("predicate").len().sort("len", "predicate", descending=[True, False])
    common = [*kb.name_predicates, *uses["predicate"].head(MAX_PROPERTIES)]
    values = (
        kb.attributes.filter(pl.col("predicate").is_in(common))
        .select("predicate", "value")
        .filter((pl.int_range(pl.len()) % (pl.len() // SAMPLE + 1) == 0).over("predicate"))
    )
    value, bare = pl.col("value"), pl.col("value").str.contains("^[0-9]+$")
    length = value.str.len_bytes()
    long_number = bare & (length >= 5) & (length == length.median())
    coded = (
        pl.col("identifier").is_not_null() | value.str.contains(_CODE) & pl.col("number").is_null()
    )
    shares = (
        values.hstack(read_values(values["value"]))
        .group_by("predicate")
        .agg(
            place=pl.col("latitude").is_not_null().mean(),
            date=pl.col("date").is_not_null().mean(),
            key=(coded | long_number).mean() * (2 * value.n_unique() > pl.len()),
            number=pl.col("number").is_not_null().mean(),
        )
    )
    kinds = dict.fromkeys(common, "entities")
    for row in shares.iter_rows(named=True):
        at = row.pop("predicate")
        kinds[at] = next((kind for kind, share in row.items() if share > MOSTLY), "text")
    axes = {at: axis for at in kinds if (axis := coordinate_axis(kb.predicates[at]))}
    if len(set(axes.values())) == 2:
        kinds |= dict.fromkeys(axes, "place")
    # Last, since a column of one title may be the name in one table and mere text in another.
    found = [*kinds.items(), *((at, "name") for at in kb.name_predicates)]
    return {title_of(kb.base, kb.predicates[at]): kind for at, kind in found}
