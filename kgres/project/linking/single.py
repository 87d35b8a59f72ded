"""Work on one KB, with no project: its duplicates, and its violations of rules."""

from collections.abc import Sequence

import polars as pl

from kgres.formats.orient import orient_pairs
from kgres.formats.pairs import Pairs, read_pairs
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import own_ids
from kgres.progress import Progress
from kgres.project.linking.given_rules import RuleFiles, agreement_rules, read_rules
from kgres.reading.load import Source, load_sources
from kgres.reading.options import ReadOptions
from kgres.rules.checking import violations
from kgres.rules.model import Rule
from kgres.similarity.embedding import loaded_embedder


def violation_table(rules: Sequence[Rule], kb: KnowledgeBase) -> pl.DataFrame:
    """`rule name`, `broken conclusion`, and a column for each variable of any rule."""
    named = (violations(r, kb).with_columns(pl.lit(r.name).alias("rule name")) for r in rules)
    first = "rule name", "broken conclusion"
    return pl.concat(named, how="diagonal").select(*first, pl.exclude(*first))


def duplicates(
    source: Source,
    options: ReadOptions,
    seeds: "Pairs | None",
    rule_files: RuleFiles,
    must_agree: str | Sequence[str],
    clusters: bool,
    progress: Progress,
    notes: list[str],
    model: str | None = None,
) -> tuple[KnowledgeBase, pl.DataFrame]:
    """The KB, and all pairs of each cluster as links; or with `clusters`, each entity.

    Each file or frame is a source.
    """
    from kgres.deduplication.duplicates import dedupe
    from kgres.deduplication.tables import entity_table, pair_table

    rules = read_rules(rule_files)
    given = None if seeds is None else read_pairs(seeds, options.encoding, notes)
    embedder = loaded_embedder(model, progress)
    kb, sources = load_sources(source, options, progress)
    notes += kb.notes
    given = None if given is None else orient_pairs(given, kb, kb)
    rules += agreement_rules(must_agree, kb, kb)
    found = dedupe(kb, sources, given, rules or None, progress, notes, embedder)
    if clusters:
        return kb, entity_table(kb, found)
    pairs, known = pair_table(kb, found), pl.lit(False)
    if given is not None:
        ends = pl.min_horizontal("left", "right"), pl.max_horizontal("left", "right")
        stated = given.select(pl.concat_str(ends, separator=" ")).to_series()
        known = pl.concat_str(ends, separator=" ").is_in(stated.implode())
    return kb, pairs.with_columns(
        *(
            kb.entities["name"].gather(kb.ids(pairs[s])).alias(f"{s}_label")
            for s in ("left", "right")
        ),
        *(own_ids(kb, kb.ids(pairs[s])).alias(f"{s}_id") for s in ("left", "right")),
        origin=pl.when(known).then(pl.lit("seed")).otherwise(pl.lit("inferred")),
    ).select(
        *("left", "right", "confidence", "origin"),
        *("left_label", "right_label", "left_id", "right_id"),
    )
