"""The answer to each kind of request, as JSON holds it. Nothing here knows HTTP."""

import re
from pathlib import Path

from jinja2 import Template

from kgres import __version__
from kgres.kb.model import KnowledgeBase
from kgres.progress import Progress, silent
from kgres.project.workspace import Workspace
from kgres.reconcile.catalogue import EVERYTHING, Catalogue, Fact, Json
from kgres.reconcile.matching import Lookup
from kgres.reconcile.of_project import ProjectLookup
from kgres.reconcile.queries import MAX_QUERIES, Batch, Extension
from kgres.search.index import entity_index
from kgres.search.meaning import MeaningIndex
from kgres.search.ranking import search
from kgres.similarity.embedding import Embedder

SUGGESTIONS = 10
# The depth to which suggestions can be paged.
MAX_CURSOR = 1_000
DEFAULT_TYPES = 10
PREVIEW_SIZE, PREVIEW_FACTS = {"width": 430, "height": 240}, 200
# It follows the id in a preview's address. Where it is missing, a # in the id has cut it off.
END = "&end"

_WEB, _MADE_UP = "^https?://", r"^https?://[^/]*\.invalid/"
_PREVIEW = Template(Path(__file__).with_name("preview.html").read_text("utf-8"), autoescape=True)


class Service:
    def __init__(
        self,
        kb: KnowledgeBase,
        name: str,
        embedder: Embedder | None = None,
        progress: Progress = silent,
        project: Workspace | None = None,
    ) -> None:
        """With a `project`, whose right KB `kb` is, its matcher finds and scores the candidates."""
        self._kb, self._name, self._catalogue = kb, name, Catalogue(kb)
        named = len(entity_index(kb).names) > 0
        meanings = MeaningIndex(kb, embedder, progress) if embedder and named else None
        self._lookup: Lookup | ProjectLookup
        if project is None:
            self._lookup = Lookup(self._catalogue, meanings)
        else:
            self._lookup = ProjectLookup(project, self._catalogue)

    def manifest(self, server: str, token: str) -> Json:
        url = server + token

        def at(path: str) -> Json:
            return {"service_url": url, "service_path": path}

        types, ids = self._catalogue.types, self._catalogue.ids.filter(self._catalogue.everything)
        # OpenRefine links each matched cell to its view, and such links get passed around.
        view = (
            "{{id}}"
            if ids.str.contains(_WEB).all() and not ids.str.contains(_MADE_UP).any()
            else server + "entity?id={{id}}"
        )
        return {
            "versions": ["0.2"],
            "name": f"{self._name} (kgres)",
            "serviceVersion": __version__,
            "identifierSpace": entity_index(self._kb).namespaces[0],
            "schemaSpace": EVERYTHING,
            "defaultTypes": [types.json(at) for at in types.by_use[:DEFAULT_TYPES]],
            "batchSize": MAX_QUERIES,
            "view": {"url": view},
            "preview": {"url": url + "/preview?entity={{id}}" + END, **PREVIEW_SIZE},
            "suggest": {kind: at(f"/suggest/{kind}") for kind in ("entity", "property", "type")},
            "extend": {"propose_properties": at("/properties"), "property_settings": []},
        }

    def reconcile(self, batch: Batch) -> Json:
        results = self._lookup.offers(list(batch.root.values()))
        return {
            key: {
                "result": [
                    self._catalogue.json(candidate.entity)
                    | {
                        "score": round(100 * candidate.score, 1),
                        "match": candidate.match,
                        "features": [{"id": k, "value": v} for k, v in candidate.features.items()],
                    }
                    for candidate in candidates
                ]
            }
            for key, candidates in zip(batch.root, results, strict=True)
        }

    def suggest(self, kind: str, prefix: str, cursor: int) -> Json:
        catalogue, end = self._catalogue, min(cursor, MAX_CURSOR) + SUGGESTIONS
        if kind == "entity":
            hits = search(self._kb, prefix, end, catalogue.everything)[cursor:]
            entities = [catalogue.json(hit.entity) for hit in hits]
            for entity in entities:
                entity["notable"] = entity.pop("type")
            return {"result": entities}
        terms = catalogue.types if kind == "type" else catalogue.properties
        found = terms.suggest(prefix)[cursor:end]
        return {"result": [terms.json(at) | {"description": terms.iris[at]} for at in found]}

    def preview(self, id: str) -> str | None:
        """A page of HTML, or None for an unknown id."""
        catalogue = self._catalogue
        [entity] = catalogue.entities([id]).tolist()
        if entity < 0:
            return None
        facts, iri = catalogue.facts(entity), self._kb.entities["iri"][entity]
        page: str = _PREVIEW.render(
            entity=catalogue.json(entity),
            link=iri if re.match(_WEB, iri) and not re.match(_MADE_UP, iri) else None,
            facts=[
                (catalogue.properties.names[fact.predicate], fact._replace(text=self._text(fact)))
                for fact in facts[:PREVIEW_FACTS]
            ],
            more=len(facts) - PREVIEW_FACTS,
        )
        return page

    def only_id(self, start: str) -> str | None:
        """The id that starts so, if just one does."""
        found = self._catalogue.ids.filter(self._catalogue.ids.str.starts_with(start))
        return found[0] if len(found) == 1 else None

    def propose(self, type: str, limit: int | None) -> Json:
        found = self._catalogue.proposals(type or EVERYTHING)[:limit]
        properties = [self._catalogue.properties.json(at) for at in found]
        return {"type": type, "properties": properties} | ({"limit": limit} if limit else {})

    def extend(self, request: Extension) -> Json:
        """An unknown id has no values: it may be of an earlier version of the KB."""
        catalogue, terms = self._catalogue, self._catalogue.properties
        wanted = {property.id: terms.find(property.id) for property in request.properties}
        rows = {}
        for id, entity in zip(request.ids, catalogue.entities(request.ids).tolist(), strict=True):
            facts = catalogue.facts(entity) if entity >= 0 else []
            rows[id] = {
                pid: [self._cell(fact) for fact in facts if fact.predicate in predicates]
                for pid, predicates in wanted.items()
            }
        meta = [{"id": p.id, "name": terms.names[wanted[p.id][0]]} for p in request.properties]
        return {"meta": meta, "rows": rows}

    def _cell(self, fact: Fact) -> Json:
        """A literal stays text, so that a code keeps its leading zeros and a year stays a year."""
        if fact.target >= 0 and self._catalogue.everything[fact.target]:
            return {"id": self._catalogue.id(fact.target), "name": self._text(fact)}
        return {"str": self._text(fact)}

    def _text(self, fact: Fact) -> str:
        return fact.text if fact.target < 0 else self._catalogue.name(fact.target)
