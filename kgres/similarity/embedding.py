"""Sentence embeddings of texts, from a model that the user names. Only that imports PyTorch."""

import hashlib
import logging
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np

from kgres.compute.arrays import Floats, Ints, positions
from kgres.errors import InputError
from kgres.progress import Progress, silent
from kgres.settings import model_name
from kgres.wording import cut

Encode = Callable[[list[str]], Floats]

SUGGESTED_MODEL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
# Earlier releases of sentence-transformers run the code that they find in a model's folder.
FIRST_SAFE_RELEASE = 6
BATCH, MAX_CHARACTERS = 64, 300
# Its vector shows whether a name still stands for the same model.
PROBE, SAME_MODEL = "A bridge over the river", 0.999
WAIT_SECONDS = 10
_LIBRARIES = "sentence_transformers", "transformers", "huggingface_hub"


@dataclass(frozen=True, eq=False)
class Embedded:
    digests: Ints
    """Of the texts, sorted."""
    vectors: Floats
    """Of unit length, in half precision."""
    probe: Floats


class Embedder:
    """Embeds each distinct text once, and loads its model only if it must.

    `recall` gives what an earlier process embedded, and `keep` is called whenever there is more.
    """

    def __init__(
        self,
        model: str,
        recall: Callable[[], Embedded | None] = lambda: None,
        keep: Callable[[Embedded], None] = lambda _: None,
    ) -> None:
        self.model, self._recall, self._keep = model, recall, keep
        self.known: Embedded | None = None
        self._encode: Encode | None = None
        self._lock = threading.RLock()  # A tokeniser serves one thread at a time.

    def load(self, progress: Progress = silent) -> Encode:
        with self._lock:
            if self._encode is None:
                progress("Loading the model", 0)
                self._encode = load_model(self.model)
            return self._encode

    def vectors(self, texts: Sequence[str], progress: Progress = silent) -> Floats:
        """A unit vector per text."""
        texts = [*map(_readable, texts)]
        digests = np.frombuffer(b"".join(map(_digest, texts)), "<i8")
        with self._lock:
            known = self.known or self._recall()
            if known is None or (positions(known.digests, digests) < 0).any():
                known = self._extended(known, texts, digests, progress)
                self._keep(known)
            self.known = known
        return known.vectors[positions(known.digests, digests)].astype(np.float32)

    def passing(self, texts: Sequence[str]) -> Floats:
        """As `vectors`, for texts that are not worth keeping, such as a service's queries."""
        with self._lock:
            return self._embed([*map(_readable, texts)], silent).astype(np.float32)

    def _extended(
        self, known: Embedded | None, texts: list[str], digests: Ints, progress: Progress
    ) -> Embedded:
        probe = self.load(progress)([PROBE])[0]
        if known is None or known.probe.shape != probe.shape or known.probe @ probe < SAME_MODEL:
            known = Embedded(digests[:0], np.zeros((0, len(probe)), np.float16), probe)
        new = np.unique(digests, return_index=True)[1]
        new = new[positions(known.digests, digests[new]) < 0]
        if not len(new):
            return known
        vectors = np.vstack([known.vectors, self._embed([texts[at] for at in new], progress)])
        digests = np.r_[known.digests, digests[new]]
        order = np.argsort(digests)
        return Embedded(digests[order], vectors[order], known.probe)

    def _embed(self, texts: list[str], progress: Progress) -> Floats:
        # A batch is padded to its longest text.
        order, parts = np.argsort([len(text) for text in texts], kind="stable"), []
        encode = self.load(progress)
        for start in range(0, len(texts), BATCH):
            progress("Embedding the names", start / len(texts))
            batch = [texts[at] for at in order[start : start + BATCH]]
            parts.append(encode(batch).astype(np.float16))
        vectors: Floats = np.vstack(parts)[np.argsort(order)]
        return vectors


def loaded_embedder(model: str | None, progress: Progress) -> Embedder | None:
    """An embedder with its model loaded, so that a mistake is told before the long work."""
    if model is None:
        return None
    embedder = Embedder(_located(model_name(model)))
    embedder.load(progress)
    return embedder


def _located(model: str) -> str:
    """A folder by its whole path, so that a project finds it from anywhere."""
    try:
        folder = Path(model).expanduser()
        return str(folder.resolve()) if folder.is_dir() else model
    except (OSError, RuntimeError):
        return model


def load_model(model: str) -> Encode:
    try:
        library = import_module("sentence_transformers")
    except ImportError:
        library = None
    if library is None or int(library.__version__.split(".")[0]) < FIRST_SAFE_RELEASE:
        raise InputError(
            f"--model needs sentence-transformers {FIRST_SAFE_RELEASE} or later. "
            "Install kgres with its semantic extra: pip install '.[semantic]'"
        )
    folder = os.path.isdir(model)  # noqa: PTH112 (Path raises for a long name)
    if not folder and (model.startswith((".", "~")) or Path(model).is_absolute()):
        raise InputError(f"There is no folder {model} with a model. Check the path.")
    local = folder or not _hub_answers()

    def refusal(error: Exception) -> InputError:
        said = str(error).strip()
        if "trust_remote_code" in said:
            problem = "needs code of its own, which kgres never runs. Choose another"
        elif folder or not isinstance(error, OSError):
            reason = cut(said.partition("\n")[0].rstrip("."), 200)
            problem = f"cannot embed sentences ({reason}). Choose another"
        elif local:
            problem = "is not on this machine, and Hugging Face is out of reach. Check the network"
        else:
            problem = "is no folder, and Hugging Face did not give it. Check its name"
        return InputError(f"The model {model} {problem}.")

    # The libraries raise nearly any error for a model that they cannot use.
    try:
        with _quiet():
            loaded = library.SentenceTransformer(
                model, trust_remote_code=False, local_files_only=local
            )
    except Exception as error:
        raise refusal(error) from error

    def encode(texts: list[str]) -> Floats:
        try:
            found = loaded.encode(texts, batch_size=BATCH, show_progress_bar=False)
        except Exception as error:
            raise refusal(error) from error
        return unit(np.asarray(found, np.float32))

    return encode


def unit(vectors: Floats) -> Floats:
    scaled: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-6)
    return scaled


def _hub_answers() -> bool:
    """Without a network, the libraries would try for minutes before they look in their cache."""
    hub = import_module("huggingface_hub")
    try:
        hub.get_session().head(hub.constants.ENDPOINT, timeout=WAIT_SECONDS)
    except Exception:  # Its HTTP client, and so the kinds of error, change between releases.
        return False
    return True


@contextmanager
def _quiet() -> Iterator[None]:
    """The libraries log what does not concern a user, or what their error says as well."""
    loggers = {logger: logger.level for logger in map(logging.getLogger, _LIBRARIES)}
    bars = import_module("transformers.utils.logging")
    shown = bars.is_progress_bar_enabled()
    try:
        bars.disable_progress_bar()  # They would draw over the caller's.
        for logger in loggers:
            logger.setLevel(logging.CRITICAL)
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)
        if shown:
            bars.enable_progress_bar()


def _readable(text: str) -> str:
    """Models have seen few texts in capitals, and cut those into meaningless pieces."""
    text = text[:MAX_CHARACTERS].encode(errors="replace").decode()
    return text.lower() if text.isupper() else text


def _digest(text: str) -> bytes:
    return hashlib.blake2b(text.encode(), digest_size=8).digest()
