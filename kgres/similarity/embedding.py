"""Sentence embeddings of texts, from a model that the user names. Only that imports PyTorch."""

import hashlib
import logging
import os
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import quote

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
OTHER_PROBE = "A letter from her mother"  # As many words.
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
    if not folder and _is_cached(model):
        with suppress(InputError):  # A download may have broken off.
            return _checked(library, model, folder, local=True)
    return _checked(library, model, folder, local=folder or not _hub_answers(model))


def _checked(library: ModuleType, model: str, folder: bool, local: bool) -> Encode:
    """Load a model, and refuse one whose vectors would mean nothing."""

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

    def load(local: bool) -> Any:
        with _quiet():
            loaded = library.SentenceTransformer(
                model, trust_remote_code=False, local_files_only=local
            )
        config = getattr(loaded.transformers_model, "config", None)
        if "SequenceClassification" in str(getattr(config, "architectures", "")):
            raise ValueError("it is a cross-encoder or a classifier, which gives scores")
        return loaded

    def vectors(loaded: Any, texts: list[str]) -> Floats:
        found = loaded.encode(texts, batch_size=BATCH, show_progress_bar=False)
        return unit(np.asarray(found, np.float32))

    # The libraries raise nearly any error for a model that they cannot use.
    try:
        # They draw at random the weights that a file lacks, so a second load shows those.
        first = vectors(load(local), [PROBE, OTHER_PROBE])
        second = vectors(loaded := load(True), [PROBE, OTHER_PROBE])
        if not np.allclose(first, second, atol=1e-4):
            raise ValueError("some of its weights do not load")
        if np.allclose(first[0], first[1], atol=1e-4):
            raise ValueError("it gives different texts one vector, as if it had no vocabulary")
    except Exception as error:
        raise refusal(error) from error

    def encode(texts: list[str]) -> Floats:
        try:
            return vectors(loaded, texts)
        except Exception as error:
            raise refusal(error) from error

    return encode


def unit(vectors: Floats) -> Floats:
    scaled: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-6)
    return scaled


def _is_cached(model: str) -> bool:
    with suppress(ValueError, OSError):
        return bool(import_module("huggingface_hub").try_to_load_from_cache(model, "modules.json"))
    return False


def _hub_answers(model: str) -> bool:
    """If it is down or out of reach, the libraries try for minutes before they use their cache."""
    hub = import_module("huggingface_hub")
    url = f"{hub.constants.ENDPOINT}/{quote(model, errors='replace')}/resolve/main/modules.json"
    try:
        status: int = hub.get_session().head(url, timeout=WAIT_SECONDS).status_code
    except Exception:  # Its HTTP client, and so the kinds of error, change between releases.
        return False
    return status < HTTPStatus.INTERNAL_SERVER_ERROR and status != HTTPStatus.TOO_MANY_REQUESTS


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
