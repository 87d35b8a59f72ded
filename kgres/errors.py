"""Errors whose message is meant for the user: it names the place and the remedy."""

from kgres.wording import keyword_hint


class KgresError(Exception):
    """Base of every error that kgres raises on purpose."""

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        # Only a traceback shows a note, so the commands and the web app are spared it.
        if hint := keyword_hint(str(self)):
            self.add_note(hint)


class InputError(KgresError):
    """A file, an option or a value cannot be used as given."""


class ProjectError(KgresError):
    """A project cannot be made, opened or changed."""


class ModelError(KgresError):
    """A language model or its server cannot be used. What it has replied so far is kept."""
