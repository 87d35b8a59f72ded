"""Small pieces of the texts that commands, pages and services show."""

import re

_KEYWORDS = {
    **{f"--{name}": f"{name}=…" for name in ("seeds", "memory", "scheduler", "database")},
    **{f"--{name}": f"ReadOptions({name}=…)" for name in ("base", "context")},
    **{f"--{name}-column": f"ReadOptions({name}_columns=…)" for name in ("id", "entity", "name")},
    "--ignore": "ReadOptions(ignore_columns=…)",
    "--must-agree": "must_agree=…",
    **{f"--{side}-base": f"{side}_options=ReadOptions(base=…)" for side in ("left", "right")},
    "--strict": "ReadOptions(strict=True)",
    "--encoding": "encoding=… (for a KB, in ReadOptions)",
    "--model": "model=… (for links, in Settings)",
    "--parallel": "parallel=…",
    "--timeout": "timeout=…",
    "--force": "force=True",
    "--best": "best=True",
    "--newest": "newest=…",
    "--table": "table=… (tables=… in dedupe and Settings)",
    **{f"--min-{name}": f"min_{name}=…" for name in ("confidence", "precision")},
    "--gold": "gold=…",
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def keyword_hint(message: str) -> str:
    """What Python calls the command line's options that a message names, or ""."""
    named = dict.fromkeys(re.findall(r"(?<![^\s(])--[a-z-]+", message))
    hints = [f"{flag} is {_KEYWORDS[flag]}" for flag in named if flag in _KEYWORDS]
    return f"In Python, {' and '.join(hints)}." if hints else ""
