import gzip
import json
from types import SimpleNamespace

import openpyxl
import pytest

from kgres.errors import InputError
from kgres.large import memory, sides
from kgres.progress import silent
from kgres.project.linking.tasks import sided

NAMES = [f"Person number {n}" for n in range(4_000)]


@pytest.mark.parametrize(
    ("own", "limits"),
    [
        ("0::/a/b/c", {"a/memory.max": 900, "a/b/memory.max": 700, "a/b/c/memory.max": "max"}),
        ("0::/../elsewhere", {"memory.max": 700}),
        ("5:cpu:/x\n4:blkio,memory:/job/7", {"memory/job/memory.limit_in_bytes": 700}),
    ],
)
def test_the_lowest_limit_of_the_cgroup_and_its_parents_counts(own, limits, tmp_path, monkeypatch):
    for name, limit in limits.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{limit}\n")
    (tmp_path / "own").write_text(own + "\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    assert memory.machine_memory() == 700


def test_the_default_needs_neither_sysconf_nor_cgroups(tmp_path, monkeypatch):
    """As on Windows."""
    monkeypatch.delattr("os.sysconf")
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=8_000))
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    assert memory.machine_memory() == 8_000


def test_what_can_only_be_read_whole_is_refused_where_it_would_not_fit(tmp_path, tiny, monkeypatch):
    monkeypatch.setattr(sides, "MIN_PIECE", 1)
    nodes = [{"@id": f"x:{n}", "x:name": name} for n, name in enumerate(NAMES)]
    (tmp_path / "kb.jsonld.gz").write_bytes(gzip.compress(json.dumps(nodes).encode()))
    rows = [{"name": {"type": "literal", "value": name}} for name in NAMES]
    results = {"head": {"vars": ["name"]}, "results": {"bindings": rows}}
    (tmp_path / "kb.srj").write_text(json.dumps(results))
    (tmp_path / "kb.tsv").write_text("?name\n" + "".join(f'"{name}"\n' for name in NAMES))
    book = openpyxl.Workbook()
    for row in enumerate(NAMES):
        book.active.append(row)
    book.save(tmp_path / "kb.xlsx")
    assert len(paths := list(tmp_path.glob("kb.*"))) == 4
    for path in paths:
        with pytest.raises(InputError, match="can only be read whole, and is too large"):
            sides.load_sides((tiny[0], path), sided(None, None), silent, memory="602MB")
