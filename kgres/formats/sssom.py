"""SSSOM TSV, the Simple Standard for Sharing Ontological Mappings."""

import json
import os
import re
import uuid

import polars as pl

from kgres.errors import InputError
from kgres.formats.predicates import EQUIVALENCES, split_predicate
from kgres.formats.tables import find_column, rows_below
from kgres.kb.vocabulary import OWL, SKOS
from kgres.reading.notes import Skipped
from kgres.reading.tables.grid import Grid

_BUILT_IN = {
    "owl": OWL,
    "skos": SKOS,
    "semapv": "https://w3id.org/semapv/vocab/",
    "sssom": "https://w3id.org/sssom/",
}
_JUSTIFICATIONS = {
    "answered": "semapv:ManualMappingCuration",
    "seed": "semapv:UnspecifiedMatching",
    "rule": "semapv:LogicalReasoning",
    "inferred": "semapv:CompositeMatching",
    "model": "semapv:CompositeMatching",
}
_COLUMNS = {
    "left_label": "subjectlabel",
    "right_label": "objectlabel",
    "left": "subjectid",
    "right": "objectid",
    "predicate": "predicateid",
    "modifier": "predicatemodifier",
    "left_type": "subjecttype",
    "right_type": "objecttype",
}


def split_metadata(text: str) -> tuple[str, str]:
    """The comment block at the top, and the text with empty lines in its place."""
    block = re.match(r'(?:"?#.*\n)*', text)
    assert block
    return block[0], "\n" * block[0].count("\n") + text[block.end() :]


def read_sssom(
    grid: Grid, header: int, titles: dict[int, str], metadata: str, notes: list[str]
) -> pl.DataFrame:
    """The pairs that are stated to be the same, as IRIs."""
    prefixes = _BUILT_IN | _curie_map(grid.name, metadata)
    found = {name: find_column(grid, titles, (key,)) for name, key in _COLUMNS.items()}
    table = rows_below(grid, header, {k: at for k, at in found.items() if at is not None})
    if "modifier" in table.columns:
        table = table.filter(pl.col("modifier").str.to_lowercase().ne_missing("not"))
    if "predicate" in table.columns:
        table = table.filter(
            _expand(grid.name, table, "predicate", prefixes, False).is_in(EQUIVALENCES)
        )
    # The type may also stand once, in the metadata, for all rows.
    is_literal = pl.lit(bool(re.search(r"(?:subject|object)_type:\W*rdfs.literal", metadata)))
    for kind in {"left_type", "right_type"}.intersection(table.columns):
        is_literal |= pl.col(kind).str.contains("(?i)literal$").fill_null(False)
    literals = table.filter(is_literal)["row"]
    Skipped(grid.name, "row", "it maps a text, and no entity", None).add(literals).report(notes)
    table = table.filter(~is_literal)
    table = table.filter(pl.all_horizontal(pl.col("left", "right").ne_missing("sssom:NoTermFound")))
    ends = (_expand(grid.name, table, side, prefixes, True) for side in ("left", "right"))
    return table.select(*ends, pl.col("^(left|right)_label$"))


