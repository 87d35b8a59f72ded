"""Tell the user which ontologies a KB imports and lacks, since kgres fetches none."""

from dataclasses import dataclass, field

import polars as pl

from kgres.kb.vocabulary import OWL, TYPE
from kgres.reading.notes import MAX_PLACES


@dataclass
class Imports:
    wanted: set[str] = field(default_factory=set)
    present: set[str] = field(default_factory=set)

    def watch(self, triples: pl.DataFrame) -> None:
        stated = triples["predicate"]
        wanted = (stated == OWL + "imports") | (stated == OWL + "versionIRI")
        headers = triples.filter(wanted | (triples["object"] == OWL + "Ontology"))
        for subject, predicate, target in headers.select("subject", "predicate", "object").rows():
            if predicate == OWL + "imports":
                self.wanted.add(target)
            else:
                self.present.add((subject if predicate == TYPE else target).rstrip("/#"))

    def notes(self, name: str, side: str) -> list[str]:
        if not (missing := sorted(i for i in self.wanted if i.rstrip("/#") not in self.present)):
            return []
        return [
            f"{name} imports {', '.join(missing[:MAX_PLACES])}, which was not read: kgres follows "
            "no owl:imports. To add one, download its file and give a folder that holds both."
            + f" Or give it as --{side}-file."
            * bool(side)
        ]
