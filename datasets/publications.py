"""Generated publications whose authors are given by name, as in the RelDC technical report.

The report fixes the sizes and the kinds of relationship. It gives no probabilities: those below
are ours.
"""

import random
from dataclasses import dataclass
from pathlib import Path

BASE = "http://publications.example.org/"
AUTHOR, AUTHOR_NAME = BASE + "Author", BASE + "authorName"
TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
LABEL = "http://www.w3.org/2000/01/rdf-schema#label"

FIELDS = 5  # departments per university
FACULTY_SHARE = 0.25
ADVISED_SHARE = 0.9
USUAL_ADVISOR = 0.9  # a student's is in the same department, a professor's in the same field
GENERATIONS = 3
COAUTHORS = {"student": 0.6, "department": 0.25, "university": 0.1, "anywhere": 0.05}


@dataclass(frozen=True)
class Publications:
    triples: list[str]
    gold: dict[tuple[str, str], str]
    """The author meant by each paper and name."""

    def write(self, path: Path) -> Path:
        path.write_text("".join(self.triples), encoding="utf-8")
        return path


def generate(
    *,
    papers: int = 5000,
    authors: int = 1000,
    universities: int = 25,
    affiliated: float = 1.0,
    seed: int = 0,
) -> Publications:
    """Every name is shared by two authors. `affiliated` is the share with a known department.

    Advisors shape who writes with whom, but are not stated: the report's graph has only papers,
    authors, departments and universities.
    """
    rng = random.Random(seed)
    departments = universities * FIELDS
    everyone = range(authors)
    faculty = range(max(departments, int(authors * FACULTY_SHARE)))
    department = [a if a < departments else rng.randrange(departments) for a in everyone]
    students = _advise(rng, faculty, department)
    # Neither a name nor an IRI may tell who is a professor, or which namesake writes more.
    names = [f"Author {number % (authors // 2)}" for number in rng.sample(everyone, authors)]
    iris = [f"{BASE}author/{number}" for number in rng.sample(everyone, authors)]
    colleagues = {
        "department": [[b for b in everyone if department[b] == department[a]] for a in faculty],
        "university": [
            [b for b in everyone if department[b] // FIELDS == department[a] // FIELDS]
            for a in faculty
        ],
        "anywhere": [list(everyone)] * len(faculty),
    }

    gold = {}
    for paper in range(papers):
        lead, size = rng.choice(faculty), rng.randint(2, 4)
        generation = students[lead][rng.randrange(GENERATIONS)]
        team = {names[lead]: lead}
        while len(team) < size:
            (kind,) = rng.choices(list(COAUTHORS), list(COAUTHORS.values()))
            if pool := generation if kind == "student" else colleagues[kind][lead]:
                coauthor = rng.choice(pool)
                team.setdefault(names[coauthor], coauthor)
        gold |= {(f"{BASE}paper/{paper}", name): iris[author] for name, author in team.items()}

    triples = [f'<{paper}> <{AUTHOR_NAME}> "{name}" .\n' for paper, name in gold]
    for unit in range(departments):
        triples.append(f"<{BASE}department/{unit}> <{BASE}partOf> <{BASE}u/{unit // FIELDS}> .\n")
    for iri, name, unit in zip(iris, names, department, strict=True):
        triples += [f"<{iri}> <{TYPE}> <{AUTHOR}> .\n", f'<{iri}> <{LABEL}> "{name}" .\n']
        if rng.random() < affiliated:
            triples.append(f"<{iri}> <{BASE}worksAt> <{BASE}department/{unit}> .\n")
    return Publications(triples, gold)


def _advise(rng: random.Random, faculty: range, department: list[int]) -> list[list[list[int]]]:
    """The current and former students of each professor, by generation."""
    students: list[list[list[int]]] = [[[] for _ in range(GENERATIONS)] for _ in faculty]
    for author, unit in enumerate(department):
        if author in faculty:
            usual = [f for f in faculty if department[f] % FIELDS == unit % FIELDS]
        else:
            usual = [f for f in faculty if department[f] == unit]
        advisor = rng.choice(usual if rng.random() < USUAL_ADVISOR else faculty)
        if advisor != author and rng.random() < ADVISED_SHARE:
            students[advisor][rng.randrange(GENERATIONS)].append(author)
    return students
