"""A project of one or several sources, through the commands and `Project`."""

import json

import polars as pl
import pytest
import rdflib

import kgres
from kgres.errors import InputError
from kgres.store.log import OWNER, Entry
from tests.clusters.test_sources import PEOPLE, errors, source


def thing(own_id):
    return own_id.split("/")[-1].split("-")[0]


def said(*rows):
    return pl.DataFrame(rows, ["left", "right", "answer"], orient="row")


def numbers(project):
    return dict(project.clusters().select("id", "cluster").rows())


@pytest.fixture
def files(tmp_path):
    def written(**frames):
        for name, frame in frames.items():
            frame.write_csv(tmp_path / f"{name}.csv")
        return [tmp_path / f"{name}.csv" for name in frames]

    return written


@pytest.fixture
def project(tmp_path):
    """Person 0 has three rows, 1 to 9 have two, and 10 to 39 one."""
    with kgres.Project.create(tmp_path / "p", source("a", [*range(40), *range(10), 0])) as made:
        yield made


def test_a_new_project_has_the_links_and_clusters_of_dedupe(project, tmp_path):
    rows = source("a", [*range(40), *range(10), 0])
    assert project.links().equals(kgres.dedupe(rows)) and project.links().height == 12
    assert project.clusters().equals(kgres.dedupe(rows, clusters=True))
    status = project.status()
    assert status["links"] == 12 and status["clusters"]["with_duplicates"] == 10
    with kgres.Project(tmp_path / "p") as again:  # From the cache on disk.
        assert again.links().equals(project.links())


def test_across_two_sources_it_agrees_with_link():
    left, right = source("a", range(60)), source("b", range(30, 90))
    columns = "left_id", "right_id", "confidence"
    linked = kgres.link_table(left, right).select(columns)
    assert linked.height == 30 and linked.equals(kgres.dedupe([left, right]).select(columns))


def test_answers_bind_and_separate_in_either_order_and_are_undone(project):
    before = numbers(project)
    assert project.answer(said(("n2-a42", "n1-a1", "same")), trusted=True) == 1
    assert project.answer(said(("n1-a1", "n2-a42", "same")), trusted=True) == 0
    assert project.links().height == 16 and numbers(project)["n2-a2"] == before["n1-a41"]
    why = project.explain("n2-a2", "n1-a41")
    assert why["linked"] and [step["right"]["id"] for step in why["through"]][-1] == "n2-a2"
    project.answer(said(("n1-a41", "n2-a2", "different")), trusted=True)
    now = numbers(project)
    assert now["n1-a1"] == now["n2-a42"] and now["n1-a41"] != now["n2-a2"]
    project.undo()
    assert project.undo("n2-a42", "n1-a1").height == 1 and project.links().height == 12
    with pytest.raises(InputError, match="given twice"):
        project.answer(said(("n1-a1", "n1-a1", "same")))


def test_the_owner_is_shown_which_answers_contradict_each_other(project):
    project.answer(
        said(("n11-a11", "n12-a12", "same"), ("n12-a12", "n13-a13", "same")), trusted=True
    )
    project.answer(said(("n11-a11", "n13-a13", "different")), trusted=True)
    status, now = project.status(), numbers(project)
    assert any("n11-a11 = n12-a12 = n13-a13" in note for note in status["notes"])
    assert len(status["clusters"]["contradictions"]) == 1 and now["n11-a11"] != now["n13-a13"]


def test_nothing_is_asked_that_follows_from_earlier_answers(tmp_path):
    rows = [{"name": f"{row['first_name']} {row['last_name']}"} for row in PEOPLE]
    frame = source("a", [*range(30), *range(6), *range(6), *range(6)], rows)
    with kgres.Project.create(tmp_path / "p", frame) as project:
        group, apart, asked = {own: {own} for own in frame["id"]}, [], 0
        for audit in (False, False, False, True):
            questions = project.ask(5, audit=audit).select(left="left_id", right="right_id")
            for one, other in questions.rows():
                assert group[one] is not group[other] or audit
                for a, b in apart:
                    assert (group[a], group[b]) != (group[one], group[other])
                    assert (group[b], group[a]) != (group[one], group[other])
                if thing(one) != thing(other):
                    apart.append((one, other))
                    continue
                both = group[one] | group[other]
                group |= dict.fromkeys(both, both)
            answers = ["same" if thing(a) == thing(b) else "different" for a, b in questions.rows()]
            asked += project.answer(questions.with_columns(answer=pl.Series(answers)), trusted=True)
        assert asked >= 10 and project.status()["audit"]["precision"] == 1


def test_the_first_question_is_the_one_that_settles_most_pairs(tmp_path):
    """Persons 0 and 1 have moved. 0 has six rows at each address, and 1 has one."""
    moved = [row | {"street": "1 Other Way", "city": "Elsewhere"} for row in PEOPLE[:2]]
    frame = source("a", [*range(60), *[0] * 5, *[200] * 6, 201], PEOPLE + moved)
    with kgres.Project.create(tmp_path / "p", frame) as project:
        assert set(map(thing, project.ask(1).select("left_id", "right_id").row(0))) == {
            "n0",
            "n200",
        }


