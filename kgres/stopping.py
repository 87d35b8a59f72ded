"""Whether to go on asking, in the words that the command line and the dashboard share."""

from math import ceil
from typing import Any

from kgres.wording import counted

# Below this many corrections from ten more questions, asking hardly pays.
LITTLE_GAIN = 0.5
# With fewer pairs judged by people, the estimates are still the scorer's own word.
MIN_CHECKED = 10
# People should check so many of a language model's decisions, drawn at random.
MODEL_SAMPLE = 20
# Mistakes are few if there are at most so many, or this share of the links.
FEW, FEW_SHARE = 2, 0.1


def are_few(mistakes: float, links: int) -> bool:
    return mistakes <= max(FEW, FEW_SHARE * links)


def advice(status: dict[str, Any]) -> tuple[str, str]:
    """A heading and its reason. Stopping is advised only if both intervals show few mistakes."""
    gain, links, checked = status["gain_of_10_questions"], status["links"], status["checked"]
    wrong = ceil(round(links * (1 - status["precision_interval"][0]), 2)) if links else 0
    missed = status["missed_interval"][1]
    left = f"Up to {counted(wrong, 'link')} may be wrong, and up to {missed:,} missing."
    if not links:
        left = f"Up to {counted(missed, 'link')} may be missing."
    if status["budget_left"] == 0:
        return "The budget is spent", left
    if waiting := sum(model["to_check"] for model in status.get("models", ())):
        sample = counted(waiting, "question")
        return "Check the model", f"A random sample of its decisions comes next: {sample}. {left}"
    if gain >= LITTLE_GAIN:
        return "Keep asking", f"10 more questions should correct {gain:.1f} wrong or missed links."
    if gain and checked < MIN_CHECKED:
        heading = "Check some links" if links else "Check some pairs"
        judged = f"only {counted(checked, 'pair')}" if checked else "no pair yet"
        return heading, f"People have judged {judged}. {left}"
    little = "No new question is worth asking."
    if gain:
        little = f"10 more questions should correct only {gain:.1f} links."
    if are_few(wrong, links) and are_few(missed, links):
        return "You can stop here", f"{little} {left}"
    return "Mistakes may remain", f"{little} {left}"
