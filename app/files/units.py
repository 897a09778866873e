"""Units of time, as headings name them."""

_WORDS = {
    "days": "d day days tag tage jour jours dia dias día días 일 일수",
    "hours": "h hr hrs hour hours std stunde stunden heure heures hora horas",
    "minutes": "min mins minute minutes",
    "seconds": "s sec secs second seconds",
    "weeks": "wk week weeks",
    "months": "mo month months",
    "years": "y yr year years annum",
}
TIME_UNITS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
DAYS = {"days": 1.0, "hours": 1 / 24, "minutes": 1 / 1440, "seconds": 1 / 86400, "weeks": 7.0}
"""The units that have a fixed length, in days."""
