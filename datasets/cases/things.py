"""Invented people, firms and goods, for the themes to vary."""

from string import ascii_lowercase, ascii_uppercase, digits

from datasets.cases.frame import Draw, Row
from datasets.words import ADJECTIVES, GIVEN, NOUNS, SURNAMES, listed

ROADS = {"Street": "St", "Road": "Rd", "Avenue": "Ave", "Lane": "Ln", "Drive": "Dr", "Court": "Ct"}
TRADES = listed("Bakery Motors Textiles Freight Optics Printing Roofing Dairy Foods Timber")
GOODS = listed("Kettle Lamp Backpack Blender Speaker Toaster Chair Heater Tent Scale")
SUBJECTS = listed("Geology Botany History Physics Music Law Nursing Economics Statistics Design")


def person(d: Draw, columns: str, given: str = "", surname: str = "") -> Row:
    """Someone's columns. Namesakes arise by chance, but differ in birth date and town."""
    given, surname = given or d.choice(GIVEN), surname or d.choice(SURNAMES)
    born, home = d.day(d.randint(1945, 2004)), address(d)
    for key in ((given, born), (surname, born), (given, surname, home["town"])):
        d.claim(key)
    row = {"given": given, "surname": surname, "name": f"{given} {surname}", "born": born, **home}
    row |= {"phone": phone(d), "email": email(d, surname), "member_no": code(d)}
    return {column: row[column] for column in columns.split()}


def address(d: Draw) -> Row:
    postcode = "".join(d.choices(ascii_uppercase, k=2)) + str(d.randint(1000, 9999))
    return {"street": d.claim(f"{d.randint(1, 180)} {road(d)}"), "postcode": postcode} | town(d)


def town(d: Draw) -> Row:
    return {"town": d.town()}


def road(d: Draw) -> str:
    return f"{d.choice(NOUNS + SURNAMES)} {d.choice(list(ROADS))}"


def phone(d: Draw) -> str:
    return d.claim(f"{d.randint(201, 989)}-555-01{d.randrange(100):02}")  # Kept for fiction.


def email(d: Draw, surname: str) -> str:
    stem = surname.lower() if surname.isascii() else d.word().lower()
    return d.claim(f"{stem}{d.randint(1, 999)}@example.{d.pick('org com net')}")


def code(d: Draw) -> str:
    return d.claim(f"{d.choice('ABKMT')}{d.randint(1_000_000, 9_999_999)}")


def firm(d: Draw) -> str:
    return f"{d.claim(d.word())} {d.choice(TRADES)}"


def title(d: Draw) -> str:
    return d.claim(f"{d.choice(ADJECTIVES)} {d.choice(NOUNS)}")


def product(d: Draw) -> tuple[str, str]:
    """A brand, of which a case has few, and a model."""
    return d.town()[:5] + "ex", f"{d.claim(d.word())} {d.choice(GOODS)}"


def typo(d: Draw, text: str) -> str:
    """One character dropped, doubled, replaced or swapped with the one before."""
    at = d.randrange(1, len(text))
    a, b = text[at - 1 : at + 1]
    other = d.choice(digits if b.isdigit() else ascii_lowercase)
    return text[: at - 1] + d.choice([a, a + b + b, a + other, b + a]) + text[at + 1 :]
