"""KBs of which none fits in memory."""

import errno
import gzip
import tempfile
from dataclasses import replace

import polars as pl
import pyoxigraph as ox
import pytest

import kgres
from kgres.ergraph.describe import describe
from kgres.kb.vocabulary import LABEL, TYPE
from kgres.large import blocks, files, grouping
from kgres.progress import silent
from kgres.project import in_blocks
from kgres.project.linking.once import Job, link_once

MEMORY = "601MB"


def pairs(links):
    return set(links.select("left", "right").rows())


def f1(found, gold):
    return 2 * len(found & gold) / (len(found) + len(gold))


@pytest.fixture
def decisions(monkeypatch):
    """Those of the blocks."""
    found, resolve = [], in_blocks.resolve_task

    def watched(*arguments):
        found.append((resolved := resolve(*arguments))[0])
        return resolved

    monkeypatch.setattr(in_blocks, "resolve_task", watched)
    return found


def test_two_graphs_give_the_links_of_a_run_in_memory(crowded, cli, tmp_path, decisions):
    told = cli("link", *crowded.graphs, "--memory", MEMORY, "-o", tmp_path / "links.csv").err
    links = pl.read_csv(tmp_path / "links.csv")
    assert "took 3 blocks" in told and f"Found {links.height:,} links" in told
    assert links.height == len(pairs(links)) and len(decisions) == 3
    for decision in decisions:
        outside, consistency = decision.task.left.outside, decision.base.consistency
        assert (~outside).sum() < 0.45 * crowded.size
        # Neighbours in other blocks are compared with nothing, yet their matches count.
        assert outside.any() and not outside[decision.base.left].any()
        assert consistency.together.sum() > 0.5 * consistency.edges[0].sum()
    assert f1(pairs(links), pairs(kgres.link_table(*crowded.graphs))) > 0.98
    assert not list(crowded.scratch.iterdir())


def test_clusters_are_numbered_through_and_a_shared_phone_joins_none(crowded, cli, tmp_path):
    cli("dedupe", crowded.people, "--clusters", "--memory", MEMORY, "-o", tmp_path / "c.csv")
    found, whole = pl.read_csv(tmp_path / "c.csv"), kgres.dedupe(crowded.people, clusters=True)
    assert found.columns == whole.columns and sorted(found["row"]) == sorted(whole["row"])
    assert found["cluster"].unique(maintain_order=True).to_list() == [
        *range(found["cluster"].n_unique())
    ]

    def together(table):
        both = table.join(table, "cluster").filter(pl.col("row") < pl.col("row_right"))
        return set(both.select("row", "row_right").rows())

    assert f1(together(found), together(whole)) > 0.98


def test_each_block_has_the_cardinality_and_the_word_weights_of_the_whole(crowded, decisions):
    left = crowded.halves[1].unique("name", keep="first", maintain_order=True)
    # These stand twice on the right, in two rows that are no copies of each other.
    twice = left.drop_nulls().head(300)
    rows = (
        twice.with_columns(note=pl.col("occupation").reverse() + " at shop"),
        twice.with_columns(pl.col("id") + "b", note=pl.col("name").shift(1) + " club"),
    )
    right = pl.concat([left.join(twice, "id", "anti"), *rows], how="diagonal")
    job = Job(left, right, memory=MEMORY, needs_whole="")
    with in_blocks.linked(job, silent, []):
        whole = link_once(replace(job, memory=None), silent, [])

    def weight(task):
        literals = describe(task.left, task.right).literals
        return literals.word_weights[literals.vocabulary.to_list().index("shop")]

    rates = whole.base.multiplicity.rates
    assert rates[0] > 0 and len(decisions) == 3
    for decision in decisions:
        assert decision.base.multiplicity.rates == pytest.approx(rates, abs=0.02)
        assert weight(decision.task) == pytest.approx(weight(whole.task), abs=0.01)


def test_sources_keep_their_names(crowded):
    sources = dict(zip(("shop", "club"), crowded.halves, strict=True))
    found, whole = (kgres.dedupe(sources, clusters=True, memory=m) for m in (MEMORY, None))
    places = "entity", "id", "table", "row", "source"
    assert sorted(found.select(places).rows()) == sorted(whole.select(places).rows())
    assert abs(found["cluster"].n_unique() - whole["cluster"].n_unique()) < 10


