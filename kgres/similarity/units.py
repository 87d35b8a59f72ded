"""The units that make a number a quantity, each with its dimension and its size in the base unit.

A table, because pint takes most of a second to start and reads "14A" and "3M" as quantities.
Letters that more often end a house number or a model's name (A to F, K, M, S, T) are left out.
"""

_INCH, _POUND, _GALLON = 0.0254, 0.45359237, 3.785411784  # exact, by definition

# A final "(s)" stands for the singular and the plural.
_SIZES: dict[str, dict[str, float]] = {
    "length": {
        "nm": 1e-9, "μm um micron(s)": 1e-6, "mm millimeter(s) millimetre(s)": 1e-3,
        "cm centimeter(s) centimetre(s)": 1e-2, "dm": 0.1, "meter(s) metre(s)": 1,
        "km kilometer(s) kilometre(s)": 1e3, "in inch inches \" '' ′′ ”": _INCH,
        "ft foot feet ' ′": 12 * _INCH, "yd(s) yard(s)": 36 * _INCH, "mi mile(s)": 63_360 * _INCH,
    },
    "mass": {
        "μg ug mcg microgram(s)": 1e-9, "mg milligram(s)": 1e-6, "gr gram(s) gramme(s) gramm": 1e-3,
        "kg(s) kilo(s) kilogram(s) kilogramme(s) kilogramm": 1, "tonne(s)": 1e3,
        "oz ounce(s)": _POUND / 16, "lb(s) pound(s)": _POUND,
    },
    "volume": {
        "μl": 1e-6, "ml cc cm3 milliliter(s) millilitre(s)": 1e-3, "cl": 1e-2, "dl": 0.1,
        "l ltr liter(s) litre(s)": 1, "hl": 100, "m3": 1e3, "floz": _GALLON / 128,
        "qt quart(s)": _GALLON / 4, "gal gallon(s)": _GALLON,
    },
    "area": {
        "mm2": 1e-6, "cm2": 1e-4, "m2 sqm": 1, "ha hectare(s)": 1e4, "km2 sqkm": 1e6,
        "ft2 sqft": (12 * _INCH) ** 2, "acre(s)": 43_560 * (12 * _INCH) ** 2,
        "mi2 sqmi": (63_360 * _INCH) ** 2,
    },
    "duration": {
        "ms millisecond(s)": 1e-3, "sec(s) second(s)": 1, "min(s) minute(s) minuten": 60,
        "hr(s) hour(s)": 3600, "day(s)": 86_400, "week(s)": 604_800,
        "month(s)": 2_629_800, "yr(s) year(s)": 31_557_600,
    },
    "data size": {
        "byte(s)": 1, "kb": 1e3, "mb megabyte(s)": 1e6, "gb gigabyte(s)": 1e9,
        "tb terabyte(s)": 1e12, "kib": 2**10, "mib": 2**20, "gib": 2**30, "tib": 2**40,
    },
    "power": {"w watt(s)": 1, "kw kilowatt(s)": 1e3, "mw megawatt(s)": 1e6, "gw": 1e9, "hp": 745.7},
    "energy": {"kj": 1e3, "kcal": 4184, "wh": 3600, "kwh": 3.6e6, "mwh": 3.6e9, "gwh": 3.6e12},
    "voltage": {"mv": 1e-3, "v volt(s)": 1, "kv": 1e3},
    "charge": {"mah": 1e-3},
    "current": {"amp(s) ampere(s)": 1},
    "resistance": {"ω ohm(s)": 1, "kω kohm(s)": 1e3},
    "pressure": {"hpa mbar": 100, "kpa": 1e3, "mpa": 1e6, "gpa": 1e9},
    "force": {"newton(s)": 1, "kilonewton(s)": 1e3},
    "frequency": {"hz hertz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "rpm": 1 / 60},
    "speed": {"m/s": 1, "km/h kmh kph": 1 / 3.6, "mph": 63_360 * _INCH / 3600},
    "temperature": {"°c": 1},
    "percent": {"% percent pct": 1, "‰": 0.1},
    "USD": {"$ us$ usd dollar(s)": 1},
    "EUR": {"€ eur euro(s)": 1},
    "GBP": {"£ gbp": 1},
    "JPY": {"¥ jpy yen 円": 1},
    "INR": {"₹ inr": 1},
    "KRW": {"₩ krw": 1},
    "RUB": {"₽ rub": 1},
    "BRL": {"r$ brl": 1},
    "CAD": {"c$ ca$ cad": 1},
    "AUD": {"a$ au$ aud": 1},
}  # fmt: skip
_SIZES |= {
    code: {code.lower(): 1}
    for code in ("CHF", "CNY", "CZK", "DKK", "HKD", "HUF", "MXN", "NOK", "NZD", "PLN", "SEK", "ZAR")
}

UNITS: dict[str, tuple[str, float]] = {
    spelling: (dimension, float(size))
    for dimension, sizes in _SIZES.items()
    for names, size in sizes.items()
    for name in names.split()
    for spelling in (name.replace("(s)", ""), name.replace("(s)", "s"))
}
"""By lower-case spelling, without spaces and points."""

# The symbols that take both m for milli and M for mega. ML is left to mean millilitres, as labels
# in capitals do with MG and MM.
_PREFIXED = {
    "m": ("length", 1.0), "g": ("mass", 1e-3), "l": ("volume", 1.0), "s": ("duration", 1.0),
    "W": ("power", 1.0), "Wh": ("energy", 3600.0), "J": ("energy", 1.0), "V": ("voltage", 1.0),
    "Ah": ("charge", 1.0), "A": ("current", 1.0), "Hz": ("frequency", 1.0), "N": ("force", 1.0),
    "Pa": ("pressure", 1.0), "bar": ("pressure", 1e5), "Ω": ("resistance", 1.0),
    "Ohm": ("resistance", 1.0), "ohm": ("resistance", 1.0),
}  # fmt: skip

CASED_UNITS: dict[str, tuple[str, float]] = {
    "m": ("length", 1.0),
    "g": ("mass", 1e-3),
    "h": ("duration", 3600.0),
    **{
        prefix + symbol: (dimension, factor * size)
        for symbol, (dimension, size) in _PREFIXED.items()
        for prefix, factor in (("m", 1e-3), ("M", 1e6))
        if prefix + symbol not in ("MA", "MN")  # These end addresses.
    },
}
"""Units in this case only: "3M" and "5G" are names, and 5 mWh are not 5 MWh."""

SPACED_UNITS: dict[str, tuple[str, float]] = {
    "s": ("duration", 1.0),
    "t": ("mass", 1e3),
    "J": ("energy", 1.0),
    "Pa": ("pressure", 1.0),
    "bar": ("pressure", 1e5),
    "kN": ("force", 1e3),
}
"""Units in this case and after a space only: "1990s" is a decade."""

DIMENSIONS = list(_SIZES)
CURRENCIES = [dimension for dimension in DIMENSIONS if dimension.isupper()]
