import pandas as pd
import pytest

STAFF = {
    **{"Ada Lovelace": 1815, "Alan Turing": 1912, "Grace Hopper": 1906, "Charles Babbage": 1791},
    **{"Edsger Dijkstra": 1930, "Barbara Liskov": 1939, "Konrad Zuse": 1910, "John Backus": 1924},
    **{"Frances Allen": 1932, "Niklaus Wirth": 1934, "Donald Knuth": 1938, "George Boole": 1815},
}


@pytest.fixture
def staff():
    ids = [name.split()[0].lower() for name in STAFF]
    return pd.DataFrame({"id": ids, "name": list(STAFF), "born": list(STAFF.values())})


@pytest.fixture
def authors(staff):
    """The same people in the same order, numbered from 1."""
    names = staff["name"].str.replace(r"(\w+) (\w+)", r"\2, \1", regex=True)
    return pd.DataFrame({"id": staff.index + 1, "label": names, "year": staff["born"]})


@pytest.fixture
def files(staff, authors, tmp_path, monkeypatch):
    """The working folder holds both lists, as tables and as Turtle."""
    for name, frame in (("staff", staff), ("authors", authors)):
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
        _, label, year = frame.columns
        lines = [f':{i} a :Person; :{label} "{n}"; :{year} {y} .' for i, n, y in frame.values]
        prefix = f"@prefix : <https://{name}.example/> ."
        (tmp_path / f"{name}.ttl").write_text("\n".join([prefix, *lines]))
    monkeypatch.chdir(tmp_path)
    return tmp_path