def test_seeds_and_rules_hold_across_the_blocks(crowded, caplog):
    left, right = crowded.halves
    plain = kgres.link_table(left, right).select("left_id", "right_id")
    lone = [
        next(own for own in half["id"] if str(own) not in plain[end])
        for half, end in ((left, "left_id"), (right, "right_id"))
    ]
    rows = [(*map(str, lone), "same"), (*plain.row(0), "different")]
    seeds = pl.DataFrame(rows, ["left", "right", "relation"], orient="row")
    links = kgres.link_table(left, right, seeds=seeds, must_agree="phone", memory=MEMORY)
    assert "took 3 blocks" in caplog.text
    ids = links.select("left_id", "right_id", "origin")
    assert (*rows[0][:2], "seed") in ids.rows() and plain.row(0) not in ids.drop("origin").rows()
    links = links.filter(origin="inferred")
    phones = left["phone"].gather(links["left_row"]), right["phone"].gather(links["right_row"])
    digits = [own.str.replace_all(r"\D", "").str.tail(7) for own in phones]
    assert links.height > 100 and (digits[0] == digits[1]).all()


def test_a_project_on_a_part_is_applied_to_the_whole(crowded, cli, tmp_path):
    left, right = (tmp_path / "left.csv", tmp_path / "right.csv")
    for half, file in zip(crowded.halves, (left, right), strict=True):
        half.write_csv(file)
    with kgres.Project.create(tmp_path / "p", *(half.head(600) for half in crowded.halves)) as p:
        whole = pairs(p.match(left, right))
    output = tmp_path / "links.ttl.gz"
    told = cli("match", tmp_path / "p", left, right, "--memory", MEMORY, "-o", output).err
    triples = ox.parse(gzip.decompress(output.read_bytes()), ox.RdfFormat.TURTLE)
    assert "took 3 blocks" in told
    assert f1({(t.subject.value, t.object.value) for t in triples}, whole) > 0.98


@pytest.mark.parametrize(
    "options, what",
    [(["--merged"], "--merged"), (["-o", "x.xlsx"], "An output"), (["--doubtful", "d.csv"], "--d")],
)
def test_what_needs_the_whole_is_refused_before_the_long_work(
    crowded, cli, options, what, monkeypatch
):
    monkeypatch.chdir(crowded.scratch)
    monkeypatch.delattr(tempfile, "TemporaryDirectory")
    error = cli("dedupe", crowded.people, "--memory", MEMORY, *options, fails=True).err
    assert what in error and "needs its KB whole" in error


def test_options_are_checked_before_the_search_and_hold_in_a_block_without_their_class(
    crowded, tmp_path, monkeypatch
):
    rare = tmp_path / "rare.nt"
    rare.write_text(f'<r:1> <{TYPE}> <r:Rare> .\n<r:1> <{LABEL}> "Xyzzy Plugh" .\n')
    sources, settings = ([own, rare] for own in crowded.graphs), kgres.Settings(types=("r:Rare",))
    assert pairs(kgres.link_table(*sources, settings=settings, memory=MEMORY)) == {("r:1", "r:1")}
    monkeypatch.delattr(blocks.Blocks, "search")
    with pytest.raises(kgres.InputError, match="no column 'fone'.*'phone'"):
        kgres.dedupe(crowded.people, must_agree="fone", memory=MEMORY)


def test_long_tables_with_ids_in_common_stay_apart(crowded, tmp_path, monkeypatch):
    monkeypatch.setattr("kgres.large.sides.MIN_PIECE", 1)
    monkeypatch.setattr("kgres.reading.limits.CHUNK_BYTES", 20_000)
    for name, half in zip("ab", crowded.halves, strict=True):
        half.with_columns(id=pl.int_range(half.height)).write_csv(tmp_path / f"{name}.csv")
    sources = [tmp_path / "a.csv", tmp_path / "b.csv"]
    found, whole = (kgres.dedupe(sources, clusters=True, memory=m) for m in ("602MB", "9GB"))
    assert found["entity"].n_unique() == 3_000
    assert sorted(found.select("source", "row").rows()) == sorted(
        whole.select("source", "row").rows()
    )
    assert abs(found["cluster"].n_unique() - whole["cluster"].n_unique()) < 10


def test_a_disk_that_fills_late_gets_one_sentence_and_leaves_nothing(
    crowded, cli, tmp_path, monkeypatch
):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(grouping, "save", full)
    command = "dedupe", crowded.people, "--memory", MEMORY, "-o", tmp_path / "x.csv"
    assert "No space left on device. Make room" in cli(*command, fails=True).err
    assert not list(crowded.scratch.iterdir()) and not (tmp_path / "x.csv").exists()


def test_a_receiver_gets_its_own_rows(tmp_path):
    rows = pl.DataFrame({"text": ["a", "b", "c", "d"]})
    files.send(tmp_path / "f", rows, pl.Series([2, 0, 2, -1]))
    found = [files.received(tmp_path / "f", at)["text"].to_list() for at in range(3)]
    assert found == [["b"], [], ["a", "c"]]
