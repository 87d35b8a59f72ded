"""Invented texts for the demo's hard pairs. The two sides say one thing in different words."""


def _rows(text: str) -> list[list[str]]:
    return [line.strip().split(" | ") for line in text.strip().splitlines()]


# Title, translated title, and each side's summary: a reader needs no French, German or Spanish.
TRANSLATED_FILMS = _rows("""
    The Lighthouse | Le Phare | A keeper shelters a smuggler | Beacon guard hides a bootlegger
    The Wedding Cake | La Tarta de boda | A bride flees her marriage | Fiancée bolts from the altar
    Snow in April | Schnee im Frühling | A blizzard traps a school | Pupils cut off by winter storm
    The Horse Thief | Le Voleur de chevaux | A boy steals a stallion | Lad rustles prize racehorse
    The Watchmaker | Der Uhrmacher | An old craftsman goes blind | Aged artisan loses his sight
    Deep Water | Aguas profundas | Divers search a shipwreck | Frogmen explore sunken vessel
    The Beekeeper | L'Apiculteur | A widower tends his hives | Bereaved husband makes honey
    Twelve Keys | Zwölf Schlüssel | Convicts plan an escape | Prisoners plot their jailbreak
    The Moon Ladder | Escalera a la luna | Children build a rocket | Kids assemble a spaceship
    Black Bread | Pain noir | Miners go on strike | Coal workers down tools
    The Empty Chair | Der leere Stuhl | A judge takes a bribe | Corrupt magistrate is paid off
    Three Sisters Sing | Tres hermanas cantan | A choir tours by bus | Singers travel in a coach
    The Wolf's Hour | L'Heure du loup gris | A shepherd guards his flock | Herdsman protects sheep
    Smoke | Rauch | A fireman hunts an arsonist | Firefighter tracks who lit the blaze
    The Queen's Cook | La Cocinera real | A chef poisons a monarch | Palace dinner kills the ruler
    Thin Ice | Glace fragile | A skater hides an injury | Rink champion conceals her wound
    The Postman's Dog | Der Hund des Boten | A lost puppy walks home | Stray hound finds its owner
    Salt and Sand | Sal y arena | A caravan runs out of water | Camel drivers face thirst
    The Forger | Le Faussaire | A painter fakes old masters | Artist sells counterfeit canvases
    Eight Rounds | Acht Runden | A boxer throws a fight | Prizefighter loses on purpose
    The Twins | Los Gemelos | Two babies are swapped | Newborns mixed up in hospital
    Wings | Les Ailes | A pilot crosses the ocean | Aviator flies over the Atlantic
    The Cellar | Der Keller | A ghost haunts an inn | Phantom terrifies hotel guests
    Sour Grapes | Uvas agrias | Heirs quarrel over a vineyard | Family feud at a wine estate
    The Spy's Umbrella | Le Parapluie | An agent changes sides | Intelligence officer defects
    Checkmate | Schachmatt | A girl beats a grandmaster | Young chess prodigy wins
    The Flood | La Riada | A dam bursts above a town | Reservoir fails, drowning a village
    Big Top | Sous le chapiteau | A clown loves an acrobat | Circus jester woos trapeze star
""")

# Given name, its familiar form, and what each side remarks. Successive rows are twins.
TWINS = _rows("""
    Margaret | Peggy | Trained as a physician | Once a doctor
    Elizabeth | Betty | Was an attorney | Former lawyer
    Robert | Bob | Served in the navy | Once a sailor
    William | Bill | Was a schoolmaster | Former teacher
    Richard | Dick | Flew airliners | Former pilot
    Edward | Ted | Was a clergyman | Former priest
    Mary | Molly | Wrote for newspapers | Once a journalist
    Sarah | Sally | Was a ballerina | Former dancer
""")

DECADES = {
    1920: "twenties",
    1930: "thirties",
    1940: "forties",
    1950: "fifties",
    1960: "sixties",
    1970: "seventies",
    1980: "eighties",
    1990: "nineties",
}
