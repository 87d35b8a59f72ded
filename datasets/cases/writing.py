"""Themes in which the tables write the same thing in different ways, or have little in common."""

from random import Random

from datasets.cases import things
from datasets.cases.frame import Draw, theme
from datasets.cases.things import ROADS, SUBJECTS, person
from datasets.words import ADJECTIVES, GIVEN, NOUNS, OCCUPATIONS, SURNAMES, listed

# What follows the bar is dropped in an abbreviation.
PERIODICALS = listed("J|ournal Ann|als Bull|etin Rev|iew Proc|eedings Trans|actions Arch|ives")
SCOPES = listed("Comp|arative Theor|etical Exp|erimental Reg|ional Quant|itative Ind|ustrial")
TOPICS = listed("Glac|ier Text|ile Harb|our Orch|ard Ceram|ic Railw|ay Volcan|o Mead|ow Isl|and")
FIELDS = listed("Chem|istry Ecol|ogy Eng|ineering Hist|ory Econ|omics Manag|ement Stat|istics")
COUNTRIES = listed("""
    Germany:DE:DEU Spain:ES:ESP Switzerland:CH:CHE Austria:AT:AUT Australia:AU:AUS Croatia:HR:HRV
    Sweden:SE:SWE Netherlands:NL:NLD Ireland:IE:IRL Poland:PL:POL Portugal:PT:PRT Canada:CA:CAN
""")
ORDINALS = listed("""
    First Second Third Fourth Fifth Sixth Seventh Eighth Ninth Tenth Eleventh Twelfth Thirteenth
    Fourteenth Fifteenth Sixteenth Seventeenth Eighteenth Nineteenth Twentieth
""")
SENTENCES = [
    "A portrait of {name}, {job} from {town}.",
    "The {job} {name} has lived in {town} for many years.",
    "Born in {town}, {name} is best known as a working {job}.",
]
LATIN = "gklmnprstvzaeio"
ALPHABETS = ["гклмнпрствзаеио", "γκλμνπρστβζαειο", [*"גקלמנפרסטבז", "א", "", "י", "ו"]]
SOUNDS = [consonant + vowel for consonant in "kgnbmr" for vowel in "aiueo"]
KANA = "カキクケコガギグゲゴナニヌネノバビブベボマミムメモラリルレロ"
HANGUL = "카키쿠케코가기구게고나니누네노바비부베보마미무메모라리루레로"


@theme()
def acronyms(d):
    """Initials stand for the one body in that town whose name has them."""
    kind, scope = d.pick("Society Union League Trust Forum"), d.pick("National Royal Civic Open")
    first, second = d.sample(NOUNS, 2)
    name = f"{scope} {kind} of {first} and {second} {d.choice(SUBJECTS)}"
    letters = [word[0] for word in name.split() if word.istitle()]
    for town in d.few(d.towns):
        d.claim((town, *sorted(letters)))
        yield {"name": name, "town": town}, {"name": d.variant("", ".").join(letters), "town": town}


@theme()
def journal_abbreviations(d):
    """Each word is cut short and 'of' is dropped; one other word makes another journal."""
    start = d.claim((d.choice(PERIODICALS), d.choice(SCOPES), d.choice(TOPICS)))
    for field in d.few(FIELDS):
        full = "{} of {} {} {}".format(*start, field).replace("|", "")
        short = " ".join(word.split("|")[0] + d.variant(".", "") for word in (*start, field))
        yield {"title": full}, {"journal": short}


@theme()
def street_abbreviations(d):
    """N is North and St is Street; another direction or kind of road is another address."""
    start, town = d.claim((d.randint(1, 400), d.choice(NOUNS + SURNAMES))), things.town(d)
    for way, kind in d.few([(w, k) for w in ("North", "South", "East", "West") for k in ROADS]):
        short = f"{start[0]} {way[0]} {start[1]} {ROADS[kind]}"
        full = {"street": f"{start[0]} {way} {start[1]} {kind}"}
        yield full | town, {"street": d.variant(short, short.upper())} | town


@theme()
def initials(d):
    """Both initials, the surname and the institute agree; other initials are a colleague's."""
    surname, town = d.claim((d.choice(SURNAMES), d.town()))
    at = {"institute": f"{town} College"}
    for _ in d.few(range(3)):
        a, b = d.sample(GIVEN, 2)
        short = d.variant(f"{a[0]}. {b[0]}. {surname}", f"{surname} {a[0]}{b[0]}")
        yield {"name": f"{a} {b} {surname}"} | at, {"author": d.claim(short)} | at


@theme()
def affiliations(d):
    """An affiliation belongs to the institution it names, not to another in that town."""
    town = d.claim(d.place())
    for kind in d.few(["University", "Polytechnic", "General Hospital", "Research Institute"]):
        unit = f"{d.pick('Department Division Unit')} of {d.choice(SUBJECTS)}"
        text = f"{unit}, {town} {kind}, {things.address(d)['street']}, {town}"
        yield {"name": f"{town} {kind}", "town": town}, {"affiliation": text}


@theme()
def name_in_a_sentence(d):
    """A sentence is about the person whose whole name, trade and town it gives."""
    surname, about = d.choice(SURNAMES), {"job": d.choice(OCCUPATIONS), "town": d.town()}
    for given in d.few(GIVEN):
        row = {"name": d.claim(f"{given} {surname}")} | about
        yield row, {"text": d.choice(SENTENCES).format(**row)}


@theme()
def camel_case(d):
    """The same words run together are the same term; another last word is another term."""
    start = d.claim(f"{d.pick('Total Mean Last First Net Peak Daily Gross')} {d.choice(NOUNS)}")
    for end in d.few(listed("Count Date Code Name Width Height Cost Status")):
        joined = start.replace(" ", "") + end
        term = d.variant(joined[0].lower() + joined[1:], joined)
        yield {"name": f"{start} {end}".lower()}, {"term": term}


