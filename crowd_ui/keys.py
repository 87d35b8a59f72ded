"""The owner's corrections of the keys between one side's tables."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from kgres.errors import InputError
from kgres.kb.tables import ForeignKey


@dataclass(frozen=True)
class KeyChoices:
    given: tuple[ForeignKey, ...] = ()
    denied: tuple[ForeignKey, ...] = ()
    """They stay on the page, so that they can be put back."""

    @property
    def options(self) -> tuple[str, ...]:
        """As `ReadOptions.foreign_keys` takes them. A given key replaces its columns' guess."""
        taken = {(key.table, key.columns) for key in self.given}
        denied = (key for key in self.denied if (key.table, key.columns) not in taken)
        return *map(str, self.given), *(f"{key.table}.{','.join(key.columns)}=" for key in denied)

    def listed(self, read: Sequence[ForeignKey]) -> list[tuple[ForeignKey, bool]]:
        """The keys that were `read` and the corrections, each with whether it is in use."""
        found = {str(key): (key, True) for key in read if key.origin != "given"}
        found |= {str(key): (key, False) for key in self.denied}
        found |= {str(key): (key, True) for key in self.given}
        return [found[name] for name in sorted(found)]

    def corrected(
        self, read: Sequence[ForeignKey], unticked: Collection[str], added: Sequence[ForeignKey]
    ) -> "KeyChoices":
        """A given key that is unticked is forgotten, and any other is denied."""
        keys = [key for key, _ in self.listed(read)]
        off = [key for key in keys if str(key) in unticked and key.origin != "given"]
        given = [key for key in self.given if str(key) not in unticked]
        return KeyChoices(tuple(dict.fromkeys([*given, *added])), tuple(off))


def column_value(table: str, column: str) -> str:
    """What stands for a column in a form. Both names may hold dots and commas."""
    return json.dumps([table, column], ensure_ascii=False)


def added_keys(columns: Sequence[str], targets: Sequence[str]) -> list[ForeignKey]:
    """From the rows of the form. Those that name several columns of one target are one key."""
    keys: list[ForeignKey] = []
    for ends in zip(columns, targets, strict=False):
        if not any(ends):
            continue
        try:
            (table, column), (target, target_column) = (map(str, json.loads(end)) for end in ends)
        except (ValueError, TypeError):
            raise InputError(
                "A new key needs both a column and the column that it points to. Choose both."
            ) from None
        for at, key in enumerate(keys):
            is_part = column not in key.columns and target_column not in key.target_columns
            if (key.table, key.target) == (table, target) and is_part:
                own, other = (*key.columns, column), (*key.target_columns, target_column)
                keys[at] = replace(key, columns=own, target_columns=other)
                break
        else:
            keys.append(ForeignKey(table, (column,), target, (target_column,), "given"))
    return keys
