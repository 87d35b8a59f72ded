"""Find the attributes that name entities, and give each entity its best name."""

import re
from collections.abc import Sequence
from urllib.parse import unquote

import numpy as np
import polars as pl

from kgres.kb.given_names import SAMPLE, guessed_parts
from kgres.kb.iri_words import iri_words
from kgres.kb.model import KnowledgeBase, once_per_kb
from kgres.kb.titles import PARTS, Kind, kinds_among

# A "title" with a handful of values for thousands of entities holds Mr and Dr, and such a
# "stage name" holds the rounds of a cup.
MIN_VARIETY = 0.02
# In a short list, only the values show it.
_HONORIFIC = r"(?i)^(?:mrs?|m[sx]?|miss|dr|prof|sir|rev|herr|frau|mme|mlle|sra?|dhr|mevr)\.?$"
# An attribute that is not plainly called a name must behave like one.
NEARLY_UNIQUE = 0.7
MAX_VALUES_EACH = 1.2
MAX_NAME_CHARS = 100
MIN_TEXT_SHARE = 0.9

# A list that has no column of names often calls that column after what it lists. Such a title
# counts so many times, which lifts "Firma" above an equally varied "Ort".
_LISTED = {
    *("company", "firm", "business", "organisation", "organization", "institution", "customer"),
    *("client", "supplier", "vendor", "product", "person", "firma", "unternehmen", "kunde"),
    *("lieferant", "produkt", "société", "entreprise", "fournisseur", "produit", "empresa"),
    *("cliente", "proveedor", "producto", "azienda", "bedrijf", "klant"),
}
LISTED_WEIGHT = 1.5


def name_entities(
    iris: pl.Series,
    predicates: tuple[str, ...],
    attributes: pl.DataFrame,
    stated: Sequence[int] = (),
) -> tuple[pl.Series, tuple[int, ...]]:
    """Each entity's name, and the label-like predicates, best first. `stated` ones come first."""
    kinds = kinds_among({at: predicates[at] for at in attributes["predicate"].unique()})
    labelling = [at for at, kind in kinds.items() if kind != Kind.OTHER]
    labels = attributes.filter(pl.col("predicate").is_in(labelling))
    chosen = _label_like(labels, predicates, kinds, len(iris))
    if all(kinds[at] >= Kind.QUALIFIED for at in chosen):
        parts = guessed_parts(predicates, attributes, kinds)
        better = {at for at in chosen if kinds[at] != Kind.ALIAS}
        better = better or set(_name_like(attributes, predicates, len(iris), bool(parts)))
        guessed = parts if better <= set(parts) and parts else sorted(better - set(chosen))
        chosen, labels = list(dict.fromkeys([*guessed, *chosen])), attributes
    if stated:
        chosen, labels = list(dict.fromkeys([*stated, *chosen])), attributes
    kinds = _kinds_of(chosen, predicates, attributes)
    return _best_names(iris, kinds, labels, chosen), tuple(dict.fromkeys(chosen))


def names_like(iris: pl.Series, attributes: pl.DataFrame, like: KnowledgeBase) -> pl.Series:
    """The names that `like` would give these entities, whose attributes have its predicates."""
    return _best_names(iris, kinds_of_names(like), attributes, like.name_predicates)


@once_per_kb
def kinds_of_names(kb: KnowledgeBase) -> dict[int, Kind]:
    """What each of the KB's name predicates holds, by its title, the others and its values."""
    return _kinds_of(kb.name_predicates, kb.predicates, kb.attributes)


def _kinds_of(
    chosen: Sequence[int], predicates: Sequence[str], attributes: pl.DataFrame
) -> dict[int, Kind]:
    kinds = kinds_among({at: predicates[at] for at in chosen})
    if len(kinds) > 1 and min(kinds.values()) >= Kind.QUALIFIED:
        kinds |= zip(guessed_parts(predicates, attributes, kinds), PARTS, strict=False)
    return kinds


def name_parts(kb: KnowledgeBase) -> set[int]:
    """The predicates that hold only a given or a family name."""
    return {at for at, kind in kinds_of_names(kb).items() if kind in PARTS}


