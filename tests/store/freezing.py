"""Make format-4.zip: python -m tests.store.freezing

Run it again only while format 4 is not released. After that, the archive must never change.
"""

import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

import polars as pl

import kgres
from kgres.project.changing import clusters
from kgres.project.workspace import Workspace
from kgres.reading.projects import CACHE
from kgres.store.folder import FORMAT
from kgres.store.model_work import Opinion, OtherName, store_reply
from kgres.store.tables import ModelReply

NAMES = [
    *("Ada Lovelace", "Charles Babbage", "Mary Somerville", "Michael Faraday"),
    *("Caroline Herschel", "Humphry Davy", "John Dalton", "Mary Anning"),
]
TOWNS = pl.DataFrame({"id": [11, 12, 13], "town": ["London", "Jedburgh", "Hanover"]})


def tables(*people):
    """These of the `NAMES` under ids that count from 1, and their towns."""
    rows = [(at, NAMES[n], 1750 + 9 * n, 11 + n % 3) for at, n in enumerate(people, 1)]
    frame = pl.DataFrame(rows, ["id", "name", "born", "town_id"], orient="row")
    return {"people": frame, "towns": TOWNS}


def make(folder):
    """Ada (cluster 0) is merged with Charles, Mary with Michael, which is undone; then Ada goes."""
    options = kgres.ReadOptions(foreign_keys=("people.town_id=towns.id",))
    settings = kgres.Settings(tables=("people",))
    seeds = pl.DataFrame({"left": ["6"], "right": ["7"]})
    kgres.Project.create(
        folder, tables(*range(8)), left_options=options, settings=settings, seeds=seeds
    ).close()
    with closing(Workspace(folder)) as workspace:
        clusters.merge(workspace, 0, 1)
        clusters.merge(workspace, 2, 3)
        workspace.undo()
        one, other = workspace.entry("5", "8", "", "")[:2]
        with workspace.database.writing() as session:
            reply = ModelReply(digest="0" * 64, worker="a model", content="{}", tokens=9)
            opinion = Opinion(one, other, "a model", "different", True, "Other names.")
            store_reply(session, reply, [opinion], [OtherName(0, one, "a model", "Lina")], "")
        sheet = pl.DataFrame(
            {"left": ["2"], "right": ["3"], "edition": [workspace.config().edition]}
        )
    with kgres.Project(folder) as project:
        project.ask(1, audit=True)
        project.update(tables(*range(7, 0, -1)))
    sheet.write_csv(folder / "sheet.csv")


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as scratch,
        zipfile.ZipFile(Path(__file__).with_name(f"format-{FORMAT}.zip"), "w") as archive,
    ):
        make(folder := Path(scratch, "project"))
        for path in sorted(folder.rglob("*")):
            if path.is_file() and CACHE not in path.relative_to(folder).parts:
                archive.write(path, path.relative_to(folder), zipfile.ZIP_DEFLATED)
