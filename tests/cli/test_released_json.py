"""The keys of `--json` keep their types. To change one, give its upgrade step in CHANGELOG.md."""

import json

NUMBER, NONE = (int, float), type(None)
SIZES = dict.fromkeys(("entities", "values", "relationships", "classes"), int)
ALIGNED = [{"left": str, "right": str, "strength": NUMBER, "inverse": bool}]
STATUS = {
    **dict.fromkeys(("links", "seeds", "candidates", "retained", "answers", "questions"), int),
    **dict.fromkeys(("disputed", "rules", "checked", "budget", "budget_left"), int),
    **dict.fromkeys(("estimated_precision", "estimated_missed", "gain_of_10_questions"), NUMBER),
    **dict.fromkeys(("check_rate", "second_opinion_rate"), NUMBER),
    "precision_interval": [NUMBER],
    "cardinality": str,
    "cardinality_estimated": bool,
    "types": [str],
    "notes": [str],
    "left": SIZES,
    "right": SIZES,
    "aligned_attributes": ALIGNED,
    "aligned_relationships": ALIGNED,
    "audit": dict.fromkeys(("links", "sample", "judged"), int)
    | dict.fromkeys(("precision", "low", "high"), NUMBER),
    "corrections": [{"left": str, "right": str, "aligned": bool}],
    "workers": [
        {"name": str, "answers": int, "blocked": bool, "flagged": bool}
        | dict.fromkeys(("quality_same", "quality_different"), NUMBER)
        | dict.fromkeys(("checks_same", "checks_different"), int)
    ],
}
PAIR = dict.fromkeys(("left", "right"), {"iri": str, "name": str}) | {"probability": NUMBER}
STEP = PAIR | {"left_relationship": str, "right_relationship": str, "consistency": NUMBER}
EXPLANATION = PAIR | {
    **dict.fromkeys(("linked", "in_scope", "candidate"), bool),
    "origin": str,
    "prior": NUMBER,
    "competition": NUMBER,
    "evidence": [{"name": str, "value": NUMBER, "weight": NUMBER}],
    "conflicts": [str],
    "rivals": [PAIR],
    "neighbours": [STEP],
    "chain": [STEP],
    "votes": [{"worker": str, "answer": str, "trusted": bool, "time": str}],
    "rules": [{"name": str, "state": str, "verdict": (str, NONE), "sentence": str}],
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