def test_has_no_match_sets_a_record_apart(project):
    project._workspace.append(
        [Entry("https://kb.kgres.invalid/n0-a40", "", OWNER, "different", True)]
    )
    assert project.links().filter(pl.col("left_id").str.starts_with("n0-")).height == 1
    assert not any("KBs lack" in note for note in project.status()["notes"])


def test_seeds_that_say_different_keep_a_pair_apart(tmp_path):
    rows, seeds = source("a", [*range(20), 0, 1]), said(("n0-a20", "n0-a0", "different"))
    assert kgres.dedupe(rows, seeds=seeds)["left_id"].to_list() == ["n1-a1"]
    kgres.Project.create(tmp_path / "p", rows, seeds=seeds).close()
    with kgres.Project(tmp_path / "p") as project:
        assert project.links()["left_id"].to_list() == ["n1-a1"]


def test_a_column_that_tells_the_source_hides_nothing():
    rows = [{"name": f"{r['first_name']} {r['last_name']}", "street": r["street"]} for r in PEOPLE]
    parts = [
        source(tag, range(n), rows).with_columns(source=pl.lit(tag))
        for tag, n in (("crm", 12), ("shop", 6))
    ]
    assert errors([pl.concat(parts)]) == (0, 0)


def test_a_placeholder_joins_nothing():
    rows = [
        row | {"street": "", "email": "none@example.org", "dob": "1900-01-01"}
        for row in PEOPLE[:80]
    ]
    assert errors([source("a", [*range(200), 3, 150], rows + PEOPLE[80:])]) == (0, 0)


@pytest.mark.parametrize("column", ["isbn", "code"])
def test_editions_that_differ_only_in_isbn_stay_apart(column):
    def isbn(number):
        digits = f"978030640{number:03}"
        return digits + str(-sum(int(d) * (1 + 2 * (at % 2)) for at, d in enumerate(digits)) % 10)

    books = [
        {"title": f"The {r['last_name']} of {r['city']}", "by": r["first_name"]} for r in PEOPLE
    ]
    rows = [books[n % 50] | {column: isbn(n)} for n in range(60)]
    assert errors([source("a", [*range(60), 20, 21], rows)]) == (0, 0)


def test_one_file_of_two_hosts_is_two_sources(turtle):
    text = "".join(
        f'{prefix}:n{n} {prefix}:name "{row["first_name"]} {row["last_name"]}{more}" .'
        for prefix, more in (("", ""), ("r", " Esq., of this parish"))
        for n, row in enumerate(PEOPLE[:40])
    )
    found = kgres.dedupe(turtle(text)).select(pl.col("left", "right").str.extract(r"\d+$", 0))
    assert found.height == 40 and (found["left"] == found["right"]).all()


def test_an_update_keeps_answers_and_numbers_and_says_what_changed(cli, files, tmp_path):
    rows, folder = source("a", [*range(100), *range(20), *range(100, 108), 50, 51]), tmp_path / "p"
    cli("init", folder, *files(people=rows.head(120)))
    with kgres.Project(folder) as project:
        project.answer(said(("n1-a1", "n1-a101", "different")), trusted=True)
        before = numbers(project)
    told = cli("update", folder, *files(later=rows.filter(pl.col("id") != "n99-a99").reverse())).out
    assert "Records: 10 new, 1 gone. Clusters: 8 new, 0 merged, 0 split." in told
    exported = pl.read_csv(cli("export", folder, "--clusters").out.encode())
    assert exported.columns[:5] == ["cluster", "entity", "id", "label", "confidence"]
    assert exported.columns[5:] == ["table", "row", "source"]
    after = dict(exported.select("id", "cluster").rows())
    assert all(after[own] == number for own, number in before.items() if own != "n99-a99")
    assert after["n50-a128"] == before["n50-a50"] and after["n100-a120"] > max(before.values())


@pytest.mark.parametrize("count", [1, 2, 3])
def test_one_more_source_changes_no_iri_even_if_its_ids_clash(cli, files, tmp_path, count):
    frames = {tag: source(tag, range(30)) for tag in "abc"[:count]}
    paths, folder = files(**frames), tmp_path / "p"
    cli("init", folder, *paths)
    with kgres.Project(folder) as project:
        other = f"n2-{'abc'[count - 1]}2"
        project.answer(said(("n1-a1", other, "different")), trusted=True)
        before = dict(project.clusters().select("entity", "cluster").rows())
    cli("update", folder, *paths, *files(new=source("a", range(20))))
    with kgres.Project(folder) as project:
        after, status = project.clusters(), project.status()
        assert project.explain("n1-a1", other)["origin"] == "answered"
    assert after.height == 30 * count + 20 and "new.csv/n3-a3" in after["id"]
    assert dict(after.select("entity", "cluster").rows()).items() >= before.items()
    assert [own["name"] for own in status["clusters"]["sources"]][-1] == "new.csv"


