"""The functions as a notebook's user calls them, and against their commands."""

import io
import json
import pickle
import pkgutil
import subprocess
import sys
from importlib.metadata import version

import pandas as pd
import polars as pl
import pytest
import rdflib

import kgres


@pytest.fixture
def gold(staff, authors):
    return pd.DataFrame({"left_id": staff["id"], "right_id": authors["id"]})


def ids(links):
    return set(links.select("left_id", "right_id").rows())


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pl.LazyFrame])
def test_a_frame_is_linked_to_itself(staff, frame):
    table = frame(staff.to_dict("list"))
    assert ids(kgres.link_table(table, table)) == {(id, id) for id in staff["id"]}
    assert len(kgres.link(table, table)) == len(staff)


def test_links_without_a_project_are_those_of_a_new_one(staff, authors, gold, tmp_path):
    links = kgres.link_table(staff, authors, seeds=gold.head(2))
    assert links["origin"].value_counts(sort=True).rows() == [("inferred", 10), ("seed", 2)]
    with kgres.Project.create(tmp_path / "p", staff, authors, seeds=gold.head(2)) as project:
        assert project.links().equals(links)


def test_a_result_serves_as_seeds_and_can_be_evaluated(staff, authors, gold):
    table, graph = kgres.link_table(staff, authors), kgres.link(staff, authors)
    for links in (table, graph, table.select("left_id", "right_id")):
        assert kgres.evaluate(links, gold)["f1"] == 1
        assert set(kgres.link_table(staff, authors, seeds=links)["origin"]) == {"seed"}
    assert kgres.evaluate(table.head(0), gold)["recall"] == 0
    assert kgres.evaluate(table, gold.head(3))["precision"] == 0.25
    assert kgres.evaluate(table, gold.head(3), partial=True)["precision"] == 1


def test_sources_that_count_from_1_stay_apart(staff, tmp_path, caplog):
    numbered = staff.assign(id=range(1, 13))
    sources = {"a.csv": numbered.head(8), "b.csv": numbered.tail(6).assign(id=range(1, 7))}
    assert ids(kgres.dedupe(list(sources.values()))) == {("0/7", "1/1"), ("0/8", "1/2")}
    assert "ids in common" in caplog.text
    for name, frame in sources.items():
        frame.to_csv(tmp_path / name, index=False)
    by_file = {("a.csv/7", "b.csv/1"), ("a.csv/8", "b.csv/2")}
    assert ids(kgres.dedupe(tmp_path)) == by_file
    seeds = pl.DataFrame({"left": ["b.csv/1"], "right": ["a.csv/7"]})
    seeded = kgres.dedupe([tmp_path / name for name in sources], seeds=seeds)
    assert ids(seeded.filter(origin="seed")) == {("a.csv/7", "b.csv/1")}


def test_duplicates_have_the_columns_of_links_and_can_be_evaluated(staff):
    none = kgres.dedupe(staff)
    assert none.is_empty() and none.schema == kgres.link_table(staff, staff).schema
    found = kgres.dedupe([staff, staff.head(2).assign(id=["x", "y"])])
    gold = pd.DataFrame({"left": ["x", "alan"], "right": ["ada", "y"]})
    assert kgres.evaluate(found, gold)["f1"] == 1


