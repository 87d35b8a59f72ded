from pathlib import Path

import numpy as np
import pytest

from kgres.ergraph.graph import Pairs
from kgres.errors import ProjectError
from kgres.store import cache, inputs
from kgres.store.arrays import load_arrays, save_arrays
from kgres.store.cache import load_json, save_json
from kgres.store.folder import drafting


def test_dataclasses_come_back_with_their_types(tmp_path):
    pairs = Pairs(np.arange(3), np.ones((3, 2), np.uint8), np.ones(3, np.float32))
    save_arrays(tmp_path, "x", "key", (pairs, [np.float32(0.1), None], {(1, 2): "é"}))
    back, scalars, mapping = load_arrays(tmp_path, "x", "key")
    assert back.evidence.dtype == np.uint8 and back.keys.tolist() == [0, 1, 2]
    assert (scalars, mapping) == ([np.float32(0.1), None], {(1, 2): "é"})
    assert load_arrays(tmp_path, "x", "other") is None


def test_damage_is_never_read_as_data(tmp_path):
    save_arrays(tmp_path, "x", "key", np.arange(2000))
    path = tmp_path / "cache/x.npz"
    whole = path.read_bytes()
    for at in range(0, len(whole), 97):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        found = load_arrays(tmp_path, "x", "key")
        assert found is None or found.tolist() == list(range(2000))
    save_json(tmp_path, "y", "key", {"links": 12})
    assert load_json(tmp_path, "y", "key") == {"links": 12}
    path = tmp_path / "cache/y.json"
    path.write_text(path.read_text().replace(": 12", ": 13"))
    assert load_json(tmp_path, "y", "key") is None


def test_either_copy_of_an_input_restores_the_other(tmp_path):
    digest = inputs.keep(tmp_path, b"data")
    copies = [tmp_path / place / digest for place in ("inputs", "cache")]
    for copy in copies:
        copy.write_bytes(b"dada")
        assert inputs.fetch(tmp_path, digest) == copy.read_bytes() == b"data"
    inputs.discard(tmp_path, [digest])
    with pytest.raises(ProjectError, match="kgres update"):
        inputs.fetch(tmp_path, digest)


@pytest.mark.parametrize("exists", [False, True])
def test_a_draft_appears_whole_or_not_at_all(tmp_path, exists):
    folder = tmp_path / "project"
    if exists:
        folder.mkdir()
    with pytest.raises(KeyboardInterrupt), drafting(folder) as draft:
        (draft / "a").touch()
        raise KeyboardInterrupt
    assert list(tmp_path.rglob("*")) == [folder] * exists
    with drafting(folder) as draft:
        (draft / "a").touch()
    assert sorted(tmp_path.rglob("*")) == [folder, folder / "a"]


def test_a_change_to_any_of_the_code_makes_the_cache_stale(monkeypatch):
    keys, read = {cache.cache_key()}, Path.read_bytes
    monkeypatch.setattr(cache, "_fingerprint", cache._fingerprint.__wrapped__)
    for name in (names := ("kb/model.py", "kb/vocabulary.py", "reading/load.py", "settings.py")):
        edited = cache.PACKAGE / name
        monkeypatch.setattr(Path, "read_bytes", lambda p, e=edited: read(p) + b"#" * (p == e))
        keys.add(cache.cache_key())
    assert len(keys) == 1 + len(names)
