"""What a simulated crowd would achieve. It works on a copy in memory, and writes nothing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from kgres.compute.arrays import split_keys
from kgres.compute.linkage import single_linkage
from kgres.crowd.simulated import SimulatedCrowd
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE, VOTE_CODES
from kgres.errors import InputError
from kgres.formats.orient import orient_pairs
from kgres.project.asking.questions import best_new
from kgres.project.linking.evaluation import is_judged, score
from kgres.project.linking.frames import pair_frame
from kgres.project.linking.tasks import keys_of
from kgres.project.state.snapshot import Snapshot, take_snapshot
from kgres.store.log import Entry

_WORDS = {code: word for word, code in VOTE_CODES.items()}


def simulate(
    snapshot: Snapshot,
    gold: pl.DataFrame,
    crowd: SimulatedCrowd,
    *,
    trusted: bool,
    budget: int,
    batch: int,
    partial: bool,
) -> Iterator[dict[str, float]]:
    """Let a crowd answer by the gold, and yield the links' scores at first and after each batch.

    Every worker answers every question once.
    """
    kbs = snapshot.task.left, snapshot.task.right
    gold = orient_pairs(gold, *kbs)
    true = keys_of(kbs, gold["left"], gold["right"])
    if (true < 0).all():
        raise InputError("No link in --gold joins entities of the project's KBs. Check its IRIs.")
    if snapshot.task.within:  # The gold may give a cluster as a chain of pairs.
        known = split_keys(true[true >= 0])
        true = single_linkage(len(kbs[0]), known, np.ones(len(known[0])))[0].pairs()[0]
        gold = pair_frame(snapshot.task, true).select("left", "right")
    asked = 0
    while True:
        yield {"questions": asked, **score(snapshot.frame(), gold, partial)}
        keys = best_new(snapshot, min(batch, budget - asked)).keys
        if not len(keys):
            return
        pairs = pair_frame(snapshot.task, keys).select("left", "right")
        truth = np.where(np.isin(keys, true), SAME, DIFFERENT)
        votes = crowd.answer(np.where(is_judged(pairs, gold, partial).to_numpy(), truth, UNSURE))
        time = f"~{asked:09}"  # Later than any real answer, and than the last batch.
        entries = [
            Entry(left, right, name, _WORDS[vote], trusted, time)
            for (left, right), row in zip(pairs.rows(), votes.tolist(), strict=True)
            for name, vote in zip(crowd.names, row, strict=True)
        ]
        records = replace(snapshot.records, log=[*snapshot.records.log, *entries])
        snapshot, asked = take_snapshot(snapshot.basis, records), asked + len(keys)
