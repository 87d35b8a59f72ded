"""The manual's pages, and the code that they show."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [
    "README.md",
    "datasets/README.md",
    *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md")),
]


def blocks(page, language):
    return re.findall(rf"(?sm)^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"))


def commands(page, *start):
    """The words of each of the page's shell commands that begins with these words."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    lines += re.findall(r"(?m)^\$ (.*)", "".join(blocks(page, "console")))
    split = (shlex.split(line.removesuffix("&"), comments=True) for line in lines)
    return [words for words in split if words[: len(start)] == list(start)]
