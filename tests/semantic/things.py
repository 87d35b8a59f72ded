"""Forty things in German and in English, and a stand-in for a model that knows them."""

import csv
import sys
import zlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np

with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as file:
    GERMAN, ENGLISH = zip(*list(csv.reader(file))[1:], strict=True)
MATCHES = {(f"de{n}", f"en{n}") for n in range(len(GERMAN))}
MODEL, DIMENSIONS = "example/bilingual", 128


def write_sides(folder, german=GERMAN, english=ENGLISH):
    folder.mkdir(exist_ok=True)
    for side, names in (("de", german), ("en", english)):
        rows = "".join(f"{side}{n},{name}\n" for n, name in enumerate(names))
        (folder / f"{side}.csv").write_text(f"id,name\n{rows}", encoding="utf-8")
    return folder / "de.csv", folder / "en.csv"


def pairs_of(links):
    return set(links.select("left_id", "right_id").rows())


class FakeLibrary:
    """In place of sentence-transformers. A vector is a meaning, a language and some noise."""

    __version__ = "6.0.0"

    def __init__(self, monkeypatch):
        self.embedded, self.loaded, self.revision, self.error = [], [], "", None
        self.status, self.requests, self.cached, self.lacks_weights = 200, 0, False, False
        self.transformers_model = SimpleNamespace(config=SimpleNamespace(architectures=["Bert"]))
        hub = SimpleNamespace(
            get_session=lambda: self,
            constants=SimpleNamespace(ENDPOINT=""),
            try_to_load_from_cache=lambda *_: self.cached,
        )
        monkeypatch.setitem(sys.modules, "huggingface_hub", hub)
        bars = SimpleNamespace(
            is_progress_bar_enabled=lambda: False, disable_progress_bar=lambda: None
        )
        monkeypatch.setitem(sys.modules, "sentence_transformers", self)
        monkeypatch.setitem(sys.modules, "transformers.utils.logging", bars)

    def head(self, url, timeout):
        self.requests += 1
        if not self.status:
            raise ConnectionError
        return SimpleNamespace(status_code=self.status)

    def SentenceTransformer(self, model, **options):
        if self.error:
            raise self.error
        self.loaded.append((model, options))
        self.revision += "drawn anew" * self.lacks_weights
        return self

    def encode(self, texts, **_):
        self.embedded += texts
        english = dict(zip(GERMAN, ENGLISH, strict=True))
        return [
            self._drawn(english.get(text, text))
            + self._drawn(f"German: {text in english}")
            + 0.3 * self._drawn(f"noise: {text}")
            for text in texts
        ]

    def _drawn(self, text):
        return np.random.default_rng(zlib.crc32((self.revision + text).encode())).normal(
            size=DIMENSIONS
        )
