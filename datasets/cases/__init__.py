"""Small generated tables, each on one theme of what record linkers get wrong."""

from datasets.cases import changes, lookalikes, series, writing  # noqa: F401 (they fill THEMES)
from datasets.cases.frame import THEMES, Theme, write_case
from datasets.cases.lists import write_list

__all__ = ["THEMES", "Theme", "write_case", "write_list"]
