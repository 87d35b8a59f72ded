"""Themes in which rows differ and still are one entity."""

from datasets.cases import things
from datasets.cases.frame import Draw, Entity, Row, theme
from datasets.cases.things import person, typo
from datasets.words import GIVEN, NOUNS, SURNAMES, listed

MISREAD = [pair.split(":") for pair in listed("m:rn l:1 o:0 e:c i:l h:b S:5 B:8 0:O 1:l 5:S 8:B")]
LEGAL = [("Ltd", "Limited"), ("Inc.", "Incorporated"), ("Corp.", "Corporation"), ("LLC", "L.L.C.")]
AISLES = ["Home", "Household", "Gifts", "Clearance", "New In", "Seasonal", "Everyday", "Premium"]


def sometimes(d: Draw, row: Row, **changes) -> Entity:
    """The second table has the changes in tricky rows."""
    return row, row | changes if d.tricky else row


def often(d: Draw, row: Row, **changes) -> Entity:
    """The second table has the changes in tricky rows, and with every third seed in all."""
    return row, row | changes if d.variant(d.tricky, d.tricky, True) else row


@theme()
def moved_house(d):
    """The same name, birth date and e-mail at a new address is someone who moved."""
    yield often(d, person(d, "given surname born email street postcode town"), **things.address(d))


@theme()
def moved_town(d):
    """The same name and birth date in another town is someone who moved, with no more to tell."""
    row = person(d, d.variant("given surname born street town", "name born street town"))
    new = things.address(d)
    yield sometimes(d, row, street=new["street"], town=new["town"])


@theme()
def new_contacts(d):
    """The same name, birth date and address with a new phone or e-mail is the same person."""
    row = person(d, "surname given born street phone email")
    new = [("phone", things.phone(d)), ("email", things.email(d, row["surname"]))]
    yield often(d, row, **dict(d.sample(new, d.randint(1, 2))))


@theme()
def changed_surnames(d):
    """Given name, birth date and contacts agree: only the surname is new, or has grown."""
    row, new = person(d, "given surname born phone " + d.variant("email", "street")), d.word()
    yield sometimes(d, row, surname=d.choice([d.choice(SURNAMES), new, f"{row['surname']}-{new}"]))


@theme()
def middle_names(d):
    """A middle name, an initial or a title more or less is the same person."""
    row, middle = person(d, "name born town"), d.choice(GIVEN)
    given, surname = row["name"].split()
    start = [f"{given} {middle}", f"{given} {middle[0]}.", f"{d.pick('Dr Prof. Rev.')} {given}"]
    yield often(d, row, name=f"{d.choice(start)} {surname}")


@theme()
def swapped_names(d):
    """Given name and surname in each other's columns, with the rest alike, are one person."""
    row = person(d, "given surname born postcode")
    yield often(d, row, given=row["surname"], surname=row["given"])


@theme()
def typos(d):
    """A slip in one or two of a name, date, postcode or number is outweighed by the rest."""
    row = person(d, "given surname born street postcode member_no")
    slips = {key: typo(d, row[key]) for key in ("given", "surname", "postcode", "member_no")}
    born = row["born"]
    slips["born"] = d.choice([born.replace(day=born.day % 28 + 1), born.replace(born.year - 1)])
    yield sometimes(d, row, **dict(d.sample(list(slips.items()), d.choice([1, 1, 2]))))


@theme()
def scanned_text(d):
    """Characters misread for ones of like shape, as rn for m or O for 0, change nothing."""
    row = person(d, "name born street postcode member_no")
    row["born"] = str(row["born"])
    misread = {}
    for column in d.sample(list(row), d.randint(2, 3)):
        if found := [pair for pair in MISREAD if pair[0] in row[column]]:
            misread[column] = row[column].replace(*d.choice(found), 1)
    yield sometimes(d, row, **misread)


@theme()
def day_and_month(d):
    """Name and address agree, and the birth date has day and month swapped: one person."""
    row = person(d, "name born street town")
    if d.tricky:
        day, month = d.sample(range(1, 13), 2)
        born = row["born"].replace(month=month, day=day)
        yield row | {"born": born}, row | {"born": born.replace(month=day, day=month)}
    else:
        yield row, row


