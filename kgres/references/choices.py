"""Weigh the options of all references together, since each one's paths run through the others."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from kgres.compute.arrays import Floats, Ints
from kgres.progress import Progress
from kgres.references import priors
from kgres.references.graph import NO_CHOICE, build_graph
from kgres.references.paths import Connections, connect
from kgres.references.probabilistic import corrections

Model = Literal["weight", "probabilistic"]

# Five edges reach from a paper through a coauthor's colleague to the colleague's coauthor.
MAX_LENGTH = 5
BRANCHES = 1000
# Accuracy levels off after two or three rounds. Later ones mostly hear their own echo.
MAX_ROUNDS = 3
CONVERGED = 0.001
# The strength that any option has by chance, so that one faint path does not decide.
CHANCE = 0.001
# The fit of "someone who is not in the KB": between that of a typo and that of a nickname.
STRANGER = 0.02
# A lone option that fits this well needs no paths.
CLEAR_FIT = 0.1
# The probabilistic model weighs this many paths per option. Weaker ones keep the linear formula.
EXACT_PATHS = 16


@dataclass(frozen=True)
class Choices:
    """The stated edges, and the options of each reference in the order of the references."""

    size: int
    heads: Ints
    tails: Ints
    links: Ints
    """Per node: how many entities it is related to."""
    unmentioned: float
    """The share of the isolated candidates that no text fits."""
    subjects: Ints
    """Per choice. Each has at least one option."""
    choice: Ints
    entity: Ints
    fit: Floats

    def normalised(self, scores: Floats) -> Floats:
        shares: Floats = scores / np.bincount(self.choice, scores)[self.choice]
        return shares


class Network:
    """The graph under given option weights. Its edges are the stated ones, then the options."""

    def __init__(self, choices: Choices, weights: Floats) -> None:
        self.choices = choices
        stated = len(choices.heads)
        self.heads = np.concatenate([choices.heads, choices.subjects[choices.choice]])
        self.tails = np.concatenate([choices.tails, choices.entity])
        self.graph, self.edge_of = build_graph(
            choices.size,
            self.heads,
            self.tails,
            np.concatenate([np.ones(stated), weights]),
            np.concatenate([np.full(stated, NO_CHOICE), choices.choice]),
            choices.subjects,
        )

    def connect(self, options: Ints, model: Model, keep: int = 0) -> Connections:
        """The connections between the subject and the entity of each option."""
        without = self.choices.choice[options]
        sources = self.choices.subjects[without]
        found = connect(
            self.graph,
            sources,
            self.choices.entity[options],
            without,
            max_length=MAX_LENGTH,
            branches=BRANCHES,
            keep=keep if model == "weight" else max(keep, EXACT_PATHS),
        )
        if model == "probabilistic":
            pair, path = np.nonzero(found.path_strength)
            slots, linear = found.path_slots[pair, path], found.path_strength[pair, path]
            nodes = self.nodes(sources[pair], slots)
            exact = linear * corrections(self.graph, self.edge_of, nodes, slots, without[pair])
            found.path_strength[pair, path] = exact
            np.add.at(found.strength, (pair, (slots >= 0).sum(axis=1) - 1), exact - linear)
        return found

    def nodes(self, sources: Ints, slots: Ints) -> Ints:
        """[path, step]: the nodes of paths, from the source on; then -1."""
        nodes = np.full((len(slots), slots.shape[1] + 1), -1)
        nodes[:, 0] = sources
        for step, slot in enumerate(slots.T):
            edge = self.edge_of[slot]
            other = self.heads[edge] + self.tails[edge] - nodes[:, step]
            nodes[:, step + 1] = np.where(slot >= 0, other, -1)
        return nodes


def weigh_options(choices: Choices, model: Model, progress: Progress) -> Floats:
    """For each option, the chance that it is the entity which its reference means.

    It comes from the fit of the name, the priors and the strength of the paths to the entity. What
    a reference's weights lack of 1 is the chance that it means no entity of the KB.
    """
    choice, entity, fit = choices.choice, choices.entity, choices.fit
    subject = choices.subjects[choice]
    best_fit = np.zeros(len(choices.subjects))
    np.maximum.at(best_fit, choice, fit)
    stranger = STRANGER * (1 - best_fit[choice])
    settled = (np.bincount(choice)[choice] == 1) & (fit >= CLEAR_FIT)
    weights = fit / (np.bincount(choice, fit)[choice] + stranger)
    doubtful = np.flatnonzero(~settled)
    if not len(doubtful):
        return weights

    heads = np.concatenate([choices.heads, subject[settled]])
    tails = np.concatenate([choices.tails, entity[settled]])
    prior = priors.popularity(entity, weights, settled, choices.links)
    prior *= np.exp(priors.nearness(choices.size, heads, tails, subject, entity))
    isolated = choices.links[entity] == 0
    for done in range(MAX_ROUNDS):
        progress("Following connections", done / MAX_ROUNDS)
        network = Network(choices, weights)
        strength = np.zeros(len(weights))
        strength[doubtful] = network.connect(doubtful, model).strength.sum(axis=1)
        # Without this damping, an entity's early lead in edges would feed on itself.
        strength /= np.sqrt(1 + network.graph.degree[entity] - weights)
        support = fit * (1 + strength / CHANCE)
        score = priors.cover(support * prior, choice, entity, isolated, choices.unmentioned)
        known = np.bincount(choice, support)[choice]
        before, weights = weights, choices.normalised(score) * known / (known + stranger)
        if np.abs(weights - before).max() < CONVERGED:
            break
    return weights
