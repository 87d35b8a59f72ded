"""What an entity's class says before any of its values is read."""

import numpy as np

from kgres.compute.arrays import Floats, Ints
from kgres.ergraph.features import Feature
from kgres.kb.adjacency import neighbourhoods
from kgres.kb.auxiliary import described
from kgres.kb.model import KnowledgeBase

CLASS_FEATURE = Feature("classes: seldom linked to each other", -3, most=2)
# Smaller and further classes have too few cases to learn from, and count as one.
MIN_MEMBERS = 10
MAX_CLASSES = 200


def main_classes(kb: KnowledgeBase) -> Ints:
    """Per entity, a number for its smallest class of some size; 0 for none.

    An entity that is only mentioned is classed by the relationship that mentions it, so that
    posters and categories are not taken for the films that they belong to.
    """
    graph = neighbourhoods(kb)
    mentioned = np.flatnonzero(~described(kb) & (graph.degree > 0))
    entity = np.r_[kb.types["entity"].to_numpy(), mentioned]
    roles = len(kb.classes) + graph.role[graph.starts[mentioned]]
    stated = np.r_[kb.types["class"].to_numpy(), roles]
    sizes = np.bincount(stated, minlength=1)
    rank = np.argsort(np.argsort(-sizes, kind="stable")) + 1
    rank[(sizes < MIN_MEMBERS) | (rank > MAX_CLASSES)] = 0
    found = np.zeros(len(kb), np.int32)
    np.maximum.at(found, entity, rank[stated].astype(np.int32))
    return found


def class_surprise(left_class: Ints, right_class: Ints, probability: Floats) -> Floats:
    """Per pair: how unusual it is for links to join these two classes."""
    width = MAX_CLASSES + 1
    cell = left_class * width + right_class
    links = np.bincount(cell, probability, width**2).reshape(width, width) + 0.5
    usual = links / np.minimum(links.max(axis=1, keepdims=True), links.max(axis=0, keepdims=True))
    surprise: Floats = -np.log(usual).astype(np.float32).ravel()[cell] / 4
    return surprise
