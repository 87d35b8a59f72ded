"""The keys that the manual shows keep their types. No other key is promised."""

import json

NUMBER = int, float
SIZES = dict.fromkeys(("entities", "values", "relationships", "classes"), int)
STATUS = {
    **dict.fromkeys(("links", "answers", "questions"), int),
    **dict.fromkeys(("disputed", "checked", "budget", "budget_left"), int),
    **dict.fromkeys(("estimated_precision", "estimated_missed", "gain_of_10_questions"), NUMBER),
    **dict.fromkeys(("check_rate", "second_opinion_rate"), NUMBER),
    "precision_interval": [NUMBER],
    "cardinality": str,
    "notes": [str],
    "left": SIZES,
    "right": SIZES,
    "aligned_attributes": list,
    "aligned_relationships": list,
    "audit": dict.fromkeys(("links", "sample", "judged"), int)
    | dict.fromkeys(("precision", "low", "high"), NUMBER),
    "workers": [
        {"flagged": bool}
        | dict.fromkeys(("quality_same", "quality_different"), NUMBER)
        | dict.fromkeys(("checks_same", "checks_different"), int)
    ],
}
PAIR = dict.fromkeys(("left", "right"), {"iri": str, "name": str}) | {"probability": NUMBER}
EXPLANATION = PAIR | {
    "linked": bool,
    "prior": NUMBER,
    "competition": NUMBER,
    "evidence": [{"weight": NUMBER}],
    "conflicts": [str],
    "through": [PAIR],
}
SCORES = dict.fromkeys(("precision", "recall", "f1"), NUMBER)
SCORES |= dict.fromkeys(("links", "judged", "correct", "gold"), int)


def misfits(value, shape, path=""):
    if isinstance(shape, dict):
        return [m for k, s in shape.items() for m in misfits(value[k], s, f"{path}.{k}")]
    if isinstance(shape, list) and isinstance(value, list):
        return [m for item in value for m in misfits(item, shape[0], f"{path}[]")]
    return [] if type(value) in (shape if isinstance(shape, tuple) else [shape]) else [path]


def test_released_keys_keep_their_types(cli, demo_folder, demo, tmp_path):
    def printed(*command):
        return json.loads(cli(*command, "--json").out)

    cli("configure", demo_folder, "--budget", 50)
    cli("ask", demo_folder, "--audit", "-n", 3, "-o", sheet := tmp_path / "sheet.csv")
    _, *rows = sheet.read_text().splitlines()
    pairs = [row.split(",")[:2] for row in rows]
    sheet.write_text(
        "left,right,worker,answer\n" + "".join(f"{a},{b},ann,same\n" for a, b in pairs)
    )
    cli("answer", demo_folder, sheet)
    status = printed("status", demo_folder)
    assert misfits(status, STATUS) == []
    for pair in pairs:
        assert misfits(printed("explain", demo_folder, *pair), EXPLANATION) == []
    assert misfits(printed("evaluate", demo.gold, "--gold", demo.gold), SCORES) == []
    point = printed("simulate", demo_folder, "--gold", demo.gold, "--budget", 0)
    assert misfits(point, SCORES | {"questions": int}) == []

    # A worker whom nobody has checked has the quality of a new one.
    (ann,) = status["workers"]
    assert 0.85 < ann["quality_same"] < 0.95 and 0.85 < ann["quality_different"] < 0.95
    assert ann["passed_same"] is ann["passed_different"] is None
