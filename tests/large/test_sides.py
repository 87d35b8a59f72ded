"""A small KB against one that does not fit in memory."""

import errno
import gzip
import random
import threading

import polars as pl
import pytest

import kgres
from kgres.kb.auxiliary import described
from kgres.large import sides, spill
from kgres.large.sides import load_sides
from kgres.progress import silent
from kgres.reading.load import load_kb
from kgres.reading.options import ReadOptions

OPTIONS = ReadOptions(), ReadOptions()
TABLES = "entities", "attributes", "relationships", "types"
LABEL = "<http://www.w3.org/2000/01/rdf-schema#label>"


def content(kb):
    return [getattr(kb, name).rows() for name in TABLES]


def kept(kb):
    return set(kb.entities["iri"].filter(described(kb)))


def pairs(links):
    return set(links.select("left", "right").rows())


def test_partitions_give_the_links_of_a_run_in_memory(lopsided, cli, tmp_path):
    files = lopsided.small, lopsided.large
    told = cli("link", *files, "--memory", lopsided.memory, "-o", tmp_path / "links.csv").err
    assert "does not fit in memory. Of its 4,000 subjects" in told
    found = pairs(pl.read_csv(tmp_path / "links.csv"))
    assert len(found ^ pairs(kgres.link_table(*files))) <= 1
    assert len(found ^ lopsided.pairs) < 0.15 * len(found)
    assert not list(lopsided.scratch.iterdir())


def test_kbs_that_fit_are_read_whole(lopsided, monkeypatch):
    monkeypatch.delattr(sides.Side, "spilled")
    for memory in (None, "625MB"):
        small, large = load_sides((lopsided.small, lopsided.large), OPTIONS, silent, memory=memory)
        assert content(large) == content(load_kb(lopsided.large)) and not large.notes


def test_the_extract_depends_on_neither_the_side_nor_the_order_of_triples(lopsided, tmp_path):
    lines = gzip.decompress(lopsided.large.read_bytes()).splitlines(True)
    random.Random(0).shuffle(lines)
    (tmp_path / "shuffled.nt").write_bytes(b"".join(lines))
    reports, memory = [], lopsided.memory
    one = load_sides(
        (lopsided.small, lopsided.large), OPTIONS, lambda *r: reports.append(r), memory=memory
    )[1]
    other = load_sides((tmp_path / "shuffled.nt", lopsided.small), OPTIONS, silent, memory=memory)
    assert content(one) == content(other[0])
    assert {right for _, right in lopsided.pairs} <= kept(one) and len(kept(one)) < 2_000
    shares = [done for stage, done in reports if "partitions" in stage]
    assert shares == sorted(shares) and shares[0] == 0 and 0.8 < shares[-1] < 1


def test_the_extract_holds_what_is_found_by_other_means_than_words(lopsided, tmp_path):
    small, large = tmp_path / "small.nt", tmp_path / "large.nt"
    small.write_text(
        f'<l:1> {LABEL} "Quixotic Zebra" .\n<l:2> <l:viaf> <http://viaf.org/viaf/95207071> .\n'
        f'<l:3> {LABEL} "Xyzzy" .\n<l:4> <l:born> "1644-03-09" .\n'
    )
    large.write_text(
        f'<r:1> {LABEL} "Quixotic Zebra" .\n<r:1> <r:home> _:a .\n_:a <r:point> _:b .\n'
        '_:b <r:north> "12.5" .\n<r:1> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <r:A> .\n'
        "<r:A> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <r:B> .\n"
        f'<r:home> {LABEL} "lives at" .\n<r:fan> <r:likes> <r:1> .\n<r:2> <r:id> "95207071" .\n'
        "<r:3> <http://www.w3.org/2002/07/owl#sameAs> <l:3> .\n"
        '<r:3> <r:x> "q" .\n<r:4> <r:b> "9 March 1644" .\n<r:seed> <r:x> "q" .\n'
        '<r:no> <r:x> "q" .\n'
    )
    sources, seeds = (small, [lopsided.large, large]), pl.Series(["r:seed"])
    part = load_sides(sources, OPTIONS, silent, memory=lopsided.memory, pinned=seeds)[1]
    own = {iri for iri in kept(part) if iri.startswith("r:")}
    assert own == {"r:1", "r:2", "r:3", "r:4", "r:fan", "r:seed"}
    assert "12.5" in part.attributes["value"] and part.labels["r:home"] == "lives at"
    assert part.members(["r:B"]).sum() == 1


