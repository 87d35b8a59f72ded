import kgres


def test_search_says_when_it_covers_only_a_part(serve, lopsided, tmp_path):
    kgres.Project.create(
        tmp_path / "p", lopsided.small, lopsided.large, memory=lopsided.memory
    ).close()
    owner, (left, right) = serve(tmp_path / "p").owner, min(lopsided.pairs)
    assert "not all of its 4,000 subjects" in owner.get("/find", params={"left": left}).text
    page = owner.get("/find", params={"right": right})
    assert page.status_code == 200 and "covers only" not in page.text
