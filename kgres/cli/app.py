"""The commands under their names, and how the program ends."""

import io
import logging
import signal
import sys
from collections.abc import Sequence
from types import FrameType
from typing import Annotated

import typer

from kgres import __version__
from kgres.cli import asking, judging, linking, matching, reporting, rules, serving, tools, updating
from kgres.cli.terminal import Warnings, say, tell
from kgres.errors import KgresError
from kgres.reading.urls import without_passwords

_ENDING = [s for s in signal.Signals if s.name in ("SIGTERM", "SIGHUP")]  # Windows has no SIGHUP.

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    *(serving.demo, linking.link, linking.init, serving.serve),
    *(asking.ask, asking.answer, asking.undo, judging.judge),
    *(reporting.export, reporting.status, reporting.explain, updating.update, linking.configure),
    *(tools.evaluate, tools.simulate, tools.aggregate, tools.dedupe, tools.disambiguate),
    *(matching.match, serving.reconcile),
):
    # Its whole first line, which the list of commands would otherwise cut short.
    app.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)
app.add_typer(rules.app, name="rules")


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"kgres {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Link tables or knowledge bases (KBs), or find their duplicates, with no configuration."""


def _unwind(number: int, frame: FrameType | None) -> None:
    """End as Ctrl-C does, so that drafts and temporary folders are cleared away."""
    stop = signal.getsignal(signal.SIGTERM)
    if callable(stop) and stop is not _unwind:
        # A running server takes SIGTERM over, but not SIGHUP. It would catch an exit as a failed
        # request and go on. So it is asked to stop, and then sends the signal again.
        stop(number, frame)
        return
    for ending in _ENDING:  # A terminal that closes and its shell each send one.
        signal.signal(ending, signal.SIG_IGN)
    sys.exit(128 + number)


def run(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and print a KgresError as one message. Ends with SystemExit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger, warnings = logging.getLogger("kgres"), Warnings()
    logger.addHandler(warnings)
    # A signal that is ignored stays so, as nohup wants.
    before = {
        s: signal.signal(s, _unwind) for s in _ENDING if signal.getsignal(s) != signal.SIG_IGN
    }
    try:
        app(arguments, prog_name="kgres")
    except KgresError as error:
        tell(f"Error: {without_passwords(str(error), arguments or sys.argv)}")
        sys.exit(1)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        logger.removeHandler(warnings)
