"""The answer log as it is exported."""

from contextlib import suppress

import polars as pl

from kgres.errors import ProjectError
from kgres.formats.pair_tables import LABELS
from kgres.project.asking.older_sheets import names_in
from kgres.project.reviewing.results import log_frame
from kgres.project.state.records import read_records
from kgres.project.workspace import Workspace
from kgres.reading.columns import chosen
from kgres.store import inputs


def exported_log(workspace: Workspace) -> pl.DataFrame:
    """The whole log, with its edition and its entities' names. It needs no intact KB."""
    with workspace.database.reading() as session:
        records = read_records(session)
    config, log = records.config, log_frame(records.log)
    log = log.with_columns(pl.lit(None, pl.String).alias(label) for label in LABELS)
    with suppress(ProjectError):
        kbs = {own: inputs.fetch_kb(workspace.folder, own) for own in {config.left, config.right}}
        for end, digest, options in zip(
            ("left", "right"), config.inputs, config.options, strict=False
        ):
            names = names_in(chosen(kbs[digest], options), log[end])
            log = log.with_columns(names.alias(f"{end}_label"))
    return log.with_columns(edition=pl.lit(config.edition))
