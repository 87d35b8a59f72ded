"""Themes in which a small difference means another entity."""

from datasets.cases import things
from datasets.cases.frame import theme
from datasets.cases.things import person
from datasets.words import GENRES, GIVEN, NOUNS, OCCUPATIONS, SURNAMES, listed

MEN = listed("Robert William Richard Edward John James Henry Charles David Paul Peter Hugo Oscar")
SPANISH = listed("Ortega Vargas Castillo Ramos Ibarra Molina Serrano Rubio Vidal Cano Pardo Soler")
SQUADS = [("", ""), ("Women", "Ladies"), ("U19", "Under-19"), ("U21", "Under-21"), ("B", "II")]
HOMOPHONES = listed("丽莉利 静婧靖 杰洁捷 明鸣铭 宇雨羽 欣新鑫 佳嘉家 文雯纹 慧惠卉 林琳霖 红宏洪")
MEASURES = [("length_mm", "length", 1), ("grams", "kg", 1000), ("width_cm", "width_m", 100)]
EDITIONS = listed("1st 2nd 3rd 4th 5th 6th")


@theme()
def father_and_son(d):
    """A son has his father's name and address, but is Jr. and was born decades later."""
    row = person(d, "name born street town", d.choice(MEN))
    year = d.randint(1940, 1968)
    for suffix, age in d.few([(d.choice(["", "", " Sr."]), 0), (" Jr.", d.randint(21, 38))]):
        row = row | {"born": d.day(year + age)}
        full = row | {"name": row["name"] + suffix}
        yield full, d.variant(full, row)


@theme()
def siblings(d):
    """Siblings, even twins, share a home; another given name and number is another person."""
    row = person(d, "given surname born street postcode phone member_no")
    for given, later in zip(d.few(GIVEN), (0, d.choice([0, 2, 3]), 5), strict=False):
        born = d.day(row["born"].year + later) if later else row["born"]
        child = row | {"given": given, "born": born, "member_no": things.code(d)}
        yield child, child


@theme()
def namesakes(d):
    """People of one name and trade are told apart by a key, a birth date or a birthplace."""
    row = {"name": d.claim(person(d, "name")["name"]), "occupation": d.choice(OCCUPATIONS)}
    for year, town in zip(d.few(range(1935, 2000, 4)), d.sample(d.towns, 3), strict=False):
        mark = d.variant({"licence": things.code(d)}, {"born": d.day(year)}, {"birthplace": town})
        yield row | mark, row | mark


@theme()
def other_keys(d):
    """Two things that are alike in all but their serial number are two things."""
    (brand, model), bought = things.product(d), d.day(d.randint(2010, 2024))
    row = {"name": f"{brand} {model}", "bought": bought} | d.variant(things.town(d), {})
    for _ in d.few(range(3)):
        serial = d.variant(things.code(d), d.claim(str(d.randrange(10**9, 10**10))), things.code(d))
        yield row | {"serial_no": serial}, row | {"serial_no": serial}


@theme()
def twins(d):
    """Twins share a surname, a birth date and a home, but not the given name, and often not sex."""
    row = person(d, "given surname born street town")
    for given, sex in zip(d.few(GIVEN), d.sample(d.variant("FM", "FFMM"), 2), strict=False):
        child = row | {"given": given} | d.variant({"sex": sex}, {"sex": sex}, {})
        yield child, child


@theme()
def age_on_a_date(d):
    """A namesake whose birth date does not give the age at the visit is someone else."""
    row = person(d, "name town")
    d.claim(row["name"])
    for year in d.few(range(1935, 2000, 6)):
        born, visit = d.day(year), d.day(d.randint(2016, 2024))
        age = visit.year - year - ((visit.month, visit.day) < (born.month, born.day))
        yield row | {"born": born}, row | {"visit_date": visit, "age_at_visit": age}


@theme()
def reversed_surnames(d):
    """Both tables put the father's surname first, so the other order is another person."""
    given, town = d.pick("Ana Luis Inés Pablo Marta Jorge Elena Raúl Nuria Diego"), things.town(d)
    both = d.claim((given, *sorted(d.sample(SPANISH, 2))))[1:]
    for first, second in d.few([both, both[::-1]]):
        parts = {"given": given, "paternal_surname": first, "maternal_surname": second}
        town = things.town(d) if d.variant(False, True) else town
        yield parts | town, {"name": f"{given} {first} {second}"} | town


@theme()
def chinese_homophones(d):
    """Names that sound alike but are written with other characters are other people's."""
    family, first, last = d.claim((d.choice("王李张刘陈杨赵周吴孙"), *d.sample(HOMOPHONES, 2)))
    unit = d.pick("财务部 销售部 研发部 人事部 采购部 法务部")
    for given in d.few([a + b for a in first for b in last]):
        yield {"name": family + given, "department": unit}, {"姓名": family + given, "部门": unit}


@theme()
def remakes(d):
    """A film of the same title from another year is another film."""
    title, genre = things.title(d), {"genre": d.choice(GENRES)}
    for year in d.few(range(d.randint(1935, 1945), 2025, 11)):
        row = {"title": title, "year": year} | genre
        yield row, d.variant({"film": f"{title} ({year})"} | genre, row)


