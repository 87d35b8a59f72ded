"""The whole loop on small random KBs, which lack any part that a stage might count on."""

import numpy as np
import polars as pl
import pytest
import rdflib

import kgres

VALUES = [
    *(
        '"Ada Byron"',
        '"A. B."',
        '"ada"@en',
        '"東京"',
        '"Ünï"',
        '"😀"',
        '"-"',
        '"' + "x y " * 400 + '"',
    ),
    *("1", "0", "-5.5", "1e308", '"1e999"', '"1950"', '"1950-13-45"', '"-0044-03-15"', '"٣"'),
    *('"3 May 1950"', '"KX-100b"', '"00/00/00"', "true", '"́"'),
]


def random_kb(random, side):
    nodes = [f"<http://{side}.example/{n}>" for n in range(random.integers(1, 7))]
    others = [*nodes, *["_:b", "<http://both.example/Thing>"][: random.integers(3)]]
    parts = [("name", VALUES), ("value", VALUES), ("next", others), ("kin", others)]
    parts = [parts[at] for at in random.permutation(4)[: random.integers(1, 5)]]
    lines = [
        f"{random.choice(others if line else nodes)} <http://{side}.example/p/{name}> "
        f"{random.choice(objects)} ."
        for name, objects in parts
        for line in range(random.integers(1, 9))
    ]
    return rdflib.Graph().parse(data="\n".join(lines), format="ttl")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(40))
def test_every_step_works_and_trusted_answers_hold(seed, tmp_path):
    random = np.random.default_rng(seed)
    left, right = random_kb(random, "l"), random_kb(random, "r")
    with kgres.Project.create(tmp_path / "p", left, right) as project:
        pairs = [
            tuple(str(min(s for s in kb.subjects() if "example" in s)) for kb in (left, right))
        ]
        pairs = list({*pairs, *project.ask(3).select("left", "right").rows()})
        said = {pair: random.choice(["same", "different"]) for pair in sorted(pairs)}
        rows = [(*pair, "owner", str(answer)) for pair, answer in said.items()]
        project.answer(
            pl.DataFrame(rows, ["left", "right", "worker", "answer"], orient="row"), trusted=True
        )
        links = project.links()
        assert links["confidence"].is_between(0.5, 1).all()
        assert project.status()["links"] == links.height
        for pair, answer in said.items():
            assert (pair in links.select("left", "right").rows()) == (answer == "same")
            assert project.explain(*pair)["probability"] == (answer == "same")
