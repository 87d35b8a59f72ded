import json

import pytest


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("content", [None, "", "@prefix : <http://x.example/> .\n:a :b ; ; ["])
def test_a_bad_kb_damages_nothing(cli, tiny, tmp_path, demo_folder, content):
    bad, old = tmp_path / "bad.ttl", tmp_path / "old.nt"
    if content is not None:
        bad.write_text(content)
    old.write_text("precious")
    before = contents(tmp_path)
    for command in (
        ("link", tiny[0], bad, "-o", old),
        ("init", tmp_path / "new", bad, tiny[1]),
        ("update", demo_folder, tiny[0], bad),
        ("dedupe", bad, "-o", old),
    ):
        assert "bad.ttl" in cli(*command, fails=True).err
    assert contents(tmp_path) == before


def test_only_a_new_or_empty_folder_is_used(cli, tiny, tmp_path, demo_folder):
    before = contents(tmp_path)
    for taken in (demo_folder, tmp_path, tiny[0]):
        assert "already exists" in cli("init", taken, *tiny, fails=True).err
    assert contents(tmp_path) == before
    (tmp_path / "empty").mkdir()
    cli("init", tmp_path / "empty", *tiny)
    assert "Links: 12" in cli("status", tmp_path / "empty").out


@pytest.mark.parametrize("row", ["{0},{1},bob,perhaps", "{0}x,{1},bob,same", "{0},,bob,same"])
def test_a_bad_row_is_named_and_no_answer_is_taken(cli, demo_folder, demo, tmp_path, row):
    pair, file = min(demo.pairs), tmp_path / "answers.csv"
    file.write_text(f"left,right,worker,answer\n{{0}},{{1}},ann,same\n{row}\n".format(*pair))
    assert "answers.csv, row 3" in cli("answer", demo_folder, file, fails=True).err
    assert json.loads(cli("status", demo_folder, "--json").out)["answers"] == 0


def test_what_is_no_project_of_this_version_is_refused(cli, demo_folder, tmp_path):
    assert "kgres init" in cli("status", tmp_path / "nowhere", fails=True).err
    (demo_folder / "project.db").write_bytes(b"junk" * 500)
    assert "project.db" in cli("status", demo_folder, fails=True).err
    (demo_folder / "project.json").write_text('{"format": 999}')
    assert "newer kgres" in cli("status", demo_folder, fails=True).err


def test_bad_options(cli, tiny, tmp_path, demo_folder):
    for command, word in (
        (("link", *tiny, "-o", tiny[0]), "is an input"),
        (("link", *tiny, "-o", tmp_path / "links.pdf"), ".ttl"),
        (("link", *tiny, "-o", tmp_path / "no/links.nt"), "folder"),
        (("link", *tiny, "--cardinality", "2:3"), "1:n"),
        (("link", *tiny, "--seeds", tmp_path / "none.csv"), "none.csv"),
        (("init", tmp_path / "p", *tiny, "--budget", -1), "budget"),
        (("ask", demo_folder, "-n", 0), "1 or more"),
        (("ask", demo_folder, "-o", demo_folder / "project.db"), ".csv"),
        (("explain", demo_folder, "a", "b"), "no entity"),
        (("configure", demo_folder), "Nothing to change"),
    ):
        assert word in cli(*command, fails=True).err


def test_no_output_replaces_a_projects_own_file(cli, demo_folder, tmp_path):
    (tmp_path / "link.nt").symlink_to(demo_folder / "project.db")
    before = contents(demo_folder)
    for command, output in (
        (("rules", "list"), demo_folder / "project.db"),
        (("rules", "mine"), demo_folder / "project.json"),
        (("export",), tmp_path / "link.nt"),
    ):
        assert "part of a project" in cli(*command, demo_folder, "-o", output, fails=True).err
    assert contents(demo_folder) == before
    cli("rules", "list", demo_folder, "-o", demo_folder / "project.rules")


def test_a_project_is_not_taken_for_a_kb_or_for_links(cli, demo_folder, demo):
    for command in (
        ("rules", "check", demo_folder, "my.rules"),
        ("dedupe", demo_folder),
        ("disambiguate", demo_folder, "--property", "name", "--among", "Film"),
        ("evaluate", demo_folder, "--gold", demo.gold),
    ):
        assert "is a project" in cli(*command, fails=True).err
