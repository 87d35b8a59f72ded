"""Things about an entity that are not the entity: its pages, statements, labels and ids."""

import re

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.kb import vocabulary as v
from kgres.kb.model import KnowledgeBase, once_per_kb
from kgres.kb.titles import Kind, kind_of, words_of

_WIKIBASE = "http://wikiba.se/ontology#"
_CLASSES = (
    v.OBO_IN_OWL,
    v.SKOS_XL + "Label",
    *(_WIKIBASE + name for name in ("Statement", "BestRank", "Reference", "Dump")),
    *(_WIKIBASE + name + "Value" for name in ("Time", "Quantity", "Globecoordinate")),
)
_WIKIBASE_NODE = r"/entity/statement/|wikidata\.org/(?:value|reference)/"
_WIKI_PAGE = r"/wiki/|Special:EntityData"
_ABOUT = "^(about|primary topic)$"
_NAMING = (Kind.STANDARD, Kind.NAME, Kind.TITLE)
# What these lead to is an id, a page or a picture of the subject.
_CITING = (
    "^(same as|exact match|close match|see also|is primary topic of|was derived from)$"
    r"|\b(page|homepage|website|url|external link|depiction|thumbnail|image|photo)\b"
    "(?! wiki| redirects| disambiguates)"
)
# What these lead to holds the subject's own coordinates or address.
_LOCATING = r"^(has )?(default |postal )?(location|geo|geometry|position|coordinates|address)$"
_REPLACED = "^(is replaced by|superseded by|iao 0100001)$"
_FILE = r"(?i)\.(jpe?g|png|gif|svg|tiff?|pdf)$"


def described(kb: KnowledgeBase) -> Bools:
    """Which entities the KB says something of. It only mentions the others."""
    found = np.zeros(len(kb), bool)
    for subjects in (kb.attributes["entity"], kb.relationships["subject"], kb.types["entity"]):
        found[subjects.to_numpy()] = True
    return found


@once_per_kb
def auxiliary(kb: KnowledgeBase) -> Bools:
    """Which nodes only tell of another entity. They are evidence, and are never linked."""
    iris, edges = kb.entities["iri"], kb.relationships
    found: Bools = np.array(iris.str.contains(_WIKIBASE_NODE) | iris.str.starts_with(v.OBO_IN_OWL))
    found |= kb.members([iri for iri in kb.classes if iri.startswith(_CLASSES)])
    subject, predicate, target = (column.to_numpy() for column in edges)
    if (mentioned := ~described(kb)).any():
        found |= mentioned & iris.str.contains(_FILE).to_numpy()
    if edges.is_empty():
        return found | _replaced(kb, subject)
    words = [" ".join(words_of(iri.rsplit("/")[-1].rsplit("#")[-1])) for iri in kb.predicates]

    def stating(pattern: str) -> Bools:
        fitting: Bools = np.array([bool(re.search(pattern, said)) for said in words], bool)
        return fitting.take(predicate)

    pages = subject[stating(_ABOUT)]
    found[pages[iris.gather(pages).str.contains(_WIKI_PAGE).to_numpy()]] = True
    found[target[stating(_CITING) & mentioned[target]]] = True
    found[target[naming_relationships(kb)[predicate]]] = True
    # A place with a name, or one that several entities share, is an entity of its own.
    holders = np.zeros(len(kb), bool)
    holders[target[stating(_LOCATING)]] = True
    if holders.any():
        naming = [at for at, iri in enumerate(kb.predicates) if kind_of(iri) in _NAMING]
        holders[kb.attributes.filter(pl.col("predicate").is_in(naming))["entity"]] = False
        found |= holders & ~mentioned & (np.bincount(target, minlength=len(kb)) == 1)
    return found | _replaced(kb, subject[stating(_REPLACED)])


def _replaced(kb: KnowledgeBase, with_successor: Ints) -> Bools:
    """The deprecated entities that name a successor, or whose name a live one has."""
    flags = [at for at, iri in enumerate(kb.predicates) if iri == v.OWL + "deprecated"]
    found = kb.members([v.OWL + "DeprecatedClass"])
    if flags:
        stated = kb.attributes.filter(pl.col("predicate").is_in(flags))
        found[stated.filter(pl.col("value").str.contains("^(?i:true|1)$"))["entity"]] = True
    if found.any():
        names = kb.entities["name"].str.to_lowercase().str.replace(r"^obsolete[ _:]+", "")
        replaced = names.is_in(names.filter(~found).implode()).to_numpy().copy()
        replaced[with_successor] = True
        found &= replaced
    return found


def naming_relationships(kb: KnowledgeBase) -> Bools:
    """Per predicate: does it lead to label resources, as `hasSynonym` or SKOS-XL's do?

    A label belongs to one entity and holds a text. That keeps a musician's record `label` out.
    """
    texts = np.bincount(kb.attributes["entity"], minlength=len(kb)) > 0
    target = kb.relationships["object"].to_numpy()
    private = (np.bincount(target, minlength=len(kb)) == 1)[target] & texts[target]
    shares = kb.relationships.select("predicate", private=pl.Series(private)).group_by("predicate")
    found = np.zeros(len(kb.predicates), bool)
    for predicate, share in shares.mean().iter_rows():
        iri = kb.predicates[predicate]
        found[predicate] = share > 0.9 and (is_synonym(iri) or kind_of(iri) in _NAMING)
    return found


def is_synonym(predicate: str) -> bool:
    return kind_of(predicate) == Kind.ALIAS
