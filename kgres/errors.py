"""Errors whose message is meant for the user: it names the place and the remedy."""


class KgresError(Exception):
    """Base of every error that kgres raises on purpose."""


class InputError(KgresError):
    """A file, an option or a value cannot be used as given."""


class ProjectError(KgresError):
    """A project cannot be made, opened or changed."""