@theme()
def ordinals_in_words(d):
    """Twelfth is 12th; another ordinal is another year's event."""
    event = f"{d.claim(d.place())} {d.pick('Regatta Marathon Festival Congress')}"
    for number, word in d.few(list(enumerate(ORDINALS, 1))):
        ending = {1: "st", 2: "nd", 3: "rd"}.get(number, "th")
        yield {"event": f"{word} {event}"}, {"name": f"{number}{ending} {event}"}


@theme()
def other_numerals(d):
    """A school's number is the same in Arabic-Indic or kanji numerals; another is another."""
    place = d.claim("".join(d.choices(d.variant("بتدرسفكلمن", KANA), k=4)))
    name = d.variant(f"مدرسة {place} رقم {{}}", f"{place}第{{}}小学校")
    for number in d.few(range(1, 40)):
        kanji = ["", "十", "二十", "三十"][number // 10] + " 一二三四五六七八九"[number % 10]
        indic = "".join(chr(0x660 + int(digit)) for digit in str(number))
        yield {"name": name.format(number)}, {"name": name.format(d.variant(indic, kanji.strip()))}


@theme()
def other_alphabets(d):
    """A name is the same in Cyrillic, Greek or Hebrew; another given name is a relative's."""
    letters, job = dict(zip(LATIN, d.variant(*ALPHABETS), strict=True)), d.choice(OCCUPATIONS)

    def word(syllables: int) -> str:
        return "".join(d.choice(LATIN[:11]) + d.choice(LATIN[11:]) for _ in range(syllables))

    surname = word(3) + d.choice("rstl")
    for _ in d.few(range(3)):
        name = f"{word(2)}{d.choice('rl')} {surname}"
        d.claim(tuple(c for c in name if c not in "aeio"))  # Hebrew does not write every vowel.
        other = "".join(letters.get(c, c) for c in name).title()
        other = other[:-1] + other[-1].replace("σ", "ς")
        yield {"name": name.title(), "job": job}, {"name": other, "job": job}


@theme()
def syllable_scripts(d):
    """A name is the same in katakana or Hangul; another given name is a relative's."""
    signs, space = d.variant((KANA, "・"), (HANGUL, " "))
    surname, job = d.choices(range(len(SOUNDS)), k=3), {"job": d.choice(OCCUPATIONS)}
    for _ in d.few(range(3)):
        words = d.choices(range(len(SOUNDS)), k=d.randint(2, 3)), surname
        latin = d.claim(" ".join("".join(SOUNDS[i] for i in word) for word in words).title())
        other = space.join("".join(signs[i] for i in word) for word in words)
        yield {"name": latin} | job, {"name": other} | job


@theme()
def country_codes(d):
    """A code stands for its country; a town of that name in another country is another town."""
    row = {"name": d.claim(d.place())}
    for country in d.few(COUNTRIES):
        name, *codes = country.split(":")
        yield row | {"country": name}, row | {"country": d.variant(*codes)}


@theme()
def meaningless_columns(d):
    """The values show what c1, c2 and so on hold; a namesake born on another day is another."""
    row = person(d, "given surname born town")
    d.claim((row["given"], row["surname"]))
    order = Random(d.number).sample(list(row), len(row))
    for year in d.few(range(1940, 2005, 7)):
        row = row | {"born": d.day(year)}
        yield row, {f"c{i}": row[column] for i, column in enumerate(order, 1)}


@theme()
def one_name_column(d):
    """One column holds what the other table has in three; other given names are a relative's."""
    surname, town = d.choice(SURNAMES), things.town(d)
    for given in d.few(GIVEN):
        middle = d.choice([d.choice(GIVEN), ""])
        d.claim((given, surname))
        names = f"{given} {middle}".strip()
        whole = d.variant(f"{surname}, {names}", f"{names} {surname}", f"{surname.upper()} {names}")
        yield {"given": given, "middle": middle, "surname": surname} | town, {"name": whole} | town


def _common_names(d: Draw, columns: str):
    given, surname = d.choice(GIVEN[:25]), d.choice(SURNAMES[:25])
    for _ in d.few(range(3)):
        row = person(d, columns, given, surname)
        yield row, row


@theme(unmatched=(1, 1))
def no_overlap(d):
    """Common names recur with another birth date and town. Nobody is in both tables."""
    yield from _common_names(d, d.variant("name born town", "given surname born street town"))


@theme(unmatched=(1, 1))
def other_birthdays(d):
    """The tables give only names and birth dates, and no two agree in both."""
    yield from _common_names(d, d.variant("name born", "given surname born"))


@theme(unmatched=(1, 1))
def rare_namesakes(d):
    """A few names are in both tables, and nothing else about them agrees. They are strangers."""
    given, surname = d.choice(GIVEN), d.claim(d.word())
    columns = d.variant(
        "given surname born street town", "name born street", "name born town phone"
    )
    for _ in d.few(range(2)):
        row = person(d, columns, given, surname)
        yield row, row


@theme(unmatched=(0.88, 0.98))
def few_common_people(d):
    """Only the few who agree in everything are in both tables; the rest merely share names."""
    yield from _common_names(d, d.variant("given surname born town", "name born town phone"))


@theme(unmatched=(0.88, 1))
def few_common_firms(d):
    """Names are made of the same few words; only the same name at the same address links."""
    start = d.claim(f"{d.choice(ADJECTIVES[:20])} {d.choice(NOUNS[:25])}")
    for trade in d.few(things.TRADES):
        row = {"name": f"{start} {trade}"} | things.address(d)
        yield row, row
