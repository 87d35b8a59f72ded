"""Find the columns of given and family names where their titles do not plainly say so."""

from collections.abc import Sequence
from itertools import permutations

import polars as pl

from kgres.kb.titles import PARTS, Kind, part_in_title

# A column holds given names if this share of its first so many values are common ones.
KNOWN_GIVEN, SAMPLE = 0.25, 2_000
# Common ones, of many countries.
_LISTED = """
aaron abdul adam adrian agnes agnieszka ahmed ahmet aisha alan albert alberto alejandro alessandro
alex alexander alexandra alexandre ali alice alicia amanda amelia amir amit amy ana anders andrea
andreas andrew andrzej andré angela anita ann anna anne anthony antoine anton antonio arthur ashley
ayşe barbara ben benjamin bernard beth betty birgit brenda brian bruno camille carl carla carlos
carmen carol caroline catherine charles charlotte chiara chloe chris christian christina christine
christopher claire clara claude claudia cristina cynthia daniel daniela david deborah dennis diana
diane diego dmitry donald donna dorothy douglas edward eduardo elena elisabeth elizabeth ella ellen
emil emily emma eric erik esther eva ewa fatima fatma felix fernando fiona francesca francesco
francis francisco frank françois fred gabriel gary george georg gerhard giovanni giulia giuseppe
grace gregory hanna hannah hans harry hassan heather heinz helen helena helga henri henrik henry
hiroshi hugo ian ibrahim igor ines ingrid irene irina isabel isabella isabelle ivan jack jacob
jacqueline jacques jakub james jan jana jane janet jason javier jean jeffrey jennifer jens jessica
jiří joan joanna johan johann johanna johannes john jonas jonathan jorge jose josef joseph joshua
josé joão juan judith juha julia julian julie justin jürgen karen karin karl katarzyna kate
katherine kathleen keith kelly kenji kenneth kevin kimberly klaus krzysztof lars laura lauren lea
lena leo leon liam lily linda lisa louis louise luca lucas lucia lucy luis lukas luke magdalena
manuel marc marcin marco marek margaret maria marie marija mario marion mark markus marta martha
martin mary maría mateusz matteo matthew matti max maya małgorzata megan mehmet melissa mia michael
michaela michel michelle miguel mikko milan mohamed mohammad mohammed monica monika muhammad mustafa
nadia nancy natalia natalie nathalie nathan nicholas nicolas nicole nils nina noah nora olga oliver
olivia omar oscar pablo pamela paolo patricia patrick paul paula pavel paweł pedro per peter petr
petra philip philippe pierre pieter piotr priya rachel rafael rahul raj ralph raymond rebecca
ricardo richard rita robert roberto roger ronald rosa rose ruth ryan sabine sam samantha samuel
sandra sara sarah scott sebastian sergei sergey sergio sharon silvia simon sofia sonia sophia sophie
stefan stephanie stephen steven susan susanne sven sylvie tatiana teresa thomas tim timothy tina
tom tomas tomasz tomáš ursula valentina vera veronica victor victoria vincent virginia vladimir
walter wei werner william wolfgang yusuf yuki zeynep zoe zoltán
александр алексей анастасия андрей анна владимир дмитрий екатерина елена иван ирина мария михаил
наталья николай ольга светлана сергей татьяна юлия
"""
GIVEN_NAMES = _LISTED.split()


def guessed_parts(
    predicates: Sequence[str], attributes: pl.DataFrame, kinds: dict[int, Kind]
) -> list[int]:
    """Among the predicates of `kinds`: a given and a family name that are not plainly called so.

    Their titles may say whose they are, as "donor_surname" does. Or they are in an unknown
    language; then the values show the given name, and the most varied other word is the family's.
    """
    value, titled, whose = pl.col("value").head(SAMPLE), {}, {}
    usage = (
        attributes.filter(
            pl.col("predicate").is_in([at for at in kinds if kinds[at] != Kind.ALIAS])
        )
        .group_by("predicate")
        .agg(
            known=value.str.to_lowercase().is_in(GIVEN_NAMES).mean(),
            word=value.str.contains(r"^[\p{L}\p{M}'’-]+$").mean(),
            distinct=value.n_unique(),
        )
        .sort(-pl.col("distinct").cast(int), "predicate")
    )
    for at in usage["predicate"]:
        titled[at], whose[at] = part_in_title(predicates[at])
    for one, other in permutations(titled, 2):
        if (titled[one], titled[other]) == PARTS and whose[one] == whose[other]:
            return [one, other]
    words = usage.filter(pl.col("word") > 0.5)
    given = words.filter(pl.col("known") >= KNOWN_GIVEN, pl.col("known") == pl.col("known").max())
    family = words.filter(pl.col("known") < KNOWN_GIVEN)
    return [given[0, 0], family[0, 0]] if given.height and family.height else []
