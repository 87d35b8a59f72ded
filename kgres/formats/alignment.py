"""The Alignment format of the OAEI campaigns."""

import re
from collections.abc import Iterator

import polars as pl

from kgres.errors import InputError
from kgres.formats.predicates import EQUIVALENCES
from kgres.kb.vocabulary import ALIGNMENT, RDF, XSD
from kgres.reading.rdf.xml_guard import Handlers, XmlReader

_EQUIVALENT = re.compile(r"=?|.*EquivRelation|equivalence|.*[#:](?:sameAs|exactMatch)", re.I)


def is_alignment(start: str) -> bool:
    """Whether a text is in the OAEI's Alignment format.

    Its elements tell, since the namespace is written in several ways or not at all.
    """
    return bool(re.search(r"<(?:[\w-]+:)?(?:Alignment|entity1)[\s>/]", start))


def read_alignment(name: str, chunks: Iterator[str]) -> pl.DataFrame:
    """The pairs of the cells whose relation is equivalence."""
    pairs: list[tuple[str, str]] = []
    cell: dict[str, str] = {}
    field = ""

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal field
        local = tag.rpartition(":")[2]
        if local in ("entity1", "entity2", "relation"):
            field = local
        for key, value in attributes.items():  # EDOAL names the entity one level further in.
            if field and key.rpartition(":")[2] in ("resource", "about"):
                cell.setdefault(field, value)

    def text(content: str) -> None:
        if field and content.strip():
            cell[field] = cell.get(field, "") + content.strip()

    def end(tag: str) -> None:
        nonlocal field
        local = tag.rpartition(":")[2]
        if local == field:
            field = ""
        elif local == "Cell" or cell and not field and local in ("map", "Description"):
            if "entity1" not in cell or "entity2" not in cell:
                raise InputError(
                    f"{reader.place}: this cell lacks entity1 or entity2. Complete or remove it."
                )
            if _EQUIVALENT.fullmatch(cell.get("relation", "")):
                pairs.append((cell["entity1"], cell["entity2"]))
            cell.clear()

    reader = XmlReader(name, Handlers(start, end, text))
    for _ in reader.read(chunks):
        pass
    return pl.DataFrame(pairs, {"left": pl.String, "right": pl.String}, orient="row")


def render_alignment(pairs: pl.DataFrame, predicate: str) -> bytes:
    """The pairs as an Alignment file. A rejected one gets %, the format's sign for disjoint."""
    relation = "=" if predicate in EQUIVALENCES else predicate.replace("&", "&amp;")
    same = pairs.filter("same")
    arity = "".join("?" if same[side].is_unique().all() else "*" for side in ("right", "left"))
    left, right = (pl.col(side).str.replace_all("&", "&amp;") for side in ("left", "right"))
    cells = pl.format(
        "    <map>\n      <Cell>\n"
        '        <entity1 rdf:resource="{}"/>\n'
        '        <entity2 rdf:resource="{}"/>\n'
        "        <relation>{}</relation>\n"
        f'        <measure rdf:datatype="{XSD}float">{{}}</measure>\n'
        "      </Cell>\n    </map>\n",
        left,
        right,
        pl.when("same").then(pl.lit(relation)).otherwise(pl.lit("%")),
        "confidence",
    )
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        f'<rdf:RDF xmlns="{ALIGNMENT}" xmlns:rdf="{RDF}">\n'
        f"  <Alignment>\n    <xml>yes</xml>\n    <level>0</level>\n    <type>{arity}</type>\n"
        f"{pairs.select(cells.str.join()).item()}"
        "  </Alignment>\n</rdf:RDF>\n"
    ).encode()
