"""What an entity's class says before any of its values is read."""

import numpy as np

from kgres.arrays import Floats, Ints, mass
from kgres.features import Feature
from kgres.kb.model import KnowledgeBase

CLASS_FEATURE = Feature("classes: seldom linked to each other", -2, most=2)
# Smaller and further classes have too few cases to learn from, and count as one.
MIN_MEMBERS = 10
MAX_KINDS = 200
# However full the overlap seems, some entities may have no match.
MAX_OVERLAP = 0.98
# The scorer learns from rivals of links, which look more alike than the candidates of an entity
# that has no match. That understates every pair's odds by about this much.
RIVAL_BIAS = 1.2
# How far scarce matches count against a pair. The rivals already show half of it.
RARITY = 0.25


def kinds(kb: KnowledgeBase) -> Ints:
    """Per entity, a number for its smallest class of some size; 0 for none."""
    entity, stated = kb.types["entity"].to_numpy(), kb.types["class"].to_numpy()
    sizes = np.bincount(stated, minlength=1)
    rank = np.argsort(np.argsort(-sizes, kind="stable")) + 1
    rank[(sizes < MIN_MEMBERS) | (rank > MAX_KINDS)] = 0
    kind = np.zeros(len(kb), np.int32)
    np.maximum.at(kind, entity, rank[stated].astype(np.int32))
    return kind


def class_surprise(left_kind: Ints, right_kind: Ints, probability: Floats) -> Floats:
    """Per pair: how unusual it is for links to join these two kinds."""
    width = MAX_KINDS + 1
    cell = left_kind * width + right_kind
    links = np.bincount(cell, probability, width**2).reshape(width, width) + 0.5
    usual = links / np.minimum(links.max(axis=1, keepdims=True), links.max(axis=0, keepdims=True))
    surprise: Floats = -np.log(usual).astype(np.float32).ravel()[cell] / 4
    return surprise


def overlap(kind: Ints, entity: Ints, probability: Floats) -> Floats:
    """Per pair: the share of entities of this one's kind that have a match."""
    matched = np.bincount(kind, mass(entity, probability, len(kind)))
    share: Floats = np.minimum((matched + 1) / (np.bincount(kind) + 2), MAX_OVERLAP)
    return share.astype(np.float32)[kind][entity]


def prior_log_odds(left_overlap: Floats, right_overlap: Floats) -> Floats:
    """The more entities have a match, the less it takes to believe in one."""
    staying_single = np.log1p(-left_overlap) + np.log1p(-right_overlap)
    prior: Floats = RIVAL_BIAS + RARITY * np.log(left_overlap * right_overlap) - staying_single
    return prior