def test_each_function_gives_what_its_command_writes(files, cli, gold, staff):
    def written(*arguments):
        return pl.read_csv(io.StringIO(cli(*arguments).out), infer_schema=False)

    def same(result, table, *columns):
        return len(result) and result.select(columns).equals(table.select(columns))

    cli("link", "staff.csv", "authors.csv", "-o", "links.csv")
    links = pl.read_csv("links.csv", infer_schema=False)
    assert same(kgres.link_table("staff.csv", "authors.csv"), links, "left", "right", "right_id")

    gold.head(5).to_csv("gold.csv", index=False)
    scores = json.loads(cli("evaluate", "links.csv", "--gold", "gold.csv", "--json").out)
    assert kgres.evaluate("links.csv", files / "gold.csv") == scores

    pd.concat([staff, staff.head(1).assign(id="x")]).to_csv("twice.csv", index=False)
    cli("dedupe", "twice.csv", "-o", "pairs.csv")
    assert same(kgres.dedupe("twice.csv"), pl.read_csv("pairs.csv"), "left", "right")

    votes = pd.DataFrame({"task": [1, 1, 2], "worker": [7, 8, 7], "label": [True, True, False]})
    votes.to_csv("votes.csv", index=False)
    assert same(kgres.aggregate(votes), written("aggregate", "votes.csv"), "question", "answer")

    with (files / "staff.ttl").open("a") as file:
        file.write(':report :by "A. Turing"; :editor :ada .')
    chosen = written("disambiguate", "staff.ttl", "--property", "by", "--among", "Person")
    assert same(kgres.disambiguate("staff.ttl", "by", "Person"), chosen, "text", "entity")


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda df: kgres.link_table(df["name"], df), "A Series is no knowledge base"),
        (lambda df: kgres.link(df.to_dict(), df), "A dict is no knowledge base"),
        (lambda df: kgres.dedupe([]), "no data"),
        (lambda df: kgres.dedupe(df, rules="none.rules"), "none.rules"),
        (lambda df: kgres.evaluate([("a", "b")], df), "A list holds no links"),
        (lambda df: kgres.evaluate(rdflib.Graph(), rdflib.Graph()), "gold graph holds no links"),
        (lambda df: kgres.aggregate(df), "question"),
        (lambda df: kgres.disambiguate(df, "name", "Row", model="best"), "best"),
    ],
)
def test_a_mistake_is_an_input_error(staff, call, said):
    with pytest.raises(kgres.InputError, match=said):
        call(staff)


def test_messages_name_pythons_keywords_but_not_on_the_command_line(files, cli, staff, caplog):
    kgres.link(staff, staff)
    assert "--left-base is left_options=ReadOptions(base=…)" in caplog.text
    with pytest.raises(kgres.InputError, match="In Python, --memory is memory=") as raised:
        kgres.link_table(staff, staff, memory="1MB")
    assert "Python" not in str(raised.value)

    (files / "a.csv").write_bytes("left,right,worker,answer\nada,1,Zoë,same\n".encode("cp1252"))
    cli("init", "project", "staff.csv", "authors.csv")
    told = cli("answer", "project", "a.csv").err
    assert "--encoding" in told and "Python" not in told


def test_no_module_can_take_the_place_of_a_public_name():
    # Python binds a module to its name in the package when it first loads it.
    modules = {module.name for module in pkgutil.iter_modules(kgres.__path__)}
    assert "clusters" in modules and not modules & set(kgres.__all__)
    code = """
import kgres.clusters.clustering as before
from kgres import dedupe
import kgres.clusters.members as after
import kgres
print(callable(dedupe) and kgres.dedupe is dedupe)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True\n"


def test_the_version_is_the_installed_one(cli):
    assert kgres.__version__ == version("kgres")
    assert cli("--version").out == f"kgres {kgres.__version__}\n"


def test_a_graph_shows_what_it_holds_and_stays_an_rdflib_graph(staff):
    graph = kgres.link(staff, staff)
    assert set(pickle.loads(pickle.dumps(graph))) == set(graph + rdflib.Graph()) == set(graph)
    graph.add((rdflib.BNode(), rdflib.RDFS.label, rdflib.Literal("x")))
    assert repr(graph) == "<Graph of 12 owl:sameAs, 1 rdfs:label>"
    assert repr(graph - graph) == "<Graph of no links>"


def test_a_projects_repr_does_no_work(demo_folder):
    for cached in demo_folder.glob("cache/*.json"):
        cached.unlink()
    project = kgres.Project(demo_folder)
    assert repr(project) == f"<Project {str(demo_folder)!r}>"
    with project:
        assert f"links {project.status()['links']}, answers 0" in repr(project)
