"""Simulated workers, who answer from the gold and err at random."""

import numpy as np

from kgres.compute.arrays import Ints
from kgres.errors import InputError


class SimulatedCrowd:
    """Workers who are each wrong at one rate, independently of the question and of each other."""

    def __init__(self, workers: int, error: float, seed: int) -> None:
        if workers < 1:
            raise InputError(f"The number of workers is {workers}. Give 1 or more.")
        if not 0 <= error <= 0.5:
            raise InputError(f"The error rate is {error}. Give a share from 0 to 0.5 (guessing).")
        if seed < 0:
            raise InputError(f"The seed is {seed}. Give a whole number of 0 or more.")
        self.names = tuple(f"simulated-{number + 1}" for number in range(workers))
        self._error = error
        self._random = np.random.default_rng(seed)

    def answer(self, gold: Ints) -> Ints:
        """Votes with a row per question and a column per worker.

        `gold` holds SAME, DIFFERENT, or UNSURE where it cannot judge: then all are unsure.
        """
        wrong = self._random.random((len(gold), len(self.names))) < self._error
        return np.where(wrong, -gold[:, None], gold[:, None])