@theme()
def missing_values(d):
    """A blank is no disagreement: the name and at least one telling value are on both sides."""
    row, blank = person(d, "name born street phone email"), d.variant("", "", "N/A", "unknown")
    spare = d.sample(list(row)[1:], 3)
    gaps = [d.sample(spare, d.randint(1, 3) if d.tricky else d.choice([0, 0, 1])) for _ in "12"]
    yield tuple(row | dict.fromkeys(columns, blank) for columns in gaps)


@theme()
def slid_columns(d):
    """The same values, some of them one column too far to the right, are the same person."""
    row = person(d, "name born street town postcode phone") | {"note": ""}
    values, at = list(row.values()), d.randint(1, 4)
    yield sometimes(d, row, **dict(zip(row, [*values[:at], "", *values[at:-1]], strict=True)))


@theme()
def copies(d):
    """Someone entered twice, perhaps with a typo, is linked through each of the rows."""
    row = person(d, "given surname born street town")
    counts = d.choice([(2, 2), (2, 2), (1, 2), (2, 1), (2, 3)]) if d.tricky else (1, 1)
    again = [row, row, row | {"surname": typo(d, row["surname"])}]
    yield tuple([row, *d.choices(again, k=count - 1)] for count in counts)


@theme()
def several_spellings(d):
    """One table has a firm once, the other under several spellings at one address: all link."""
    name, where = things.firm(d), things.address(d)
    forms = [name, name.upper(), f"{name} Ltd", f"The {name} Co.", typo(d, name)]
    yield {"name": name} | where, [{"supplier": form} | where for form in d.few(forms)]


@theme()
def legal_suffixes(d):
    """A firm is the same with its legal form short, spelt out or left off."""
    name, (short, long) = things.firm(d), d.choice(LEGAL)
    row = {"name": f"{name} {short}"} | d.variant(things.town(d), {})
    yield often(d, row, name=d.choice([name, f"{name} {long}", f"{name}, {short.upper()}"]))


@theme()
def changed_prices(d):
    """Brand and model name a product; its price and stock change from list to list."""
    (brand, model), price = things.product(d), d.randint(8, 300)
    row = {"brand": brand, "model": model, "price": f"{price}.99", "stock": d.randrange(200)}
    yield often(d, row, price=f"{price * d.uniform(0.6, 1.3):.2f}", stock=d.randrange(200))


@theme()
def recategorised(d):
    """A product with the same name and weight under another category is the same product."""
    old, new = d.sample(AISLES, 2)
    row = {"name": " ".join(things.product(d)), "category": old, "grams": d.randint(200, 9000)}
    yield often(d, row, category=new)


@theme()
def stray_numbers(d):
    """A footnote mark or census year after a town's name is no part of it; populations drift."""
    name, people = d.claim(d.place()), int(10 ** d.uniform(2.7, 5.5))
    mark = d.choice([f"[{d.randint(1, 30)}]", f" ({d.randint(2011, 2021)})", d.choice("¹²³")])
    row = {"name": name, "county": d.town(), "population": people}
    first, second = sometimes(d, row, name=name + mark)
    yield first, second | {"population": round(people * d.uniform(0.93, 1.12))}


@theme()
def rough_coordinates(d):
    """One name a few hundred metres away is the same site; tens of kilometres away it is not."""
    name = d.claim(f"{d.choice(NOUNS + SURNAMES)} {d.pick('Park Farm Lake Wood Marina Quarry')}")

    def near(north: float, east: float, by: float) -> Row:
        north, east = north + d.uniform(-by, by), east + d.uniform(-by, by)
        return {"name": name, "latitude": f"{north:.5f}", "longitude": f"{east:.5f}"}

    for _ in d.few(range(3)):
        point = d.claim((44 + d.randrange(30) / 4, 8 + d.randrange(40) / 3))
        north, east = (degrees + d.uniform(0, 0.05) for degrees in point)
        yield near(north, east, 0), near(north, east, 0.004)