SHOPS = {
    "a": "id,name,zip,phone,note\na1,Acme Tools Ltd,00710,,=1+1\na2,Borg Bakery,1200,555 0100,\n",
    "b": "id,name,zip,phone\nb1,ACME Tools Ltd.,00710,555 0111\nb2,Cole Cycles,3400,555 0122\n",
    "c": "id,name,zip,site\nc1,ACME Tools Ltd.,710,acme.example\nc2,Dunn Dairy,5600,\n",
}


@pytest.fixture
def shops(cli, tmp_path):
    for name, text in SHOPS.items():
        (tmp_path / f"{name}.csv").write_text(text)
    (tmp_path / "seeds.csv").write_text("left,right\na1,b1\nb1,c1\n")
    paths = (tmp_path / f"{name}.csv" for name in SHOPS)
    cli("init", tmp_path / "p", *paths, "--seeds", tmp_path / "seeds.csv")
    return tmp_path / "p"


def test_a_merged_record_takes_the_commonest_value_and_then_the_first_source(cli, shops):
    assert cli("export", shops, "--merged").out.splitlines()[:3] == [
        "cluster,id,name,zip,phone,note,site,source",
        "0,a1,ACME Tools Ltd.,00710,555 0111,'=1+1,acme.example,a.csv",
        "1,a2,Borg Bakery,1200,555 0100,,,a.csv",
    ]
    traced = pl.read_csv(cli("export", shops, "--merged", "--provenance").out.encode())
    assert traced.select("^.*_from$").row(0) == ("a1", "b1", "a1", "b1", "a1", "c1")
    joined = pl.read_csv(cli("export", shops, "--joined").out.encode())
    assert joined["cluster"].to_list() == [0, 1, 0, 2, 0, 3]


def test_a_merged_kb_has_one_entity_for_each_cluster(cli, tmp_path):
    (kb := tmp_path / "kb.ttl").write_text("""@prefix : <http://e.org/> .
        :a :name "Ada \\"L\\"\\nLovelace"@en ; <http://www.w3.org/2002/07/owl#sameAs> :b .
        :b a :Person ; :born 1815 ; :home [ :town "London" ] . :c :name "Notes" ; :by :b .""")
    cli("init", tmp_path / "p", kb)
    cli("export", tmp_path / "p", "--merged", "-o", tmp_path / "merged.ttl")
    merged, original = (rdflib.Graph().parse(path) for path in (tmp_path / "merged.ttl", kb))
    a, b = (rdflib.URIRef(f"http://e.org/{name}") for name in "ab")
    assert len(merged) == len(original) and list(merged.subject_predicates(b)) == [
        (a, rdflib.OWL.sameAs)
    ]
    assert {*merged.objects(a)} >= {*original.objects(a), rdflib.Literal(1815)}


def test_two_kbs_have_clusters_and_merged_records_too(cli, files, tmp_path):
    cli("init", tmp_path / "p", *files(a=source("a", range(20)), b=source("b", range(10, 30))))
    merged = pl.read_csv(cli("export", tmp_path / "p", "--merged").out.encode())
    assert merged.height == 30 and merged["id"].str.contains("-a").sum() == 20


def test_rules_workers_and_simulation_work_on_sources(cli, files, tmp_path):
    rows, folder = source("a", [*range(150), *range(30)]), tmp_path / "p"
    cli("init", folder, *files(people=rows))
    (tmp_path / "gold.csv").write_text("".join(f"n{n}-a{150 + n},n{n}-a{n}\n" for n in range(30)))
    points = cli("simulate", folder, "--gold", tmp_path / "gold.csv", "--budget", 10, "--json").out
    assert json.loads(points.splitlines()[-1])["f1"] == 1
    assert "mined" in cli("rules", "list", folder).out
    with kgres.Project(folder) as project:
        questions = project.ask(4, worker="w1").with_columns(
            worker=pl.lit("w1"), answer=pl.lit("unsure")
        )
        assert project.answer(questions) == 4 and project.status()["workers"][0]["answers"] == 4
        project.configure(must_agree=["street"])
        assert project.links().height < 30
        project.configure(must_agree=[], ignore_columns=["city"])
        assert project.links().height == 30


@pytest.mark.parametrize(
    ("option", "told"),
    [
        (("--cardinality", "1:1"), "Leave out --cardinality"),
        (("--right-base", "https://e.org/"), "no left and right"),
    ],
)
def test_what_only_two_kbs_can_have_is_refused(cli, files, tmp_path, option, told):
    assert (
        told
        in cli("init", tmp_path / "p", *files(a=source("a", range(5))), *option, fails=True).err
    )
    assert not (tmp_path / "p").exists()
