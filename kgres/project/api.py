"""`Project`, as Python users and the command line know it.

Libraries are imported where they are needed, so that a cached status loads none.
"""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import cached_property, partial
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from kgres.errors import InputError
from kgres.progress import Progress, silent, warn
from kgres.project.exporting.wishes import Kind, Wishes, names_of
from kgres.settings import PARALLEL_REQUESTS, REQUEST_SECONDS
from kgres.store.cache import load_json
from kgres.store.folder import peek_stamp, read_manifest

if TYPE_CHECKING:
    from collections.abc import Sequence

    import polars as pl
    import rdflib

    from kgres.formats.tables import Table
    from kgres.project.linking.given_rules import RuleFiles
    from kgres.project.linking.tasks import Seeds
    from kgres.project.state.snapshot import Snapshot
    from kgres.project.workspace import Workspace
    from kgres.reading.load import Source
    from kgres.reading.options import ReadOptions
    from kgres.settings import Settings


class Project:
    """Two KBs or any number of sources, the answers about them, and the links that follow.

    Warnings go to the `kgres` logger. The methods' examples go on from this one:

    >>> project = kgres.Project.create("people", "staff.csv", "authors.csv")
    >>> project
    <Project '.../people': links 12, answers 0, entities 12 and 12>
    """

    def __init__(
        self,
        folder: str | PathLike[str],
        *,
        database: str | None = None,
        progress: Progress = silent,
    ) -> None:
        """Open a project. `database` gives PostgreSQL's URL with its password."""
        self._folder, self._url, self._progress = Path(folder).absolute(), database, progress
        self._manifest = read_manifest(Path(folder))

    @classmethod
    def create(
        cls,
        folder: str | PathLike[str],
        left: Source,
        right: Source | None = None,
        *,
        settings: Settings | None = None,
        seeds: Seeds | None = None,
        must_agree: str | Sequence[str] = (),
        rules: RuleFiles = None,
        left_options: ReadOptions | None = None,
        right_options: ReadOptions | None = None,
        budget: int | None = None,
        database: str | None = None,
        scheduler: str | None = None,
        memory: str | int | None = None,
        progress: Progress = silent,
    ) -> Self:
        """Load both KBs into a new or empty folder, and resolve them.

        Without `right`, it seeks the duplicates in `left`, which is read as `dedupe` reads it.

        >>> with kgres.Project.create("trial", "staff.csv", "authors.csv", budget=50) as trial:
        ...     trial.status()["budget_left"]
        50
        """
        from kgres.store.folder import check_unused

        check_unused(Path(folder))  # Before the slow imports.
        from kgres.project.changing.lifecycle import create
        from kgres.project.linking.once import Job

        notes: list[str] = []
        given = left, right, left_options, right_options, settings, seeds, must_agree, rules
        job = Job(*given, memory, scheduler)
        workspace = create(
            Path(folder).absolute(),
            job,
            notes=notes,
            budget=budget,
            url=database,
            progress=progress,
        )
        warn(notes)
        project = cls(folder, database=database, progress=progress)
        project._workspace, workspace.progress = workspace, progress
        return project

    def status(self) -> dict[str, Any]:
        """What `kgres status --json` prints.

        >>> status = project.status()
        >>> status["links"], status["answers"]
        (12, 0)
        """
        in_sqlite = not (self._manifest.database or self._url)
        stamp = (in_sqlite and peek_stamp(self._folder)) or self._workspace.stamp()
        cached: dict[str, Any] | None = load_json(self._folder, "status", stamp)
        return cached or self._workspace.publish(self._now())

    def ask(
        self,
        count: int = 10,
        *,
        worker: str | None = None,
        audit: bool = False,
        recheck: bool = False,
    ) -> pl.DataFrame:
        """The next questions; no rows when none is worth asking or the budget is spent.

        With `audit`, they are a random sample of the links, whose answers measure precision.
        With `recheck`, they are those whose answers contradict sure links.

        >>> questions = project.ask(2, audit=True)
        >>> answers = questions.with_columns(answer=pl.Series(["same", "same"]))
        >>> project.answer(answers, trusted=True)
        2
        """
        from kgres.project.asking.choices import Rivals
        from kgres.project.asking.questions import check_count, next_questions
        from kgres.project.changing.audits import audit_questions
        from kgres.project.reviewing.views import has_twin, question_table, recheck_table

        snapshot = self._now()
        if recheck:
            if audit or worker:
                raise InputError("Answers to check again are for the owner, and are no audit.")
            check_count(count)
            return recheck_table(snapshot, count)
        if audit:
            return question_table(snapshot, audit_questions(self._workspace, count))
        waits = partial(has_twin, snapshot, Rivals(snapshot))
        return question_table(snapshot, next_questions(snapshot, count, worker, waits))

    def answer(
        self,
        answers: Table,
        *,
        trusted: bool = False,
        encoding: str | None = None,
    ) -> int:
        """Take `left`, `right`, `worker` and `answer` from a file or frame; count the new ones.

        >>> answers = pd.DataFrame({"left": ["ada"], "right": [1], "answer": ["same"]})
        >>> project.answer(answers, trusted=True)
        1
        >>> project.answer(answers, trusted=True)
        0
        """
        from kgres.project.changing.importing import import_answers

        notes: list[str] = []
        known = self._now(save=False).decision.notes_on_rules()
        new, rows = import_answers(self._workspace, answers, trusted, notes, encoding)
        if new < rows:
            notes.append(f"Rows that say nothing new were left out: {rows - new:,} of {rows:,}.")
        notes += [note for note in self._now().decision.notes_on_rules() if note not in known]
        warn(notes if rows else [*notes, "No row has an answer."])
        self.status()
        return new

    def undo(
        self, left: str | None = None, right: str | None = None, *, worker: str | None = None
    ) -> pl.DataFrame:
        """Take back the last action, or withdraw all answers on a pair. Gives what was withdrawn.

        The answers that an action had replaced stand again.

        >>> mistake = pl.DataFrame({"left": ["ada"], "right": [2], "answer": ["same"]})
        >>> project.answer(mistake, trusted=True)
        1
        >>> project.undo().select("left", "answer").rows()
        [('https://left.kgres.invalid/ada', 'same')]
        """
        from kgres.project.reviewing.results import log_frame

        undone = self._workspace.take_back(left, right, worker)
        self.status()
        return log_frame(undone.withdrawn)

    def judge(
        self,
        llm: str,
        url: str,
        budget: int | None = None,
        *,
        dry_run: bool = False,
        parallel: int = PARALLEL_REQUESTS,
        timeout: float = REQUEST_SECONDS,
    ) -> dict[str, Any]:
        """Let a language model answer, for at most `budget` requests. This sends records to `url`.

        It gives the `requests` and `tokens` spent, and the links `added` and `removed`. With
        `dry_run` it sends nothing, and gives an estimate of the first two, and one `example`.

        >>> plan = project.judge("qwen3:32b", "http://localhost:11434/v1", 10, dry_run=True)
        >>> plan["requests"] <= 10
        True
        """
        from kgres.project.judging.rounds import forecast, judge

        if dry_run:
            return asdict(forecast(self._workspace, llm, url, budget, self._progress))
        judged = judge(self._workspace, llm, url, budget, parallel, timeout, self._progress)
        self.status()
        return asdict(judged)

    def links(
        self,
        *,
        min_confidence: float | None = None,
        min_precision: float | None = None,
        table: str | Sequence[str] | None = None,
    ) -> pl.DataFrame:
        """`left`, `right`, `confidence`, `origin`, and each side's label, id, table and row.

        Here and in the other methods, `table` keeps to that table, or to those of a list.

        >>> project.links(min_confidence=0.9).select("left_id", "right_id", "origin").row(0)
        ('ada', '1', 'inferred')
        """
        from kgres.project.reviewing.results import links_of, precision_notes

        snapshot = self._now()
        links = links_of(snapshot, min_confidence, min_precision, names_of(table))
        warn(precision_notes(snapshot, links, min_precision))
        return links

    def clusters(self, *, table: str | Sequence[str] | None = None) -> pl.DataFrame:
        """A row for each record, as `dedupe` gives it with `clusters`. A cluster keeps its number.

        >>> project.clusters().select("cluster", "id").head(2).rows()
        [(0, 'ada'), (0, '1')]
        """
        return self._table("clusters", Wishes(names_of(table)))

    def joined(
        self,
        *,
        best: bool = False,
        min_confidence: float | None = None,
        min_precision: float | None = None,
        table: str | Sequence[str] | None = None,
    ) -> pl.DataFrame:
        """The left table with each row's match, as `join` gives it; or with its cluster.

        >>> project.joined(best=True).select("id", "id_right").row(0)
        ('ada', '1')
        """
        wishes = Wishes(
            names_of(table), best, min_confidence=min_confidence, min_precision=min_precision
        )
        return self._table("joined", wishes)

    def merged(
        self,
        *,
        newest: str | None = None,
        provenance: bool = False,
        table: str | Sequence[str] | None = None,
    ) -> pl.DataFrame:
        """One record for each cluster. That with the latest value in the column `newest` leads.

        With `provenance`, further columns give the id of the record that each value is from.

        >>> project.merged().select("cluster", "id", "name").row(0)
        (0, 'ada', 'Ada Lovelace')
        """
        wishes = Wishes(names_of(table), newest=newest, provenance=provenance)
        return self._table("merged", wishes)

    def match(
        self,
        new: Source,
        other: Source | None = None,
        *,
        ignore: Sequence[str] = (),
        encoding: str | None = None,
        memory: str | int | None = None,
    ) -> pl.DataFrame:
        """The links of new records that are like the left KB's. The project does not change.

        They are matched with the right KB, or with `other`. In a project for duplicates they are
        matched with its records, and get their `cluster`. `ignore` names columns to leave out.
        `memory` is for two KBs, as in `link`.

        >>> project.match(pl.read_csv("staff.csv").head(1)).select("left_id", "right_id").rows()
        [('ada', '1')]
        """
        from kgres.project.in_blocks import Pieces
        from kgres.project.matching.matching import match
        from kgres.project.matching.two_kbs import matched

        notes, now, progress = list[str](), self._now(), self._progress
        given: dict[str, Any] = {"ignore": ignore, "encoding": encoding, "notes": notes}
        if other is None:
            links = match(self._workspace, now, new, progress=progress, **given)
        else:
            with matched(now, (new, other), progress, memory=memory, **given) as found:
                links = found.frame(notes) if isinstance(found, Pieces) else found
        warn(notes)
        return links

    def graph(
        self,
        *,
        min_confidence: float | None = None,
        min_precision: float | None = None,
        predicate: str = "owl:sameAs",
        table: str | Sequence[str] | None = None,
    ) -> rdflib.Graph:
        """The links as statements. `predicate` is an IRI or a CURIE such as skos:exactMatch.

        >>> project.graph(predicate="skos:exactMatch")
        <Graph of 12 skos:exactMatch>
        """
        from kgres.formats.links import links_graph

        links = self.links(min_confidence=min_confidence, min_precision=min_precision, table=table)
        return links_graph(links, predicate=predicate)

    def export(
        self,
        path: str | PathLike[str],
        *,
        min_confidence: float | None = None,
        min_precision: float | None = None,
        rejected: bool = False,
        predicate: str = "owl:sameAs",
        table: str | Sequence[str] | None = None,
    ) -> int:
        """Write the links in the format that the name asks for, and count them.

        >>> project.export("links.ttl")
        12
        """
        from kgres.formats.links import format_of, write_links
        from kgres.project.reviewing.results import rejected_of

        format_of(fspath(path))
        self._workspace.make_way(fspath(path))
        links = self.links(min_confidence=min_confidence, min_precision=min_precision, table=table)
        refused = rejected_of(self._now(), names_of(table)) if rejected else None
        write_links(links, fspath(path), refused, predicate)
        return links.height

    def explain(self, left: str, right: str) -> dict[str, Any]:
        """What `kgres explain --json` prints. An entity is given by its IRI or its table's own id.

        >>> why = project.explain("ada", "1")
        >>> why["linked"], why["right"]["name"]
        (True, 'Lovelace, Ada')
        """
        from kgres.project.reviewing.explanation import explain_pair

        return explain_pair(self._now(), str(left), str(right))

    def update(
        self,
        left: Source,
        right: Source | None = None,
        *,
        seeds: Seeds | None = None,
        left_options: ReadOptions | None = None,
        right_options: ReadOptions | None = None,
        memory: str | int | None = None,
        dry_run: bool = False,
        force: bool = False,
    ) -> pl.DataFrame:
        """Take new versions of the KBs, and give the links that were added and removed.

        Without `right`, `left` has all the sources. With `dry_run`, nothing changes. An update
        that cannot find the records of most answers is refused, unless `force` is given.

        >>> staff = pl.read_csv("staff.csv").filter(pl.col("id") != "ada")
        >>> project.update(staff, "authors.csv").select("left_label", "change").rows()
        [('Ada Lovelace', 'removed')]
        """
        from kgres.project.changing.updating import update

        options, notes = (left_options, right_options), list[str]()
        found = update(self._workspace, left, right, options, notes, seeds, memory, dry_run, force)
        warn(notes)
        if not dry_run:
            self.status()
        return found.links.table

    def configure(
        self,
        *,
        ignore_columns: Sequence[str] | None = None,
        name_columns: Sequence[str] | None = None,
        must_agree: str | Sequence[str] | None = None,
        rules: RuleFiles = None,
    ) -> None:
        """Replace these lists of columns, or add the rules of files. Every answer is kept.

        >>> project.configure(ignore_columns=["born"])
        >>> project.status()["columns"]["left"]["born"]
        'ignored'
        >>> project.configure(ignore_columns=[])
        """
        from kgres.project.changing.choosing import choose

        given: dict[str, Any] = {"ignore_columns": ignore_columns, "name_columns": name_columns}
        columns = {field: names for field, names in given.items() if names is not None}
        left, right = (replace(own, **columns) for own in self._workspace.config().options)
        notes: list[str] = []
        choose(self._workspace, notes, (left, right), must_agree, rules)
        warn(notes)
        self.status()

    def close(self) -> None:
        """Release the database, as the end of a `with` block does.

        >>> project.close()
        >>> with kgres.Project("people") as again:
        ...     again.status()["links"]
        12
        """
        if "_workspace" in vars(self):
            self._workspace.close()

    def __repr__(self) -> str:
        """The folder, and the figures if they are cached: it must neither resolve nor connect."""
        stamp = not (self._manifest.database or self._url) and peek_stamp(self._folder)
        if not (status := stamp and load_json(self._folder, "status", stamp)):
            return f"<Project {str(self._folder)!r}>"
        right = "" if status["clusters"] else " and {right[entities]:,}"
        told = "<Project {0!r}: links {links:,}, answers {answers:,}, entities {left[entities]:,}"
        return f"{told}{right}>".format(str(self._folder), **status)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def _workspace(self) -> Workspace:
        from kgres.project.workspace import Workspace

        return Workspace(self._folder, self._url, self._progress)

    def _table(self, kind: Kind, wishes: Wishes) -> pl.DataFrame:
        from kgres.project.changing.own_tables import own_table

        notes: list[str] = []
        frame = own_table(self._workspace, kind, wishes, notes)
        warn(notes)
        return frame

    def _now(self, save: bool = True) -> Snapshot:
        return self._workspace.refresh(save=save)


def workspace_of(project: Project) -> Workspace:
    """For the commands, which also keep rules, settings and the log."""
    return project._workspace  # noqa: SLF001