def _best_names(
    iris: pl.Series, kinds: dict[int, Kind], labels: pl.DataFrame, chosen: Sequence[int]
) -> pl.Series:
    """Each entity's name, from the first of the `chosen` predicates that it has."""
    predicate, language = pl.col("predicate"), pl.col("language")
    english = (language == "") | language.str.contains("^en(?:-|$)")
    # Wikidata tags a label as "mul" where it holds for all languages that have none of their own.
    foreign = ~english, ~language.str.contains("^(?:mul|und|zxx)(?:-|$)")
    rank = predicate.replace_strict(chosen, range(len(chosen)), return_dtype=pl.Int32)
    labels = labels.filter(predicate.is_in(chosen)).sort("entity", rank, *foreign, "value")
    best = labels.unique("entity", keep="first")
    name = pl.col("value")
    if given := [at for at in chosen if kinds[at] == Kind.GIVEN]:
        family = labels.filter(predicate.is_in([at for at in chosen if kinds[at] == Kind.FAMILY]))
        family = family.unique(["entity", "predicate"], keep="first", maintain_order=True)
        family = family.group_by("entity").agg(name.unique(maintain_order=True).str.join(" "))
        best = best.join(family, "entity", "left", suffix="_family")
        further = pl.when(predicate.is_in(given)).then("value_family")
        name = pl.concat_str(name, further, separator=" ", ignore_nulls=True)
    found = best.select(name.str.replace_all(r"\s{2,}|[^\S ]", " ").str.strip_chars()).to_series()
    names = iri_words(iris) if len(found) < len(iris) else iris.clone()
    return names.scatter(best["entity"], found)


def _label_like(
    labels: pl.DataFrame, predicates: Sequence[str], kinds: dict[int, Kind], size: int
) -> list[int]:
    """Of the predicates that are called names, those that name their own subject."""
    usage = {row["predicate"]: row for row in _usage(labels).iter_rows(named=True)}
    subjects = labels.select("predicate", "entity").partition_by("predicate", as_dict=True)
    named, chosen = np.zeros(size, bool), []
    # People go by their first name sooner than by all their given names.
    place = {at: use["length"] * (kinds[at] == Kind.GIVEN) for at, use in usage.items()}
    # Several family names stand in the order of their titles, but for the mother's.
    for at in (at for at in usage if kinds[at] == Kind.FAMILY):
        place[at] = at + len(predicates) * ("matern" in predicates[at].lower())
    for at in sorted(usage, key=lambda at: (kinds[at], place[at], -usage[at]["distinct"], at)):
        use, entities = usage[at], subjects[at,]["entity"].to_numpy()
        if kinds[at] == Kind.QUALIFIED:
            # "productName" names a product, but "directorName" does not name a film.
            distinct = use["variety"] / use["values_each"] >= NEARLY_UNIQUE
            if not distinct or named[entities].mean() > 0.5:
                continue
        elif kinds[at] in (Kind.TITLE, Kind.ALIAS) and (
            use["variety"] < MIN_VARIETY or use["honorific"] > 0.5
        ):
            continue
        chosen.append(at)
        named[entities] = True
    return chosen


def _name_like(
    attributes: pl.DataFrame, predicates: Sequence[str], size: int, wordy: bool
) -> list[int]:
    """The attribute, if any, that most entities have and that is short, textual and unique.

    If it must be `wordy`, an address will not do.
    """
    fitting = _usage(attributes).filter(
        pl.col("entities") > size / 2,
        pl.col("variety") >= NEARLY_UNIQUE,
        pl.col("values_each") <= MAX_VALUES_EACH,
        pl.col("length") <= MAX_NAME_CHARS,
        pl.col("text") >= MIN_TEXT_SHARE,
        pl.col("wordy") >= wordy / 2,
    )
    titles = (unquote(re.split("[/#]", iri)[-1]).lower() for iri in predicates)
    listed = pl.col("predicate").is_in([at for at, title in enumerate(titles) if title in _LISTED])
    score = pl.col("distinct") * pl.col("wordy") * pl.when(listed).then(LISTED_WEIGHT).otherwise(1)
    return fitting.sort(-score, "predicate")["predicate"].head(1).to_list()


def _usage(attributes: pl.DataFrame) -> pl.DataFrame:
    value = pl.col("value")
    text = value.str.contains(r"\p{L}{2}") & ~value.str.contains(r"^\S*(?:[0-9@]|://)\S*$")
    return (
        attributes.with_columns(
            text=text, wordy=text & ~value.str.contains("[0-9]"), length=value.str.len_chars()
        )
        .group_by("predicate")
        .agg(
            pl.col("text", "wordy").mean(),
            pl.col("length").median(),
            honorific=value.head(SAMPLE).str.contains(_HONORIFIC).mean(),
            entities=pl.col("entity").n_unique(),
            distinct=value.n_unique(),
            values_each=pl.len() / pl.struct("entity", "language").n_unique(),
        )
        .with_columns(variety=pl.col("distinct") / pl.col("entities"))
    )
