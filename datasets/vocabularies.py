"""The terms of the two generated KBs. They share none but rdf:type."""

from dataclasses import dataclass

RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
XSD = "http://www.w3.org/2001/XMLSchema#"


@dataclass(frozen=True)
class Vocabulary:
    ids: str
    namespace: str
    terms: dict[str, str]
    """This KB's word for each kind, attribute and relationship of the world."""
    inverted: frozenset[str]
    """Relationships that it states from object to subject."""


_TERMS = {
    "film": ("Film", "Movie"),
    "person": ("Person", "Artist"),
    "place": ("Place", "Locality"),
    "name": ("name", "title"),
    "alias": ("alternateName", "alsoKnownAs"),
    "released": ("releaseDate", "premiere"),
    "minutes": ("runtime", "length"),
    "genre": ("genre", "category"),
    "born": ("birthDate", "born"),
    "died": ("deathDate", "died"),
    "occupation": ("occupation", "worksAs"),
    "population": ("population", "inhabitants"),
    "latitude": ("latitude", "degreesNorth"),
    "note": ("description", "remark"),
    "director": ("director", "directed"),
    "actor": ("starring", "appearsIn"),
    "origin": ("countryOfOrigin", "madeIn"),
    "location": ("filmingLocation", "shotAt"),
    "birthplace": ("birthPlace", "nativeOf"),
    "citizenship": ("nationality", "citizenOf"),
    "country": ("country", "contains"),
}

LEFT = Vocabulary(
    "http://archive.example.org/id/",
    "http://archive.example.org/ontology/",
    {key: left for key, (left, _) in _TERMS.items()},
    frozenset(),
)
RIGHT = Vocabulary(
    "http://guide.example.com/item/",
    "http://guide.example.com/terms/",
    {key: right for key, (_, right) in _TERMS.items()},
    frozenset({"director", "actor", "country"}),
)
