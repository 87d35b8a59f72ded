"""Bring a project of an older format up to date. Each step is whole or not done at all."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sqlmodel import select

from kgres.errors import KgresError
from kgres.store import inputs
from kgres.store.database import Database, touch
from kgres.store.folder import FORMAT, Manifest
from kgres.store.older_kbs import in_format_4
from kgres.store.tables import ProjectRow


def upgrade(folder: Path, manifest: Manifest, database: Database) -> None:
    """Migrate the database, then the stored KBs, and last raise the manifest's format."""
    database.upgrade()
    if manifest.format == FORMAT:
        return
    with database.writing() as session:
        row = session.exec(select(ProjectRow)).one()
        config = json.loads(row.config)
        old = {config["left"], config["right"]}
        # A damaged KB waits for its backup, or for `update`. The format stays until then.
        intact = {digest: inputs.fetch_if_intact(folder, digest) for digest in old}
        for side in ("left", "right"):
            if (packed := intact[config[side]]) is not None:
                name = "table" if config.get("within") else side
                config[side] = inputs.keep(folder, in_format_4(packed, name))
        if outdated := old - {config["left"], config["right"]}:
            row.config = json.dumps(config)
            touch(session)
    inputs.discard(folder, outdated)
    if None not in intact.values():
        with suppress(KgresError):  # In a folder that cannot be written, the old number may stay.
            replace(manifest, format=FORMAT).write(folder)
