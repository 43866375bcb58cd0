"""Dates as people spell them, rewritten in a few forms."""

import polars as pl

# English, German, French, Spanish, Italian and Dutch, by their first letters.
_MONTHS = {
    "JAN": "JAN|JÄN|ENE|GEN",
    "FEB": "FEB|FÉV|FEV",
    "MAR": "MAR|MÄR|MRZ|MAA|MRT",
    "APR": "APR|AVR|ABR",
    "MAY": "MAY|MAI|MAG|MEI",
    "JUN": "JUN|JUIN|GIU",
    "JUL": "JUL|JUIL|LUG",
    "AUG": "AUG|AOÛ|AOU|AGO",
    "SEP": "SEP|SET",
    "OCT": "OCT|OKT|OTT",
    "NOV": "NOV",
    "DEC": "DEC|DEZ|DÉC|DIC",
}
_ISO = r"^\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?$"
_DAY = r"(\d\d?)(?:ST|ND|RD|TH|ER|\.)?"
_YEAR = r"(\d{4}|\d\d)"
# Patterns and their replacements, applied in turn.
_NAMED_MONTH_REWRITES = (
    (r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? ", ""),
    (rf"^(\pL+)\.?[ /-]{_DAY},?[ /-]{_YEAR}\b", "$2 $1 $3"),
    (r"^(\d{4})[ /-](\pL{3,})[ /-](\d\d?)\b", "$3 $2 $1"),
    (rf"^{_DAY}[ /-]?(?:OF |DE )?(\pL{{3,}})\.?,?[ /-]?(?:DE )?{_YEAR}", "$1 $2 $3"),
    *((rf"^(\d\d?) (?:{starts})\pL* ", f"$1 {month} ") for month, starts in _MONTHS.items()),
)
_CLOCK_REWRITES = (
    (r"[ T]00:00:00(\.0+)? (\d)", " $2"),  # a date, then a column with the time of day
    (r"(,| AT| UM| -) (\d\d?:)", " $2"),
    (r"^(\d\d?\.) (\d\d?\.) ", "$1$2"),
    (r"(:\d\d),(\d+)", "$1.$2"),
    (r"(\d) ?([AP])\.?M\.?$", "$1 ${2}M"),
    (r"(\d) ?(UTC|GMT|Z|UHR)$", "$1"),
    (r"(\d) ?(?:UTC|GMT)? ?([+-]\d\d:?\d\d)$", "$1$2"),
)


def tidied(spellings: pl.Series) -> pl.Series:
    """A named month becomes `31 JAN 2024`, and a time of day follows after one space."""
    if spellings.str.contains(_ISO).all():
        return spellings
    text = spellings.str.to_uppercase().str.replace_all(r"\s+", " ")
    month_rewrites = _NAMED_MONTH_REWRITES if text.str.contains(r"\pL{3}").any() else ()
    for pattern, replacement in (*month_rewrites, *_CLOCK_REWRITES):
        text = text.str.replace(pattern, replacement)
    return text
