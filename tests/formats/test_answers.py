import polars as pl
import pytest

from kgres.errors import InputError
from kgres.formats.answers import read_answers, read_votes, write_answers
from kgres.formats.tables import write_table

HEADER = "left,right,worker,answer\n"
TURK = "HITId,Title,WorkerId,AssignmentStatus,Input.left,Input.right,{}\n"
EXPECTED = [("a:1", "b:1", "ann", "same"), ("a:2", "b:x%20y", "bo", "different")]
FORMS = {
    "plain": HEADER + "a:1,b:1,ann,same\na:2,b:x y,bo,different\n",
    "typed": "Batch 1\n\n Answer ;Worker;LEFT;Right\nYES ;ann;<a:1>;b:1\n;;;\n0;bo;a:2;b:x%20y\n",
    "excel": (HEADER + "a:1,b:1,ann,WAHR\r\na:2,b:x y,bo,FALSE")
    .replace(",", "\t")
    .encode("utf-16"),
    "joined": HEADER + "a:1,b:1,ann,1.0\n" + HEADER + "a:2,b:x y,bo,No match\n",
    "turk": TURK.format("Answer.comment,Answer.choice")
    + "h,T,ann,Approved,a:1,b:1,easy,Same\nh,T,cy,Rejected,a:1,b:1,,junk\n"
    "h,T,bo,Submitted,a:2,b:x y,,no\n",
    "turk's radio buttons": TURK.format("Answer.same.on,Answer.different.on,Approve,Reject")
    + "h,T,ann,Submitted,a:1,b:1,true,false,x,\nh,T,cy,Submitted,a:1,b:1,true,true,,spam\n"
    "h,T,bo,Submitted,a:2,b:x y,false,true\n",
}


@pytest.fixture
def file(tmp_path):
    def file(content):
        path = tmp_path / "answers.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return file


@pytest.mark.parametrize("form", FORMS)
def test_forms(file, form):
    assert read_answers(file(FORMS[form])).drop("row").rows() == EXPECTED


def test_a_questions_file_that_is_partly_filled_in(file):
    text = 'left,right,left_label,answer\na:1,b:1,"two\nlines",\na:2,b:2,x,?\n'
    assert read_answers(file(text)).rows() == [(3, "a:2", "b:2", "", "unsure", "x")]
    assert read_answers(file(HEADER)).columns == ["row", "left", "right", "worker", "answer"]


def test_the_log_comes_back(tmp_path):
    workers = ["=cmd()", "'=x", "-", "@ann", "'plain", 'a,"b"\nc', "007"]
    log = pl.DataFrame({"worker": workers, "trusted": [True, False] * 3 + [True]}).select(
        left=pl.lit("a:1"),
        right=pl.lit("b:1"),
        worker="worker",
        answer=pl.lit("undo"),
        trusted="trusted",
        time=pl.lit("2024-05-01T10:00:00+00:00"),
    )
    write_answers(log, path := tmp_path / "log.csv")
    assert "a:1,b:1,'=cmd()," in path.read_text()
    assert read_answers(path).drop("row").equals(log)


def test_numbers_are_not_marked_as_text(tmp_path):
    write_table(pl.DataFrame({"=a": [-1.5], "b": [" +1"]}), path := tmp_path / "t.csv")
    assert path.read_text() == "'=a,b\n-1.5,' +1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a:1,b:1,ann,same\n", "no row is the header"),
        ("left,right,worker\na:1,b:1,ann\n", "no column 'answer'"),
        ("left,right,answer,Answer\na:1,b:1,yes,no\n", "2 columns named"),
        (HEADER + "a:1,b:1,ann,same\na:2,b:2,ann,sme\n", "row 3 has 'sme'"),
        (HEADER + "a:1,b:1,ann,-1\n", "row 2 has '-1'"),
        (HEADER + "a:1,,ann,same\n", "row 2 has no right"),
        (HEADER + "a:1,b:1,same\n", "row 2 has 'same' as its worker"),
        (HEADER + "a:1,b:1,x,ann,same\n", "row 2 has more cells"),
        ("left,right,answer,trusted\na:1,b:1,yes,sort of\n", "row 2.*true or false"),
        (
            TURK.format("Answer.q1,Answer.q2") + "h,T,w,Approved,a:1,b:1,yes,no\n",
            "Answer.q1, Answer.q2",
        ),
    ],
)
def test_a_bad_file_is_refused_whole(file, text, message):
    with pytest.raises(InputError, match=f"answers.csv.*{message}"):
        read_answers(file(text))


def test_votes(file):
    votes = read_votes(file("task,worker,label\n007,w1,1\n007,w2,different\n"))
    assert votes.rows() == [(2, "007", "w1", "same"), (3, "007", "w2", "different")]
    with pytest.raises(InputError, match="row 2 has no worker"):
        read_votes(file("question,answer\nq,same\n"))