def test_a_long_table_is_searched_in_partitions(lopsided, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(sides, "MIN_PIECE", 1)
    monkeypatch.setattr("kgres.reading.limits.CHUNK_BYTES", 40_000)
    draw = random.Random(0).choices
    names = [" ".join("".join(draw("aeioubdklmnrst", k=7)) for _ in "ab") for _ in range(12_000)]
    rows = pl.DataFrame({"name": names}).with_row_index("id")
    rows.write_csv(tmp_path / "large.csv")
    small = rows.gather_every(500)
    links = kgres.link_table(small, tmp_path / "large.csv", memory=lopsided.memory)
    assert links.height == small.height and (links["left_id"] == links["right_id"]).all()
    assert "Of its 12,000 subjects" in caplog.text
    joined = kgres.join(small, rows, memory=lopsided.memory)
    assert joined["name"].equals(joined["name_right"])


def test_a_long_parquet_file_is_joined_without_its_ignored_column(
    lopsided, cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(sides, "MIN_PIECE", 1)
    draw = random.Random(0).choices
    names = [" ".join("".join(draw("aeioubdklmnrst", k=7)) for _ in "ab") for _ in range(9_000)]
    rows = pl.DataFrame({"name": names, "note": names[::-1]}).with_row_index("id")
    rows.write_parquet(large := tmp_path / "large.parquet")
    rows.gather_every(500).drop("note").write_csv(small := tmp_path / "small.csv")
    cli("init", tmp_path / "p", small, large, "--memory", lopsided.memory, "--ignore", "note")
    joined = pl.read_csv(cli("export", tmp_path / "p", "--joined").out.encode())
    assert joined["note"].equals(rows.gather_every(500)["note"])
    assert "was not kept" in cli("configure", tmp_path / "p", "--ignore", "", fails=True).err
    assert not list(lopsided.scratch.iterdir())


def test_a_project_asks_and_updates_and_keeps_the_entities_of_its_answers(lopsided, cli, tmp_path):
    folder, small, large = tmp_path / "project", lopsided.small, lopsided.large
    cli("init", folder, small, large, "--memory", lopsided.memory)
    with kgres.Project(folder) as project:
        assert any("does not fit" in note for note in project.status()["notes"])
        question = project.ask(1, audit=True)
        project.answer(question.with_columns(answer=pl.lit("same")), trusted=True)
        left, right = question.select("left", "right").row(0)
        # The entity now has nothing by which it would find its match.
        lines = [line for line in small.read_text().splitlines() if left not in line]
        (tmp_path / "new.nt").write_text("\n".join([*lines, f'<{left}> {LABEL} "Xyzzy" .']))
        project.update(tmp_path / "new.nt", large)
        assert any("does not fit" in note for note in project.status()["notes"])
        assert (left, right) in pairs(project.links())


@pytest.mark.parametrize("stage", ["Reading", "Searching"])
def test_an_interrupted_run_leaves_no_files(lopsided, stage):
    def interrupt(now, done):
        if now.startswith(stage) and list(lopsided.scratch.glob("*/*")):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        kgres.link(lopsided.small, lopsided.large, memory=lopsided.memory, progress=interrupt)
    assert not list(lopsided.scratch.iterdir())


def test_too_little_memory_or_disk_gets_one_message(lopsided, cli, monkeypatch, tmp_path):
    def error(left, memory):
        return cli("link", left, lopsided.large, "--memory", memory, fails=True).err

    # Their triples alone, at 20 MB a side, would fit.
    both = "init", tmp_path / "p", lopsided.large, lopsided.large, "--memory", "642MB"
    assert "apply it to the whole with `kgres match`" in cli(*both, fails=True).err

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(spill, "_append", full)
    assert "No space left on device. Make room" in error(lopsided.small, lopsided.memory)
    assert not list(lopsided.scratch.iterdir())


def test_both_files_are_read_at_once_but_told_of_in_turn(lopsided, tmp_path):
    threads = set()
    files = lopsided.large, lopsided.small
    load_sides(files, OPTIONS, lambda *_: threads.add(threading.current_thread()))
    assert threads == {threading.current_thread()}

    for name in ("left.ttl", "right.ttl"):
        (tmp_path / name).write_text("@prefix : <http://e.org/> . :a :b [")
    for left, wrong in ((tmp_path / "left.ttl", "left.ttl"), (lopsided.large, "right.ttl")):
        with pytest.raises(kgres.InputError, match=wrong):
            load_sides((left, tmp_path / "right.ttl"), OPTIONS, silent)
