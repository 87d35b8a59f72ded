"""A table's encoding is found or named."""

import pytest

from kgres.errors import InputError
from kgres.reading import limits

TEXT = "id,name\n1,Zoë Müller\n2,García – José\n"
ROWS = [line.split(",") for line in TEXT.splitlines()]


@pytest.mark.parametrize("named", [None, "cp1251"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_unicode_is_read_whatever_is_named(tables, encoding, named):
    assert tables(TEXT.encode(encoding), "t.csv", encoding=named) == ({"t": ROWS}, [])


def test_utf8_that_looks_odd_is_still_utf8(tables):
    assert tables("a,b\n😀±§,Ã©¤\n", "t.csv")[0]["t"][1] == ["😀±§", "Ã©¤"]


def test_western_text_is_read_with_a_note_unless_strict(tables):
    found, notes = tables(TEXT.encode("cp1252"), "t.csv")
    assert found == {"t": ROWS} and "line 2 is not UTF-8" in notes[0]
    with pytest.raises(InputError, match="--encoding"):
        tables(TEXT.encode("cp1252"), "t.csv", strict=True)


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Москва"), ("gbk", "北京大学"), ("shift_jis", "東京タワー")]
)
def test_another_script_needs_the_option(tables, encoding, name):
    data = f"id,name\n1,{name}\n2,{name}\n".encode(encoding)
    with pytest.raises(InputError, match="line 2 is not UTF-8.*--encoding"):
        tables(data, "t.csv")
    assert tables(data, "t.csv", encoding=encoding)[0]["t"][1] == ["1", name]


@pytest.mark.parametrize(("encoding", "named"), [("cp1252", None), ("gbk", "gbk")])
@pytest.mark.parametrize("size", range(60, 64))
def test_the_first_accent_may_come_late(tables, monkeypatch, encoding, named, size):
    monkeypatch.setattr(limits, "CHUNK_BYTES", size)
    text = "id,name\n" + "1,Ann\n" * 18 + "2,José Lee\n"
    assert tables(text.encode(encoding), "t.csv", encoding=named)[0]["t"][-1] == ["2", "José Lee"]