def _curie_map(name: str, metadata: str) -> dict[str, str]:
    import yaml

    # A spreadsheet pads these lines with tabs, and quotes those that hold quotes.
    lines = [line.rstrip("\t,; ") for line in metadata.splitlines()]
    lines = [line[1:-1].replace('""', '"') if line[:1] == '"' else line for line in lines]
    try:
        found = yaml.load("\n".join(line[1:] for line in lines), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        line = getattr(getattr(error, "problem_mark", None), "line", 0) + 1
        raise InputError(f"{name}, line {line}: the metadata is not YAML. Correct it.") from error
    prefixes = found.get("curie_map") if isinstance(found, dict) else None
    if not isinstance(prefixes, dict):
        return {}
    return {prefix: iri for prefix, iri in prefixes.items() if isinstance(iri, str)}


def _expand(
    name: str, table: pl.DataFrame, column: str, prefixes: dict[str, str], required: bool
) -> pl.Series:
    curies = table[column]
    prefix, local = curies.str.splitn(":", 2).struct.unnest()
    iris = prefix.replace_strict(prefixes, default=None, return_dtype=pl.String) + local
    iris = curies.zip_with(iris.is_null() & curies.str.contains("^(?:https?://|urn:)"), iris)
    if required and len(unknown := iris.is_null().arg_true()):
        raise InputError(
            f"{name}, row {table['row'][unknown[0]]}: {curies[unknown[0]]!r} has no prefix from "
            "the curie_map. Declare it in the # lines at the top of the file."
        )
    return iris.alias(column)


def render_sssom(pairs: pl.DataFrame, predicate: str) -> bytes:
    vocabulary, vocabulary_iri, term = split_predicate(predicate)
    names: dict[str, str] = {}
    subjects, objects = (_compact(pairs[side], side, names) for side in ("left", "right"))
    table = pairs.select(
        subject_id=subjects,
        subject_label=_label(pl.col("left_label")),
        predicate_id=pl.lit(f"{vocabulary}:{term}"),
        predicate_modifier=pl.when(~pl.col("same")).then(pl.lit("Not")),
        object_id=objects,
        object_label=_label(pl.col("right_label")),
        mapping_justification=pl.col("origin").replace_strict(
            _JUSTIFICATIONS, default=_JUSTIFICATIONS["seed"]
        ),
        confidence="confidence",
    )
    table = table.drop("predicate_modifier") if pairs["same"].all() else table
    body = table.write_csv(separator="\t").encode()
    prefixes = {prefix: namespace for namespace, prefix in names.items()}
    prefixes |= {prefix: _BUILT_IN[prefix] for prefix in ("owl", "semapv")}
    prefixes[vocabulary] = vocabulary_iri
    identity = uuid.uuid5(uuid.NAMESPACE_URL, json.dumps(prefixes) + body.decode())
    metadata = [
        "curie_map:",
        *(
            f"  {prefix}: {json.dumps(iri, ensure_ascii=False)}"
            for prefix, iri in sorted(prefixes.items())
        ),
        "license: https://w3id.org/sssom/license/unspecified",
        f"mapping_set_id: {identity.urn}",
        "mapping_tool: kgres",
    ]
    return "".join(f"#{line}\n" for line in metadata).encode() + body


def _label(text: pl.Expr) -> pl.Expr:
    """SSSOM's readers would keep an apostrophe, so a label that could run is left out instead."""
    text = text.str.replace_all(r"[\s\x00]+", " ")
    could_run = text.str.contains(r"^ ?(?:=|[-+@].*[(|!\[])")
    return pl.when(~could_run & (text != "")).then(text)


def _compact(iris: pl.Series, side: str, names: dict[str, str]) -> pl.Series:
    """CURIEs, with a prefix for what the IRIs of each host share. `names` gains the prefixes."""
    hosts = iris.str.extract("^[^:]*:(?://[^/?#]*)?", 0).alias("host")
    spans = pl.DataFrame([hosts, iris]).group_by("host").agg(low=pl.min(side), high=pl.max(side))
    shared = {
        host: re.sub("[^/#:=]*$", "", os.path.commonprefix([low[:-1], high[:-1]]))
        for host, low, high in spans.iter_rows()
    }
    # SSSOM's tools drop a CURIE that is not ASCII, and encoding it would name another entity.
    foreign, common = iris.str.extract(r"^.*[^\x00-\x7f]", 0), hosts.replace(shared)
    longer = (foreign.str.len_bytes() > common.str.len_bytes()).fill_null(False)
    namespaces = foreign.zip_with(longer, common)
    for number, namespace in enumerate(namespaces.unique().sort(), 1):
        names.setdefault(namespace, side if number == 1 else f"{side}{number}")
    return namespaces.replace(names) + ":" + iris.str.strip_prefix(namespaces)
