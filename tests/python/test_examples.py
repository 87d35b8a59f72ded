"""Every public function, class and method has an example, and it does what it shows."""

import doctest
import inspect
import re
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
import rdflib

import kgres

PUBLIC = {
    **{name: getattr(kgres, name) for name in kgres.__all__ if not name.endswith("Error")},
    **{f"Project.{n}": getattr(kgres.Project, n) for n in vars(kgres.Project) if n[0] != "_"},
}


def run(name, text):
    names = {"kgres": kgres, "pd": pd, "pl": pl, "rdflib": rdflib}
    test = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    result = runner.run(test, out=report.append, clear_globs=False)
    if "project" in test.globs:
        test.globs["project"].close()
    assert result.attempted and not result.failed, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_of(name, files):
    text = inspect.getdoc(PUBLIC[name]) or ""
    assert ">>>" in text
    run(name, f"{inspect.getdoc(kgres.Project)}\n\n{text}" if "." in name else text)


def test_the_examples_in_the_manual(files):
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text()
    run("python.md", "\n".join(re.findall(r"(?s)```pycon\n(.*?)```", page)))
