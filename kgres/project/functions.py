"""The functions of the Python interface. Each runs the code of the command of its name.

The tests run every example. Libraries are imported where they are needed.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kgres.progress import Progress, silent, warn
from kgres.project.exporting.wishes import Wishes, names_of
from kgres.reading.options import ReadOptions
from kgres.settings import CONFIDENCE_DIGITS, Settings

if TYPE_CHECKING:
    from collections.abc import Sequence

    import polars as pl
    import rdflib

    from kgres.formats.pairs import Pairs
    from kgres.formats.tables import Table
    from kgres.project.deciding.decision import Decision
    from kgres.project.exporting.joining import How
    from kgres.project.linking.given_rules import RuleFiles
    from kgres.project.linking.once import Job
    from kgres.reading.load import Source
    from kgres.references.choices import Model


def link(
    left: Source,
    right: Source,
    *,
    settings: Settings | None = None,
    seeds: Pairs | None = None,
    must_agree: str | Sequence[str] = (),
    rules: RuleFiles = None,
    left_options: ReadOptions | None = None,
    right_options: ReadOptions | None = None,
    memory: str | int | None = None,
    progress: Progress = silent,
    predicate: str = "owl:sameAs",
) -> rdflib.Graph:
    """The links between two KBs as RDF, with no project and no questions.

    A KB is a path, a SPARQL endpoint's URL, a pandas, polars or Arrow frame, an rdflib graph, a
    list of those, or a dict of frames by their names. What reading skipped or assumed, and why
    there are no links if there are none, goes to the `kgres` logger.
    `link_table` gives the same links with their confidence.
    KBs that do not fit in `memory`, such as "2GB", are worked through in partitions on disk.
    Two entities are not linked if they differ in a column that `must_agree`, which is a name or
    "LEFT=RIGHT". `rules` are the paths of rule files.

    >>> graph = kgres.link("staff.ttl", "authors.ttl")
    >>> graph
    <Graph of 12 owl:sameAs>
    >>> print(*min(graph), sep="\\n")
    https://staff.example/ada
    http://www.w3.org/2002/07/owl#sameAs
    https://authors.example/1
    """
    from kgres.formats.links import links_graph
    from kgres.formats.predicates import predicate_iri
    from kgres.project.linking.once import Job

    predicate_iri(predicate)  # A mistake is told before the long work.
    job = Job(left, right, left_options, right_options, settings, seeds, must_agree, rules, memory)
    return links_graph(_links(job, progress), predicate=predicate)


def link_table(
    left: Source,
    right: Source,
    *,
    settings: Settings | None = None,
    seeds: Pairs | None = None,
    must_agree: str | Sequence[str] = (),
    rules: RuleFiles = None,
    left_options: ReadOptions | None = None,
    right_options: ReadOptions | None = None,
    memory: str | int | None = None,
    progress: Progress = silent,
) -> pl.DataFrame:
    """The links of `link` as a polars frame, with the columns of `Project.links`.

    `left_id` and `right_id` are the rows' own ids, as text, and null for an entity of RDF.

    >>> links = kgres.link_table(pd.read_csv("staff.csv"), pd.read_csv("authors.csv"))
    >>> links.filter(pl.col("confidence") > 0.9).select("left_id", "right_id", "right_label").row(0)
    ('ada', '1', 'Lovelace, Ada')
    """
    from kgres.project.linking.once import Job

    job = Job(left, right, left_options, right_options, settings, seeds, must_agree, rules, memory)
    return _links(job, progress)


def join(
    left: Source,
    right: Source,
    how: How = "left",
    *,
    best: bool = False,
    table: str | None = None,
    settings: Settings | None = None,
    seeds: Pairs | None = None,
    must_agree: str | Sequence[str] = (),
    rules: RuleFiles = None,
    left_options: ReadOptions | None = None,
    right_options: ReadOptions | None = None,
    memory: str | int | None = None,
    progress: Progress = silent,
) -> Any:
    """The left table as it was, then the columns of each row's match, then `confidence`.

    The result is the kind of frame that was given: pandas, polars or Arrow; for two files, polars.
    A row with several matches is repeated, unless only its `best` is asked for. One with none has
    empty cells, or with `how="inner"` is left out. A column of the match whose name the left table
    has too ends in `_right`. Of several tables, `table` names the one to link and to give back.

    >>> joined = kgres.join(pd.read_csv("staff.csv"), pd.read_csv("authors.csv"))
    >>> joined.loc[0, ["id", "name", "id_right"]].tolist()
    ['ada', 'Ada Lovelace', np.int64(1)]
    """
    from kgres.project.exporting.joining import check_how, join_tables
    from kgres.project.linking.frames import decided_frame
    from kgres.project.linking.once import Job

    check_how(how)
    notes, settings = list[str](), settings or Settings()
    if table is not None and not settings.tables:
        settings = replace(settings, tables=(table,))
    job = Job(left, right, left_options, right_options, settings, seeds, must_agree, rules, memory)
    decision = _decided(replace(job, needs_whole="A join"), progress)
    task, links = decision.task, decided_frame(decision)
    (joined,) = join_tables(task, links, notes, settings.tables if table is None else [table], best)
    warn(notes)
    return joined.frame((left, right), how)


def _decided(job: Job, progress: Progress) -> Decision:
    from kgres.project.linking.frames import all_notes
    from kgres.project.linking.once import link_once

    notes: list[str] = []
    decision = link_once(job, progress, notes)
    warn([*all_notes(decision), *notes])
    return decision


def _links(job: Job, progress: Progress, clusters: bool = False) -> pl.DataFrame:
    """The links, or the table of `clusters`, also of KBs that do not fit in memory."""
    from kgres.project.in_blocks import Pieces, linked, result_frame
    from kgres.project.linking.frames import all_notes

    notes: list[str] = []
    with linked(replace(job, needs_whole=""), progress, notes, clusters) as found:
        if isinstance(found, Pieces):
            table = found.frame(notes)
        else:
            table, notes = result_frame(found, clusters), [*all_notes(found), *notes]
    warn(notes)
    return table.with_columns(table["confidence"].round(CONFIDENCE_DIGITS))


def dedupe(
    kb: Source,
    *,
    seeds: Pairs | None = None,
    must_agree: str | Sequence[str] = (),
    rules: RuleFiles = None,
    clusters: bool = False,
    joined: bool = False,
    merged: bool = False,
    newest: str | None = None,
    model: str | None = None,
    tables: str | Sequence[str] = (),
    options: ReadOptions | None = None,
    memory: str | int | None = None,
    progress: Progress = silent,
) -> pl.DataFrame:
    """The duplicates within one KB, as all pairs of each cluster, with the columns of links.

    Each file or frame of a folder or a list is a source. If two have an id in common, every id
    starts with its file's name or its frame's place in the list, as in "0/17". `seeds` are known
    to be the same, or not. `must_agree`, `rules` and `memory` are as for `link`, and `model` and
    `tables` are those of `Settings`.

    >>> staff = pl.read_csv("staff.csv")
    >>> guests = pl.DataFrame({"id": ["g1"], "name": ["ADA LOVELACE"], "born": [1815]})
    >>> kgres.dedupe([staff, guests]).select("left_id", "right_id").rows()
    [('ada', 'g1')]

    With `clusters`, each record has a row: `cluster`, `entity`, `id`, `label`, `confidence`,
    `table`, `row` and `source`.

    >>> entities = kgres.dedupe([staff, guests], clusters=True)
    >>> entities.select("cluster", "id").head(3).rows()
    [(0, 'ada'), (0, 'g1'), (1, 'alan')]

    `joined` gives the rows as they were, each with its cluster. `merged` gives one record for each
    cluster, in which the record with the latest value in the column `newest` leads.

    >>> kgres.dedupe([staff, guests], merged=True).select("id", "name", "source").row(0)
    ('ada', 'Ada Lovelace', '0')
    """
    from kgres.clusters.members import members_of
    from kgres.project.exporting.clusters import ClusterTables
    from kgres.project.exporting.files import cluster_frame
    from kgres.project.linking.once import Job

    settings = Settings(model=model, tables=names_of(tables))
    wishes = Wishes(settings.tables, newest=newest)
    kind = wishes.kind(clusters, joined, merged)
    job = Job(kb, None, options, None, settings, seeds, must_agree, rules, memory)
    if not kind or clusters:
        return _links(job, progress, clusters)
    decision = _decided(replace(job, needs_whole=f"--{kind}"), progress)
    task, found, notes = decision.task, decision.result, list[str]()
    table = cluster_frame(ClusterTables(task, found, members_of(task, found)), kind, wishes, notes)
    warn(notes)
    return table


def disambiguate(
    kb: Source,
    property: str,
    among: str,
    *,
    model: Model = "weight",
    min_weight: float = 0.0,
    paths: bool = False,
    options: ReadOptions | None = None,
    progress: Progress = silent,
) -> pl.DataFrame:
    """Which member of the class `among` each text of a property names, by how they are connected.

    The frame has `subject`, `text`, `entity` and `weight`, and with `paths` the strongest paths.
    `entity` is null where no name fits, or the best weight is under `min_weight`.

    >>> papers = rdflib.Graph().parse(format="turtle", data='''
    ...     @prefix : <https://example.org/> .
    ...     :dana a :Author ; :name "Dana White" ; :worksAt :mit .
    ...     :dave a :Author ; :name "Dave White" ; :worksAt :cmu .
    ...     :sue a :Author ; :name "Sue Grey" ; :worksAt :mit .
    ...     :paper :author :sue ; :authorName "D. White" .
    ... ''')
    >>> kgres.disambiguate(papers, "authorName", among="Author").select("text", "entity").rows()
    [('D. White', 'https://example.org/dana')]
    """
    from kgres.project.linking.references import references

    notes: list[str] = []
    found, _ = references(
        kb, options or ReadOptions(), property, among, model, min_weight, paths, progress, notes
    )
    warn(notes)
    return found


def evaluate(links: Pairs, gold: Pairs, *, partial: bool = False) -> dict[str, float]:
    """Score links against the true ones, as `kgres evaluate --json` does.

    Each is a path, a frame or an rdflib graph, with IRIs or the tables' own ids. With `partial`,
    a link is not judged if the gold names neither of its entities.

    >>> links = pl.DataFrame({"left": ["ada", "alan"], "right": [1, 3]})
    >>> gold = pl.DataFrame({"left": ["ada", "alan", "grace"], "right": [1, 2, 3]})
    >>> kgres.evaluate(links, gold)
    {'precision': 0.5, 'recall': 0.3333, 'f1': 0.4,
     'links': 2, 'judged': 2, 'correct': 1, 'gold': 3}
    """
    from kgres.project.linking import evaluation

    notes: list[str] = []
    scores = evaluation.evaluate(links, gold, partial, notes)
    warn(notes)
    return scores


def aggregate(votes: Table, *, encoding: str | None = None) -> pl.DataFrame:
    """Infer each question's answer from votes, weighing each worker by their inferred quality.

    `votes` is a path or a frame with `question`, `worker` and `answer`. The result has `question`,
    `answer`, and the `probability` that the answer is "same".

    >>> votes = pl.DataFrame({
    ...     "question": ["q1", "q1", "q1", "q2", "q2", "q2"],
    ...     "worker": ["a", "b", "c", "a", "b", "c"],
    ...     "answer": ["yes", "yes", "yes", "no", "no", "yes"],
    ... })
    >>> kgres.aggregate(votes).select("question", "answer").rows()
    [('q1', 'same'), ('q2', 'different')]
    """
    from kgres.crowd import truth
    from kgres.formats.answers import read_votes

    notes: list[str] = []
    answers = truth.aggregate(read_votes(votes, encoding, notes))
    warn(notes)
    return answers
