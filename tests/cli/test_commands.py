import csv
import io
import json
import re

import networkx as nx
import pytest
import rdflib

from kgres.cli.wording import links_line
from kgres.formats.links import FORMATS

L, R = "http://l.example/", "http://r.example/"


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def write(path, *lines):
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.fixture
def project(cli, tiny, tmp_path):
    assert "Links: 12" in cli("init", tmp_path / "p", *tiny).err
    return tmp_path / "p"


@pytest.fixture
def answered(cli, demo_folder, demo, tmp_path):
    """The demo project, after its first questions were answered in their own file."""
    rows = table(cli("ask", demo_folder, "-n", 10).out)
    assert all(row["left_details"] and row["right_details"] for row in rows)
    with (tmp_path / "answers.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(r | {"answer": (r["left"], r["right"]) in demo.pairs} for r in rows)
    assert "Took 10" in cli("answer", demo_folder, file.name, "--trusted").err
    return demo_folder


def test_link_gives_what_a_new_project_exports(cli, demo, demo_folder):
    linked = cli("link", demo.left, demo.right)
    assert linked.out == cli("export", demo_folder).out and "name = title" in linked.err


def test_a_side_may_be_several_files_or_a_table(cli, tiny, tmp_path):
    head, *lines = tiny[0].read_text().splitlines()
    halves = [write(tmp_path / f"{n}.ttl", head, *lines[n::2]) for n in (0, 1)]
    assert cli("link", halves[0], tiny[1], "--left-file", halves[1]).out == cli("link", *tiny).out
    people = write(tmp_path / "t.csv", "code,name", "a 1,Ada Lovelace", "b,Chen Wei", "c,Lena Vogt")
    found = cli("link", people, tiny[1], "--left-base", L, "--id-column", "code").out
    assert f"<{L}a%201> <{rdflib.OWL.sameAs}> <{R}0>" in found


def test_a_type_narrows_the_links(cli, demo, tmp_path):
    graph = rdflib.Graph().parse(demo.left)
    films = {str(s) for s, o in graph.subject_objects(rdflib.RDF.type) if o.endswith("Film")}

    def links(*options):
        cli("link", demo.left, demo.right, *options, "-o", tmp_path / "links.csv")
        rows = table((tmp_path / "links.csv").read_text())
        return {(row["left"], row["right"]): float(row["confidence"]) for row in rows}

    narrowed, every = links("--type", "Film"), links()
    assert {left for left, _ in narrowed} <= films and not {left for left, _ in every} <= films
    # The cut adapts to the class, so links in doubt may come or go. The others stay.
    assert set() < {p for p, sure in every.items() if p[0] in films and sure > 0.8} <= set(narrowed)
    assert {pair for pair, sure in narrowed.items() if sure > 0.8} <= set(every)


def test_no_links_come_with_a_reason_and_a_question_until_it_is_answered(cli, tiny, tmp_path):
    other = write(tmp_path / "x.nt", '<http://x.example/77> <http://x.example/p> "qqq" .')
    assert "No links:" in cli("init", tmp_path / "p", tiny[0], other).err
    (question,) = table(cli("ask", tmp_path / "p").out)
    said = write(
        tmp_path / "a.csv", "left,right,answer", f"{question['left']},{question['right']},no"
    )
    cli("answer", tmp_path / "p", said, "--trusted")
    asked = cli("ask", tmp_path / "p")
    assert asked.out.startswith("left,right,") and asked.out.count("\n") == 1
    assert "Nothing is worth asking" in asked.err
    assert table(cli("ask", tmp_path / "p", "--audit").out) == []
    assert json.loads(cli("status", tmp_path / "p", "--json").out)["estimated_precision"] is None
    assert "Not linked" in cli("explain", tmp_path / "p", L + "0", "http://x.example/77").out
    assert "Found 0" in cli("rules", "mine", tmp_path / "p").err
    cli("export", tmp_path / "p", "-o", tmp_path / "empty.graphml")


def test_every_format_holds_the_same_links(cli, answered, demo, tmp_path):
    scores = []
    for form in FORMATS.values():
        path = tmp_path / f"links{form.suffix}"
        cli("export", answered, "-o", path, "--rejected")
        scores.append(json.loads(cli("evaluate", path, "--gold", demo.gold, "--json").out))
    assert all(score == scores[0] for score in scores) and scores[0]["f1"] > 0.8
    rows = table((tmp_path / "links.csv").read_text())
    assert {row["origin"] for row in rows} == {"answered", "inferred"}
    assert sum(row["origin"] == "answered" for row in rows) == 10
    cli("export", answered, "-o", tmp_path / "er.graphml")
    graph = nx.read_graphml(tmp_path / "er.graphml")
    assert sum(linked for _, linked in graph.nodes(data="linked")) == scores[0]["links"]
    assert graph.number_of_edges()


def test_limits_cut_the_list(cli, demo_folder):
    every = set(cli("export", demo_folder).out.splitlines())
    mean = json.loads(cli("status", demo_folder, "--json").out)["estimated_precision"]
    for option in ("--min-confidence", "--min-precision"):
        assert set() < set(cli("export", demo_folder, option, mean).out.splitlines()) < every
        cli("export", demo_folder, option, 95, fails=True)


def test_the_log_rebuilds_a_project(cli, answered, demo, tmp_path):
    assert "Took 0" in cli("answer", answered, tmp_path / "answers.csv", "--trusted").err
    assert "Withdrew" in cli("undo", answered).err
    cli("export", answered, "--answers", "-o", tmp_path / "log.csv")
    cli("init", tmp_path / "again", demo.left, demo.right)
    cli("answer", tmp_path / "again", tmp_path / "log.csv")
    for options in ((), ("--answers",)):
        assert (
            cli("export", tmp_path / "again", *options).out == cli("export", answered, *options).out
        )


def test_explain_and_undo(cli, project, tmp_path):
    before = cli("export", project).out
    assert "Evidence" in cli("explain", project, L + "1", R + "1").out
    file = write(tmp_path / "a.csv", "left,right,worker,answer", f"{R}1,{L}1,ann,No")
    cli("answer", project, file, "--trusted")
    told = cli("explain", project, L + "1", R + "1").out
    assert "Not linked" in told and "ann: different (trusted)" in told
    cli("undo", project, L + "1", R + "1", "--worker", "bob", fails=True)
    cli("undo", project, L + "1", R + "1")
    assert cli("export", project).out == before


def test_update_reports_and_data_cannot_steer_the_terminal(cli, project, tiny):
    for path in tiny:
        with path.open("a") as file:
            name = "name" if path == tiny[0] else "label"
            file.write(f':99 a :Person ; :{name} "[red]Zed\\u001B[2J Quux" .\n')
    assert cli("update", project, *tiny).out.splitlines() == [
        "1 link added, 0 removed.",
        f"added {L}99 {R}99",
    ]
    told = cli("explain", project, L + "99", R + "99").out
    assert "[red]Zed" in told and "\x1b" not in told


def test_configure(cli, demo_folder):
    changes = "--cardinality", "1:n", "--budget", 0, "--unalign", "genre", "category"
    cli("configure", demo_folder, *changes)
    told = cli("status", demo_folder).out
    assert "Cardinality: 1:n\n" in told and "genre = category" not in told
    assert "budget is spent" in cli("ask", demo_folder).err
    cli("configure", demo_folder, "--budget", "none", "--align", "gnere", "category", fails=True)
    assert cli("status", demo_folder).out == told
    cli("configure", demo_folder, "--budget", "none")
    assert len(table(cli("ask", demo_folder, "--audit", "-n", 7).out)) == 7


@pytest.mark.parametrize("error", [0, 0.1])
def test_simulate_leaves_the_project_alone(cli, demo_folder, demo, error):
    options = "--gold", demo.gold, "--budget", 15, "--error", error, "--json"
    points = [json.loads(line) for line in cli("simulate", demo_folder, *options).out.splitlines()]
    assert [p["questions"] for p in points] == [0, 10, 15] and points[-1]["f1"] > points[0]["f1"]
    assert table(cli("export", demo_folder, "--answers").out) == []


def test_evaluate_with_a_partial_gold(cli, tmp_path):
    links = write(tmp_path / "l.csv", "left,right", f"{L}1,{R}1", f"{L}2,{R}3", f"{L}8,{R}8")
    gold = write(tmp_path / "g.csv", f"{R}1,{L}1", f"{R}2,{L}2")
    assert (
        "Precision 0.3333, recall 0.5000, F1 0.4000" in cli("evaluate", links, "--gold", gold).out
    )
    told = cli("evaluate", links, "--gold", gold, "--partial").out
    assert "Precision 0.5000" in told and "1 of 2 judged links" in told


def test_aggregate(cli, tmp_path):
    votes = "q1,a,yes", "q1,b,yes", "q1,c,no", "q2,a,no", "q2,b,no"
    rows = table(cli("aggregate", write(tmp_path / "v.csv", "question,worker,answer", *votes)).out)
    assert [(r["question"], r["answer"]) for r in rows] == [("q1", "same"), ("q2", "different")]


def test_an_owners_rule_decides_short_of_a_trusted_answer(cli, project, tmp_path):
    before = cli("export", project).out
    rule = write(tmp_path / "r.rules", "rule early if difference(x.born, 1900) <= 7 then different")
    cli("rules", "add", project, rule)
    votes = write(tmp_path / "a.csv", "left,right,answer", f"{L}0,{R}0,same")
    cli("answer", project, votes)
    assert "Links: 10" in cli("status", project).out
    assert "early (accepted)" in cli("explain", project, L + "0", R + "0").out
    assert "Links: 11" in cli("answer", project, votes, "--trusted").err
    cli("rules", "drop", project, "early")
    assert cli("export", project).out == before
    cli("rules", "add", project, write(rule, "rule r if x.bron = y.year then same"), fails=True)


def test_mined_rules_are_accepted_or_dropped_for_good(cli, demo_folder, tmp_path):
    first, second, *_ = (
        line.split()[0] for line in cli("rules", "mine", demo_folder).out.splitlines()
    )
    cli("rules", "accept", demo_folder, first)
    cli("rules", "drop", demo_folder, second)
    cli("export", demo_folder, "-o", tmp_path / "links.csv")
    assert ",rule," in (tmp_path / "links.csv").read_text()
    assert f"{first} (accepted)" in cli("rules", "list", demo_folder).out
    cli("rules", "drop", demo_folder, first)
    offered = cli("rules", "mine", demo_folder).out + cli("rules", "list", demo_folder).out
    assert first not in offered and second not in offered
    cli("rules", "accept", demo_folder, "unheard-of", fails=True)


def test_dedupe_and_check(cli, tiny, tmp_path):
    with tiny[0].open("a") as file:
        file.write(':twin a :Person ; :name "Chen Wei" ; :born 1914 .\n')
    rule = write(tmp_path / "r.rules", "rule r if x.name = y.name then same")
    seeds = write(tmp_path / "s.csv", f"{L}twin,{L}2")
    for options, origin in (
        ((), "inferred"),
        (("--rules", rule), "inferred"),
        (("--seeds", seeds), "seed"),
    ):
        cli("dedupe", tiny[0], "-o", tmp_path / "d.csv", *options)
        (row,) = table((tmp_path / "d.csv").read_text())
        assert (row["left"], row["right"], row["origin"]) == (L + "2", L + "twin", origin)
    rows = table(cli("dedupe", tiny[0], "--clusters").out)
    cluster = {row["entity"]: row["cluster"] for row in rows}
    assert cluster[L + "2"] == cluster[L + "twin"] and len(set(cluster.values())) == len(rows) - 1
    assert {row["entity"] for row in rows if row["confidence"]} == {L + "2", L + "twin"}
    cli("dedupe", tiny[0], "--clusters", "-o", tmp_path / "d.ttl", fails=True)
    (row,) = table(cli("rules", "check", tiny[0], rule).out)
    assert (row["rule name"], row["x"], row["y"]) == ("r", L + "2", L + "twin")


def test_disambiguate(cli, tiny, tmp_path):
    with tiny[0].open("a") as file:
        file.write(':book :by "A. Lovelace", "=1+1" . [] :by "Chen Wei" .\n')
    command = "disambiguate", tiny[0], "--property", "by", "--among", "Person"
    rows = table(cli(*command, "--paths", "--model", "probabilistic").out)
    found = {row["text"]: row["entity"] for row in rows}
    assert found == {"A. Lovelace": L + "0", "Chen Wei": L + "2", "'=1+1": ""}
    assert "blank node" in cli(*command, "-o", tmp_path / "r.ttl").err
    (triple,) = rdflib.Graph().parse(tmp_path / "r.ttl")
    assert tuple(map(str, triple)) == (L + "book", L + "by", L + "0")


def test_update_warns_of_a_rule_that_can_no_longer_fire(cli, project, tiny, tmp_path):
    rule = write(tmp_path / "r.rules", "rule early if difference(x.born, 1900) <= 7 then different")
    cli("rules", "add", project, rule)
    assert "no longer fires" not in cli("update", project, *tiny).err
    # A rule would follow a property that is only renamed.
    tiny[0].write_text(re.sub(r"; :born \d+", "", tiny[0].read_text()))
    told = cli("update", project, *tiny, "-o", tmp_path / "changes.csv").err
    assert "no longer fires: The rule early names the property born" in told
    changes = table((tmp_path / "changes.csv").read_text())
    assert [len(row["confidence"]) <= len("0.1234") for row in changes] == [True, True]


def test_status_names_the_sizes_alike_in_text_and_json(cli, project):
    sizes = json.loads(cli("status", project, "--json").out)["left"]
    assert sizes == {"entities": 12, "values": 24, "relationships": 0, "classes": 1}
    assert "12 entities, 24 values, 0 relationships, 1 class\n" in cli("status", project).out


def test_rounding_never_narrows_an_interval():
    status = {"links": 4, "estimated_missed": 0, "missed_interval": [0, 0]}
    status |= {"estimated_precision": 0.988, "precision_interval": [0.988, 0.991]}
    assert "precision 0.988, likely 0.98 to 1.00" in links_line(status)
    assert "likely 0.57 to 0.99" in links_line(status | {"precision_interval": [0.57, 0.99]})