@theme()
def sequels(d):
    """II is 2 and III is 3; another number, or none, is another film by the same director."""
    title, by = things.title(d), {"director": f"{d.choice(GIVEN)} {d.choice(SURNAMES)}"}
    parts = [("", ""), (" II", " 2"), (" III", " 3"), (" IV", " 4"), (" V", " 5")]
    for roman, arabic in d.few(parts) if d.tricky or d.random() < 0.4 else parts[:1]:
        yield {"title": title + roman} | by, {"title": title + arabic} | by


@theme()
def editions(d):
    """Each edition of a book is an entry of its own."""
    title = f"{d.pick('Modern Practical Basic Applied')} {d.choice(things.SUBJECTS)}"
    by = {"author": d.claim(f"{d.choice(GIVEN)} {d.choice(SURNAMES)}")}
    for number, ordinal in d.few(list(enumerate(EDITIONS, 1))):
        yield {"title": f"{title}, {ordinal} ed."} | by, {"title": title, "edition": number} | by


@theme()
def wine_vintages(d):
    """Another vintage of an estate's wine is another wine."""
    estate, grape = f"{d.pick('Domaine Quinta Tenuta')} {d.claim(d.word())}", d.pick("Syrah Merlot")
    start = d.randint(2005, 2019)
    for year in d.few(range(start, start + 4)):
        parts = {"winery": estate, "grape": grape, "vintage": year}
        yield {"wine": f"{estate} {grape} {year}"}, d.variant(parts, {"name": f"{year} {estate}"})


@theme()
def pack_sizes(d):
    """500 g is 0.5 kg, and so for volumes and strengths; another amount is another product."""
    small, large, kinds = d.variant(
        ("g", "kg", "Rice Flour Oats Lentils"),
        ("mg", "g", "Tablets Capsules Sachets"),
        ("ml", "l", "Juice Shampoo Vinegar Oil"),
    )
    name = f"{d.claim(d.word())} {d.pick(kinds)}"
    for size in d.few([100, 200, 250, 500, 750, 1000, 1500, 2000]):
        yield {"name": f"{name} {size} {small}"}, {"name": f"{name} {size / 1000:g} {large}"}


@theme()
def other_measures(d):
    """A product of the same name with another length or weight is another product."""
    name, (ours, theirs, factor) = " ".join(things.product(d)), d.variant(*MEASURES)
    for amount in d.few(range(d.randint(40, 90), 900, 53)):
        yield {"name": name, ours: amount}, {"name": name, theirs: f"{amount / factor:g}"}


@theme()
def product_colours(d):
    """The colour in a title must be the one in the colour column."""
    (brand, model), price = things.product(d), {"price": f"{d.randint(9, 199)}.99"}
    for colour in d.few(listed("black white red green blue grey silver yellow")):
        parts = {"brand": brand, "model": model, "colour": colour}
        yield {"title": f"{brand} {model}, {colour.title()}"} | price, parts | price


@theme()
def software_versions(d):
    """3.1, 3.10 and 3.1.1 are different releases; a 'v' or a hyphen changes nothing."""
    name, major, minor = d.claim(d.word()), d.randint(0, 9), d.randint(1, 4)
    for rest in d.few([minor, minor + 1, f"{minor}0", f"{minor}.1", f"{minor}.2", f"0.{minor}"]):
        tag = f"{name.lower()}{d.variant('-', ' v', '@')}{major}.{rest}"
        yield {"release": f"{name} {major}.{rest}"}, {"package": tag}


@theme()
def house_numbers(d):
    """Another number or letter in the same street is another house."""
    road, town = d.claim((things.road(d), d.town()))
    n = d.randint(1, 60)
    for number in d.few([n, n + 1, n + 2, f"{n}A", f"{n}B", n + 100]):
        other = d.variant({"number": number, "road": road}, {"street": f"{road} {number}"})
        yield {"street": f"{number} {road}", "town": town}, other | {"town": town}


@theme()
def chain_branches(d):
    """Branches share a name, a website and a hotline; another address is another shop."""
    name = things.firm(d)
    row = {"name": name, "website": f"{name.split()[0].lower()}.example", "phone": things.phone(d)}
    town = things.town(d)
    for _ in d.few(range(3)):
        shop = row | things.address(d) | d.variant(town, {})
        yield shop, shop | {"name": name.upper()}


@theme()
def club_teams(d):
    """A club's first, second, women's and youth teams are different teams on one ground."""
    club = f"{d.claim(d.place())} {d.pick('United Rovers Athletic Wanderers')}"
    ground = {"ground": f"{d.choice(NOUNS)} {d.pick('Park Field Arena')}"}
    for a, b in d.few(SQUADS) if d.tricky or d.random() < 0.3 else SQUADS[:1]:
        yield {"team": f"{club} {a}".strip()} | ground, {"name": f"{club} {b}".strip()} | ground


@theme()
def town_and_county(d):
    """A town is not the county of its name, however each table words the two types."""
    row = {"name": d.claim(d.place()), "province": d.choice(d.towns[::4])}
    worded = d.variant(("settlement", "administrative division"), ("urban locality", "shire"))
    for ours, theirs in d.few(list(zip(("town", "county"), worded, strict=True))):
        yield row | {"type": ours}, row | {"type": theirs}
