import polars as pl
import pytest

from kgres.errors import InputError
from kgres.formats.orient import orient_like, orient_pairs
from kgres.formats.pairs import read_pairs
from kgres.reading.load import load_kb
from kgres.reading.options import ReadOptions

PAIRS = [("http://a/1", "http://b/x%20y"), ("http://a/2", "http://b/é")]
ROWS = "http://a/1,http://b/x y\nhttp://a/2,http://b/é\n"
CELL = "<Cell><entity1 r:resource='{}'/><entity2 r:resource='{}'/><relation>{}</relation></Cell>"
CELLS = "".join(CELL.format(*pair, "=") for pair in PAIRS) + CELL.format("a:3", "b:3", "&lt;")
ALIGNMENT = "http://knowledgeweb.semanticweb.org/heterogeneity/alignment"
FORMS = {
    "no header": ROWS,
    "any header": "dblp,acm\n" + ROWS,
    "a title": "Gold standard\n\nsource,target\n" + ROWS,
    "a comment": "# Gold, second version\n" + ROWS,
    "tabs": ROWS.replace(",", "\t"),
    "spaces": "".join(f"<{left}> <{right}>\n" for left, right in PAIRS),
    "scores": ROWS.replace("\n", ",0.9\n"),
    "verdicts": ROWS.replace("\n", ",1\n") + "http://a/3,http://b/3,0\n",
    "labels": "l,r,label\n" + ROWS.replace("\n", ",1\n") + "http://a/3,http://b/3,0\n",
    "right first": "n;Right;Left\n1;http://b/x y;http://a/1\n2;http://b/é;http://a/2\n",
    "turtle": "@prefix o: <http://www.w3.org/2002/07/owl#> . <http://a/1> o:sameAs <http://b/x y> ."
    "<http://a/2> o:sameAs <http://b/é>, [] ; o:differentFrom <http://b/3> .",
    "alignment": f"<r:RDF xmlns:r='r' xmlns='{ALIGNMENT}#'><Alignment>{CELLS}</Alignment></r:RDF>",
    "bare alignment": f"<Alignment xmlns='{ALIGNMENT}'>{CELLS}</Alignment>",
    "alignment in turtle": f"@prefix : <{ALIGNMENT}#> ."
    + "".join(
        f"[] :entity1 <{left}>; :entity2 <{right}>; :relation '=' ." for left, right in PAIRS
    ),
    "sssom": "# curie_map:\t\n#   a: http://a/\n#   no: http://b/\n"
    "subject_id\tpredicate_id\tobject_id\tpredicate_modifier\n"
    "a:1\tskos:exactMatch\tno:x%20y\t\na:2\towl:sameAs\tno:é\t\na:3\towl:sameAs\tno:3\tNot\n"
    "a:4\tskos:broadMatch\tno:4\t\na:5\tskos:exactMatch\tsssom:NoTermFound\t\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "pairs").write_text(text, encoding="utf-8")
        return read_pairs(path)

    return read


def frame(*rows):
    return pl.DataFrame(rows, ["left", "right"], orient="row")


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    assert read(FORMS[form]).rows() == PAIRS


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("987|990\n987|991\n", ("987", "990")),
        ('"idX","idY"\n"a/b/Cd",007\n', ("a/b/Cd", "007")),
        ("one,two\n1,2\n", ("1", "2")),
        ("id1,id2\nfox,wolf\n", ("fox", "wolf")),
        ("fox,wolf\ncat,dog\n", ("fox", "wolf")),
        ("id_1,id_2\nid_3,id_4\n", ("id_1", "id_2")),
        ("a/b/Cd,5\na/b/E9,6\n", ("a/b/Cd", "5")),
    ],
)
def test_a_header_is_told_from_a_pair(read, text, first):
    assert read(text).row(0) == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("left,right\n1,2\n3,\n", "row 3 has only one side"),
        ("left,right\n1,2\n3,4,5\n", "row 3 has more cells"),
        ("1,2\n3,4\n5,6,7\n", "row 3 has a third cell"),
        ("<http://a/1> <http://a/p> <http://a/2> .", "no owl:sameAs"),
        ("subject_id\tobject_id\nx:1\ty:1\n", "row 2.*curie_map"),
        ("<Alignment>\n<Cell><entity1 resource='a:1'/></Cell></Alignment>", "line 2.*entity2"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.fixture
def table(tmp_path):
    def table(base, *ids):
        (path := tmp_path / "kb.csv").write_text("id,name\n" + "".join(f"{n},A\n" for n in ids))
        return load_kb(path, ReadOptions(base=base))

    return table


def test_bare_ids_in_either_order(table):
    left, right = table("http://a/", "c/1", "doi:2"), table("http://b/", 7, 8)
    expected = [("http://a/c%2F1", "http://b/7"), ("http://a/doi%3A2", "http://b/8")]
    for pairs in (frame(("c/1", "7"), ("doi:2", "8")), frame(("7", "c/1"), ("8", "doi:2"))):
        assert orient_pairs(pairs, left, right).rows() == expected
        assert orient_like(pairs, frame(*expected)).rows() == expected


def test_ids_that_both_tables_have_keep_the_files_order(table):
    left, right = table("http://a/", 1, 2, 3), table("http://b/", 1, 2, 4)
    oriented = orient_pairs(frame(("1", "2"), ("3", "4"), ("2", "3")), left, right)
    assert oriented["left"].to_list() == ["http://a/1", "http://a/3", "http://a/2"]


def test_iris_turn_row_by_row_and_unknown_ones_stay(table):
    left, right = table("http://a/", 1, 2), table("http://b/", 1, 2)
    pairs = frame(("http://a/1", "http://b/1"), ("http://b/2", "http://a/2"), ("x:1", "x:2"))
    expected = [("http://a/1", "http://b/1"), ("http://a/2", "http://b/2"), ("x:1", "x:2")]
    assert orient_pairs(pairs, left, right).rows() == expected
    assert orient_pairs(pairs.clear(), left, right).rows() == []
    assert orient_like(pairs, pairs.clear()).rows() == pairs.rows()


def test_duplicates_within_one_table_have_no_order():
    links = frame(("http://a/1", "http://a/2"), ("http://a/3", "http://a/12"))
    assert orient_like(frame(("1", "2"), ("12", "3")), links).rows() == links.rows()


def test_a_base_does_not_end_inside_a_number():
    links = frame(("http://a/12", "http://b/13"))
    assert orient_like(frame(("2", "3")), links).rows() != links.rows()


def test_rows_that_give_no_pair_are_counted(tmp_path):
    text = "left,right,is_duplicate\na:1,b:1,1\na:2,b:2,0\na:3,b:3,\n_:x,b:4,1\n"
    (path := tmp_path / "seeds.csv").write_text(text)
    assert read_pairs(path, notes=(notes := [])).rows() == [("a:1", "b:1")]
    assert "(no verdict on the pair): row 4" in notes[0] and "blank node" in notes[1]
