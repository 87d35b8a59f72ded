"""Themes in which look-alikes come in long series or whole families, and rows that recur."""

from datetime import timedelta

from datasets.cases import things
from datasets.cases.frame import theme
from datasets.cases.things import person
from datasets.words import ADJECTIVES, GIVEN, NOUNS, listed

REPORTS = ["Annual report", "Budget", "Air quality survey", "Register of electors", "Crop yields"]
SIDES = ["North South East West", "Upper Lower", "Old New", "Junior Senior Infant", "A B C D"]
BODIES = ["{} Institute of {}", "{} School of {}", "Royal {1} Society of {0}", "{} College of {}"]
PARTS = listed("Bearing Valve Gasket Cable Filter Bracket Pump Switch")


def some(d, options, most):
    """One of the options, or for tricky rows up to so many."""
    return d.sample(options, d.randint(2, min(most, len(options))) if d.tricky else 1)


@theme()
def yearly_reports(d):
    """Each year's report of a body is another report."""
    kind, body = d.claim((d.choice(REPORTS), d.place()))
    for year in some(d, range(2008, 2024), 9):
        row = {"title": f"{kind} of {body}", "issued_by": f"{body} Council"}
        dated = row | {"title": f"{row['title']}, {year}"}
        row = d.variant(dated, dated | {"year": year}, row | {"year": year})
        yield row, row


@theme()
def weekly_meetings(d):
    """The same course at the same place on another day is another session."""
    name = f"{things.title(d)} {d.pick('Workshop Club Lecture Walk')}"
    row = {"name": name, "room": f"{d.town()} Library", "starts": d.pick("10:00 14:30 18:00")}
    row, first = row | d.variant({}, {"fee": d.pick("0 4 8")}), d.day(2024)
    for week in some(d, range(12), 10):
        session = row | {"day": first + timedelta(weeks=week)}
        yield session, session


@theme()
def families(d):
    """People of one surname, home and phone with other given names are relatives."""
    row = person(d, "surname " + d.variant("street town phone", "street postcode", "phone email"))
    for given in some(d, GIVEN, 5):
        whole = {"name": f"{given} {row['surname']}"} | dict(list(row.items())[1:])
        member = d.variant({"given": given} | row, whole)
        yield member, member


@theme()
def partners(d):
    """Two people of one home with other titles, given names and e-mails are a couple."""
    row = person(d, "surname street postcode town" + d.variant("", " phone"))
    for title, given in zip(d.few(["Mr", "Mrs"]), d.sample(GIVEN, 2), strict=False):
        one = {"salutation": title, "given": given} | row | {"email": things.email(d, given)}
        yield one, one


@theme()
def institutions(d):
    """Names that follow one pattern and differ in a place or a subject are other bodies."""
    pattern, place, subject = d.choice(BODIES), d.place(), d.choice(things.SUBJECTS)
    for other in some(d, things.SUBJECTS, 4):
        name = d.claim(pattern.format(*d.choice([(place, other), (d.place(), subject)])))
        site = {"region": d.towns[len(place) % 3], "website": f"www.{d.word().lower()}.example"}
        row = {"name": name} | d.variant(site, {}, {"town": place})
        yield row, row


@theme()
def north_and_south(d):
    """The north and the south, or the junior and the senior, of one name are two."""
    name, kind = d.claim(d.place()), d.pick("School Station Clinic Pool Depot")
    where = d.variant({}, things.town(d), things.address(d) | {"phone": things.phone(d)})
    for side in some(d, d.choice(SIDES).split(), 4) if d.tricky or d.random() < 0.3 else [""]:
        row = {"name": " ".join(f"{name} {side} {kind}".split())} | where
        yield row, row


@theme()
def part_numbers(d):
    """Parts of one description with other part numbers are other parts."""
    (brand, _), stem = things.product(d), d.claim(d.randint(10_000, 99_999))
    text = f"{d.choice(ADJECTIVES)} {d.choice(PARTS)} for {d.choice(NOUNS)} {d.randint(2, 9)}00"
    for suffix in some(d, range(1, 30), 8):
        number = d.variant(f"{stem}-{suffix:03}", things.code(d), f"P{stem}{suffix:02}")
        name = d.variant(f"{number} {brand} {text}", f"{brand} {text}")
        row = {"name": name, "brand": brand, "part_no": number}
        yield tuple(row | {"price": f"{d.randint(5, 400)}.50"} for _ in "12")


@theme()
def repeat_customers(d):
    """Someone's orders differ in their day and amount, and are one customer's."""
    row = person(
        d, d.variant("name email town", "given surname street postcode phone", "name born")
    )
    yield tuple(row | {"ordered": d.day(2023), "amount": d.randint(5, 900)} for _ in "12")
