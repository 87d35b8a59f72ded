"""Find the attributes that name entities, and give each entity its best name."""

import re
from collections.abc import Sequence
from enum import IntEnum
from itertools import combinations, permutations
from urllib.parse import unquote

import numpy as np
import polars as pl

from kgres.kb.given_names import GIVEN_NAMES
from kgres.kb.iri_words import iri_words
from kgres.kb.model import KnowledgeBase
from kgres.kb.vocabulary import LABEL, SKOS, local_name

# A "title" with a handful of values for thousands of entities holds Mr and Dr, and such a
# "stage name" holds the rounds of a cup.
MIN_VARIETY = 0.02
# In a short list, the length of Mr and Frau shows it.
HONORIFIC_CHARS = 4
# An attribute that is not plainly called a name must behave like one.
NEARLY_UNIQUE = 0.7
MAX_VALUES_EACH = 1.2
MAX_NAME_CHARS = 100
MIN_TEXT_SHARE = 0.9
# A column holds given names if this share of its first so many values are common ones.
KNOWN_GIVEN, SAMPLE = 0.25, 2_000

_NAMES = {
    *("name", "names", "label", "labels", "preflabel", "fullname", "displayname", "heading"),
    *("appellation", "nom", "libellé", "libelle", "nombre", "etiqueta", "nome", "naam", "namn"),
    *("navn", "nimi", "nazwa", "název", "név", "bezeichnung", "benennung", "имя", "название"),
    *("наименование", "назва", "όνομα", "اسم", "שם", "名称", "名稱", "名字", "姓名", "名前"),
    *("氏名", "이름"),
}
_TITLES = {
    *("title", "headline", "titre", "intitulé", "titel", "título", "titulo", "titolo", "tytuł"),
    *("otsikko", "заглавие", "заголовок", "عنوان", "标题", "標題", "题名", "タイトル", "제목"),
}
_ALIASES = {"alias", "aliases", "nick", "nickname", "synonym", "synonyms", "aka", "acronym"}
_ALIASES |= {"acronyms", "abbreviation", "abbrev", "abbr"}
_VARIANTS = {
    *("alt", "alternate", "alternative", "other", "hidden", "variant", "birth", "official"),
    *("original", "short", "long", "native", "common", "former", "legal", "nick", "stage", "sort"),
}
_NEUTRAL = {"has", "pref", "preferred", "primary", "main", "full", "display", "canonical"}
_GIVEN = {
    *("firstname", "givenname", "forename", "fname", "firstnames", "givennames", "forenames"),
    *("christianname", "vorname", "prénom", "prenom", "voornaam", "förnamn", "fornavn", "imię"),
}
_FAMILY = {
    *("lastname", "familyname", "surname", "lname", "nachname", "familienname", "apellido"),
    *("apellidos", "cognome", "sobrenome", "achternaam", "efternamn", "efternavn", "nazwisko"),
}
# A list that has no column of names often calls that column after what it lists. Such a title
# counts so many times, which lifts "Firma" above an equally varied "Ort".
_LISTED = {
    *("company", "firm", "business", "organisation", "organization", "institution", "customer"),
    *("client", "supplier", "vendor", "product", "person", "firma", "unternehmen", "kunde"),
    *("lieferant", "produkt", "société", "entreprise", "fournisseur", "produit", "empresa"),
    *("cliente", "proveedor", "producto", "azienda", "bedrijf", "klant"),
}
LISTED_WEIGHT = 1.5
# Where a table has one of each, these are the parts of a name too.
_HALVES = {"first", "given"}, {"last", "family"}
# A column of a nested object, other than a part of the row's own name.
_NESTED = re.compile(r"column/(?:[^/]*/)?(?!(?i:names?)\.)[^/]*\.[^/]*$")


class Kind(IntEnum):
    """What a predicate's own name says that it holds. The lower, the better a name."""

    STANDARD = 0
    NAME = 1
    GIVEN = 2
    FAMILY = 3
    TITLE = 4
    QUALIFIED = 5
    ALIAS = 6
    OTHER = 7


PARTS = Kind.GIVEN, Kind.FAMILY


def words_of(name: str) -> list[str]:
    """The lower-case words of a column's name or a local name, in camel case or any other."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def kind_of(predicate: str) -> Kind:
    if predicate in (LABEL, SKOS + "prefLabel"):
        return Kind.STANDARD
    *outer, local = re.split(r"[/#:.]", predicate)
    words = words_of(unquote(local))
    if predicate.endswith(f".{local}") and outer[-1].lower() in ("name", "names"):
        words = words if words[-1:] == ["name"] else ["name", *words]  # The nested name.first.
    if not words:
        return Kind.OTHER
    # CIDOC CRM and its extensions number their properties, as in "P102_has_title".
    *before, last = words
    qualifiers = [w for w in before if w not in _NEUTRAL and not re.fullmatch(r"[a-z]\d+", w)]
    joined = "".join(qualifiers) + last
    spellings = {joined}
    if (whole := "".join(words)).startswith("name"):  # As in nameFirst and name_surname.
        spellings |= {part := whole.removeprefix("name"), part + "name"}
    if spellings & (_GIVEN | _FAMILY):
        return Kind.GIVEN if spellings & _GIVEN else Kind.FAMILY
    if last in _ALIASES or last in _NAMES | _TITLES and _VARIANTS.intersection(qualifiers):
        return Kind.ALIAS
    if last in _NAMES | _TITLES:
        return Kind.QUALIFIED if qualifiers else Kind.NAME if last in _NAMES else Kind.TITLE
    if words[0] in _NAMES and _VARIANTS.intersection(words[1:]):
        return Kind.ALIAS
    # As in "name_en" and "nom du produit".
    return Kind.QUALIFIED if words[0] in _NAMES | _TITLES else Kind.OTHER


def name_entities(
    iris: pl.Series,
    predicates: tuple[str, ...],
    attributes: pl.DataFrame,
    stated: Sequence[int] = (),
) -> tuple[pl.Series, tuple[int, ...]]:
    """Each entity's name, and the label-like predicates, best first. `stated` ones come first."""
    kinds = _kinds({at: predicates[at] for at in attributes["predicate"].unique()})
    labelling = [at for at, kind in kinds.items() if kind != Kind.OTHER]
    labels = attributes.filter(pl.col("predicate").is_in(labelling))
    chosen = _label_like(labels, predicates, kinds, len(iris))
    if all(kinds[at] >= Kind.QUALIFIED for at in chosen):
        parts = _guessed_parts(predicates, attributes, kinds)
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


