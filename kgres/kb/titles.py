"""What the title of a column or a property says that it holds."""

import re
from enum import IntEnum
from itertools import combinations
from urllib.parse import unquote

from kgres.kb.vocabulary import LABEL, SKOS, local_name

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


def kinds_among(predicates: dict[int, str]) -> dict[int, Kind]:
    """Beside a column `title`, the nested column `authors.name` names something else."""
    kinds = {at: kind_of(predicate) for at, predicate in predicates.items()}
    local = {at: re.split("[/#]", predicate)[-1].lower() for at, predicate in predicates.items()}
    given, family = (
        [at for at in kinds if local[at] in half or kinds[at] == kind]
        for half, kind in zip(_HALVES, PARTS, strict=True)
    )
    if given and not family:  # As in "apellido_paterno" and "apellido_materno".
        family = [at for at in kinds if part_in_title(predicates[at])[0] == Kind.FAMILY]
    if given and family:
        kinds |= dict.fromkeys(given, Kind.GIVEN) | dict.fromkeys(family, Kind.FAMILY)
    naming = {at for at, kind in kinds.items() if kind < Kind.QUALIFIED}
    nested = {at for at in naming if _NESTED.search(predicates[at])}
    return kinds | dict.fromkeys(nested if nested < naming else (), Kind.QUALIFIED)


def part_in_title(predicate: str) -> tuple[Kind, list[str]]:
    """The part of a name that a title mentions, if any, and the title's other words."""
    words = words_of(re.sub("([0-9]+)", r" \1 ", local_name(predicate)))
    for start, stop in combinations(range(len(words) + 1), 2):
        if (part := "".join(words[start:stop])) in _GIVEN | _FAMILY:
            return Kind.GIVEN if part in _GIVEN else Kind.FAMILY, words[:start] + words[stop:]
    return Kind.OTHER, words
