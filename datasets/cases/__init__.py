"""Small generated pairs of tables, each on one theme of what record linkers get wrong."""

from datasets.cases import changes, lookalikes, writing  # noqa: F401 (they fill THEMES)
from datasets.cases.frame import THEMES, Theme, write_case

__all__ = ["THEMES", "Theme", "write_case"]