def kinds_of_names(kb: KnowledgeBase) -> dict[int, Kind]:
    """What each of the KB's name predicates holds, by its title, the others and its values."""
    return _kinds_of(kb.name_predicates, kb.predicates, kb.attributes)


def _kinds_of(
    chosen: Sequence[int], predicates: Sequence[str], attributes: pl.DataFrame
) -> dict[int, Kind]:
    kinds = _kinds({at: predicates[at] for at in chosen})
    if len(kinds) > 1 and min(kinds.values()) >= Kind.QUALIFIED:
        kinds |= zip(_guessed_parts(predicates, attributes, kinds), PARTS, strict=False)
    return kinds


def _guessed_parts(
    predicates: Sequence[str], attributes: pl.DataFrame, kinds: dict[int, Kind]
) -> list[int]:
    """Among the predicates of `kinds`: a given and a family name that are not plainly called so.

    Their titles may say whose they are, as "donor_surname" does. Or they are in an unknown
    language; then the values show the given name, and the most varied other word is the family's.
    """
    value, titled, whose = pl.col("value").head(SAMPLE), {}, {}
    usage = (
        attributes.filter(
            pl.col("predicate").is_in([at for at in kinds if kinds[at] != Kind.ALIAS])
        )
        .group_by("predicate")
        .agg(
            known=value.str.to_lowercase().is_in(GIVEN_NAMES).mean(),
            word=value.str.contains(r"^[\p{L}\p{M}'’-]+$").mean(),
            distinct=value.n_unique(),
        )
        .sort(-pl.col("distinct").cast(int), "predicate")
    )
    for at in usage["predicate"]:
        titled[at], whose[at] = _part_in_title(predicates[at])
    for one, other in permutations(titled, 2):
        if (titled[one], titled[other]) == PARTS and whose[one] == whose[other]:
            return [one, other]
    words = usage.filter(pl.col("word") > 0.5)
    given = words.filter(pl.col("known") >= KNOWN_GIVEN, pl.col("known") == pl.col("known").max())
    family = words.filter(pl.col("known") < KNOWN_GIVEN)
    return [given[0, 0], family[0, 0]] if given.height and family.height else []


def _part_in_title(predicate: str) -> tuple[Kind, list[str]]:
    """The part of a name that a title mentions, if any, and the title's other words."""
    words = words_of(re.sub("([0-9]+)", r" \1 ", local_name(predicate)))
    for start, stop in combinations(range(len(words) + 1), 2):
        if (part := "".join(words[start:stop])) in _GIVEN | _FAMILY:
            return Kind.GIVEN if part in _GIVEN else Kind.FAMILY, words[:start] + words[stop:]
    return Kind.OTHER, words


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


def _kinds(predicates: dict[int, str]) -> dict[int, Kind]:
    """Beside a column `title`, the nested column `authors.name` names something else."""
    kinds = {at: kind_of(predicate) for at, predicate in predicates.items()}
    local = {at: re.split("[/#]", predicate)[-1].lower() for at, predicate in predicates.items()}
    given, family = (
        [at for at in kinds if local[at] in half or kinds[at] == kind]
        for half, kind in zip(_HALVES, PARTS, strict=True)
    )
    if given and not family:  # As in "apellido_paterno" and "apellido_materno".
        family = [at for at in kinds if _part_in_title(predicates[at])[0] == Kind.FAMILY]
    if given and family:
        kinds |= dict.fromkeys(given, Kind.GIVEN) | dict.fromkeys(family, Kind.FAMILY)
    naming = {at for at, kind in kinds.items() if kind < Kind.QUALIFIED}
    nested = {at for at in naming if _NESTED.search(predicates[at])}
    return kinds | dict.fromkeys(nested if nested < naming else (), Kind.QUALIFIED)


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
        elif kinds[at] in (Kind.TITLE, Kind.ALIAS):
            honorific = kinds[at] == Kind.TITLE and use["length"] <= HONORIFIC_CHARS
            if honorific or use["variety"] < MIN_VARIETY:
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
            entities=pl.col("entity").n_unique(),
            distinct=value.n_unique(),
            values_each=pl.len() / pl.struct("entity", "language").n_unique(),
        )
        .with_columns(variety=pl.col("distinct") / pl.col("entities"))
    )
