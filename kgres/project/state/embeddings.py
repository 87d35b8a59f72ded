"""A project's embeddings, in its cache. They depend on the model alone, so upgrades keep them."""

from functools import partial
from pathlib import Path

from kgres.similarity.embedding import Embedder
from kgres.store.arrays import load_arrays, save_arrays

_FILE = "embeddings"


def caching_embedder(folder: Path, model: str | None) -> Embedder | None:
    if model is None:
        return None
    place = folder, _FILE, model
    return Embedder(model, partial(load_arrays, *place), partial(save_arrays, *place))


def keep_embeddings(folder: Path, embedder: Embedder | None) -> None:
    """Store a new project's embeddings, which were made before it had a folder."""
    if embedder is not None and embedder.known is not None:
        save_arrays(folder, _FILE, embedder.model, embedder.known)
