"""What a language model adds: its recorded labels, replayed, and simulated models that are useless.

usage: python -m benchmarks.judge DATA_FOLDER [--useless] [SET ...]

DATA_FOLDER/model-labels has SET.votes.csv.gz (left, right, answer, sure) and SET.names.csv.gz
(entity, name). The replay gives these to kgres's own requests, and abstains on all else. A set
that has only names is cut to the entities that were asked. Then a simulated person, who follows
the gold, answers the first 20 questions.
"""

import gzip
import json
import random
import shutil
import sys
import tempfile
from pathlib import Path

import polars as pl

import kgres
from benchmarks.sets import LinkingSet, sets_in, table
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.errors import ModelError
from kgres.judging.client import Reply
from kgres.judging.requests import labels, tokens_in
from kgres.project.judging.jobs import Naming, Screen
from kgres.project.judging.rounds import Run
from kgres.project.linking.tasks import keys_of

WORDS = {SAME: "same", DIFFERENT: "different", UNSURE: "unsure"}
CHECKED = 20


def reply(job, **content):
    text = json.dumps(content)
    return Reply(text, job.request.tokens + tokens_in(text))


def offered(job):
    return labels(len(job.pairs) if isinstance(job, Screen) else job.candidates)


class Replay:
    def __init__(self, folder, name):
        self.votes, self.names = {}, {}
        if (path := folder / f"{name}.votes.csv.gz").exists():
            rows = pl.read_csv(path).select("left", "right", "answer", "sure").rows()
            self.votes = {row[:2]: row[2:] for row in rows}
        if (path := folder / f"{name}.names.csv.gz").exists():
            for entity, other in pl.read_csv(path, infer_schema=False).rows():
                self.names.setdefault(entity, []).extend([other] if other else [])

    def __call__(self, job):
        if isinstance(job, Naming):
            given = enumerate(job.iris, 1)
            return reply(job, records=[{"id": n, "names": self.names.get(e, [])} for n, e in given])
        pairs = job.pairs if isinstance(job, Screen) else [None] * job.candidates
        votes = dict(zip(offered(job), map(self.votes.get, pairs), strict=True))
        return reply(
            job,
            reason="",
            same=[label for label, vote in votes.items() if vote and vote[0] == "same"],
            cannot_tell=[label for label, vote in votes.items() if not vote],
            sure=all(vote[1] for vote in votes.values() if vote),
        )


def useless(kind, seed=0):
    """Sure of all that it says. For other names it gives those of other records."""
    draw = random.Random(seed)

    def send(job):
        if isinstance(job, Naming):
            names = json.loads(job.request.user).get("sample_of_the_list", ["x"])
            ids = range(1, len(job.iris) + 1)
            return reply(job, records=[{"id": n, "names": [draw.choice(names)]} for n in ids])
        same = {
            "always same": offered(job),
            "random": [label for label in offered(job) if draw.random() < 0.5],
            "one at random": [draw.choice(offered(job))],
        }[kind]
        return reply(job, reason="", same=same, cannot_tell=[], sure=True)

    return send


class Scores:
    """F1 and precision against the gold."""

    def __init__(self, data):
        self.run = data.load()
        self.kbs = self.run.task.left, self.run.task.right

    def __call__(self, project):
        links = project.links()
        keys = keys_of(self.kbs, links["left"], links["right"])
        verdicts = self.run.verdicts(keys)
        return self.run.f1(keys), float(
            (verdicts == SAME).sum() / max((verdicts != UNSURE).sum(), 1)
        )

    def answer(self, project, count):
        asked = project.ask(count)
        verdicts = self.run.verdicts(keys_of(self.kbs, asked["left"], asked["right"]))
        words = pl.Series([WORDS[verdict] for verdict in verdicts], dtype=pl.String)
        project.answer(asked.with_columns(answer=words), trusted=True)


def cut_to(data, entities, folder):
    """The set with only these entities on their side, whose file is N-Triples with gzip."""
    side = int(data.gold["right"].is_in(list(entities)).any())
    folder.mkdir()
    for path in (data.folder / "task.json", data.files[1 - side]):
        shutil.copyfile(path, folder / path.name)
    with gzip.open(data.files[side], "rt", encoding="utf-8") as lines:
        kept = "".join(line for line in lines if line[1 : line.index(">")] in entities)
    (folder / data.files[side].name).write_bytes(gzip.compress(kept.encode()))
    gold = data.gold.filter(pl.col(("left", "right")[side]).is_in(list(entities)))
    gold.write_csv(folder / "gold.csv")
    return LinkingSet(folder)


def project_for(data, folder):
    return kgres.Project.create(folder, *data.files, settings=kgres.Settings(types=data.types))


def claim(project, scores):
    status = project.status()
    low, high = status["precision_interval"] or (0, 0)
    claimed = status["estimated_precision"] or 0
    return f"{claimed:.2f} ({low:.2f} to {high:.2f}), {scores(project)[1]:.2f}"


def replayed(data, project, replay):
    scores = Scores(data)
    row = [data.name, scores(project)[0]]
    judged = Run(project._workspace, "replay", replay).to_the_end()
    row += [scores(project)[0], judged.requests, claim(project, scores)]
    scores.answer(project, CHECKED)
    return [*row, scores(project)[0], claim(project, scores)]


def harmed(data, project):
    scores, sent = Scores(data), []
    row = [data.name, scores(project)[0]]
    for kind in ("random", "one at random", "always same"):
        run = Run(project._workspace, kind, useless(kind), parallel=4)
        try:
            run.to_the_end()
        except ModelError:
            sent.append(run._sender.requests)
        row.append(scores(project)[0])
    return [*row, ", ".join(map(str, sent))]


def main(folder, *arguments):
    recorded, rows = Path(folder) / "model-labels", []
    names = [name for name in arguments if name != "--useless"]
    for data in sets_in(Path(folder), names or {p.name.split(".")[0] for p in recorded.iterdir()}):
        replay = Replay(recorded, data.name)
        with tempfile.TemporaryDirectory() as scratch:
            if replay.names and not replay.votes:
                data = cut_to(data, replay.names, Path(scratch, data.name))
            with project_for(data, Path(scratch, "project")) as project:
                is_harm = "--useless" in arguments
                rows.append(harmed(data, project) if is_harm else replayed(data, project, replay))
        print(rows[-1], file=sys.stderr)
    precision = "precision: claimed, true"
    header = ["with the model", "requests", precision, f"and {CHECKED} answers", precision]
    if "--useless" in arguments:
        header = ["random", "one at random", 'always "same"', "requests until stopped"]
    print(table(["set", "unaided", *header], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
