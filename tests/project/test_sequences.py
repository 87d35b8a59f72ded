"""Random sequences of answers, actions, undos, updates and restarts, against a plain model.

The model knows each record by a serial number, which kgres never sees.
"""

import random

import polars as pl
import pytest

import kgres
from kgres.project.changing import clusters
from kgres.project.changing.numbering import numbered
from kgres.project.changing.updating import update
from kgres.project.workspace import Workspace
from kgres.store.log import latest
from tests.people import people

STEPS = 24


def everyone():
    """Of 24 people, the first eight have a second record, in which two cells differ."""
    rows = people(24)
    again = [row | {"dob": None, "street": row["street"][:-5]} for row in rows[:8]]
    return dict(enumerate(rows + again))


class Model:
    def __init__(self, folder, seed, sides):
        self.draw, self.folder, self.rows = random.Random(seed), folder, everyone()
        self.sides = [set(self.rows)] if sides == 1 else [set(range(24)), set(range(24, 32))]
        self.present = set(self.rows) - set(self.draw.sample(sorted(self.rows), 4))
        self.log = []
        """What each entry of the log is about, as a set of serial numbers."""
        self.first_members, self.before_actions, self.names = {}, [], {}
        kgres.Project.create(folder, *self.files()).close()
        self.workspace = Workspace(folder)
        self.learn_names()

    def files(self):
        """The present rows in any order, with their columns in any order, and maybe with ids."""
        self.orders = [
            self.draw.sample(sorted(own & self.present), len(own & self.present))
            for own in self.sides
        ]
        tables = [pl.DataFrame([self.rows[serial] for serial in own]) for own in self.orders]
        tables = [own.select(self.draw.sample(own.columns, own.width)) for own in tables]
        with_ids = self.draw.random() < 0.7
        return [own.with_row_index("id", 1) if with_ids else own for own in tables]

    def learn_names(self):
        task = self.workspace.refresh().task
        self.names = {
            iri: serial
            for kb, order in zip((task.left, task.right), self.orders, strict=False)
            for iri, serial in zip(kb.tables[0].iris, order, strict=True)
        }

    def numbers(self):
        members = numbered(self.workspace, self.workspace.refresh()).members
        return {self.names[iri]: number for iri, number in members["entity", "cluster"].rows()}

    def state(self):
        snapshot = self.workspace.refresh()
        return latest(snapshot.records.log), self.numbers(), snapshot.frame().rows()

    def check(self):
        """Every answer is about the same two records, and no number names another thing."""
        log = self.workspace.log()
        about = [{self.names.get(iri) for iri in entry[:2]} for entry in log]
        for entry, now in zip(log[len(self.log) :], about[len(self.log) :], strict=True):
            # An undo may be about a record that is absent, and so can only be known by its pair.
            self.log.append(
                next(
                    (old for old, e in zip(self.log, log, strict=False) if e[:2] == entry[:2]), now
                )
            )
        assert about == [
            {own if own in self.present else None for own in pair} for pair in self.log
        ]
        members = {}
        for serial, number in self.numbers().items():
            members.setdefault(number, set()).add(serial)
        assert set().union(*members.values()) == self.present
        for number, own in members.items():
            assert self.first_members.setdefault(number, set(own)) & own

    def act(self, deed):
        before = self.state()
        if deed():
            self.before_actions.append(before)

    def answer(self):
        iris = {serial: iri for iri, serial in self.names.items()}
        pair = (
            self.draw.sample(self.orders[0], 2)
            if len(self.sides) == 1
            else map(self.draw.choice, self.orders)
        )
        word = self.draw.choice(["same", "different"])
        entry = self.workspace.entry(*map(iris.get, pair), "owner", word, trusted=True)
        self.act(lambda: self.workspace.append([entry]))

    def act_on_cluster(self):
        now = self.numbers()
        one, other = self.draw.sample(sorted(set(now.values())), 2)
        sizes = list(now.values())
        large = self.draw.choice([number for number in sizes if sizes.count(number) > 1] or [one])
        own = [iri for iri, serial in self.names.items() if now[serial] == large]
        chosen = self.draw.sample(own, self.draw.randint(1, max(len(own) - 1, 1)))
        deeds = [(clusters.merge, one, other)] * 2
        if len(own) > 1:
            deeds += [
                (clusters.confirm, large),
                *((act, large, chosen) for act in (clusters.take_out, clusters.split_off)),
            ]
        act, *arguments = self.draw.choice(deeds)
        self.act(lambda: act(self.workspace, *arguments).entries)

    def undo(self):
        self.workspace.undo()
        if self.before_actions:
            assert self.state() == self.before_actions.pop()

    def update(self):
        before = self.numbers()
        self.present ^= set(self.draw.sample(sorted(self.rows), 3))
        serial = self.draw.choice(sorted(self.present & set(before)))
        self.rows[serial] = self.rows[serial] | {"last_name": self.rows[serial]["last_name"] + "e"}
        files = self.files()
        update(self.workspace, files[0], files[1] if len(files) > 1 else None, (None, None), [])
        self.learn_names()
        self.before_actions.clear()
        # A thing goes on in the records that stay, when those that it began with have gone.
        for number, first in self.first_members.items():
            first |= {own for own, had in before.items() if had == number}
        after = self.numbers()
        for number in set(before.values()):
            stayed = {own for own in after if before.get(own) == number}
            for serial in stayed:
                is_whole = {own for own in after if after[own] == after[serial]} == stayed
                assert after[serial] == number or not is_whole

    def restart(self):
        before = self.state()
        self.workspace.close()
        self.workspace = Workspace(self.folder)
        assert self.state() == before


@pytest.mark.parametrize(("seed", "sides"), [(0, 1), (1, 1), (2, 2)])
def test_decisions_stay_with_their_records(tmp_path, seed, sides):
    model = Model(tmp_path / "p", seed, sides)
    steps = [model.answer] * 3 + [model.undo] * 3 + [model.update] * 2 + [model.restart]
    steps += [model.act_on_cluster if sides == 1 else model.answer] * 3
    try:
        for step in model.draw.sample(steps * (STEPS // len(steps)), STEPS):
            step()
            model.check()
    finally:
        model.workspace.close()
    assert len(model.log) > 5
