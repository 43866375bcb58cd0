"""Numbers, with whichever decimal mark and thousands separator their column shows."""

import numpy as np
import polars as pl

from rmfs_gpu._utils.checks import Floats, Ints
from rmfs_gpu.io.tables.codes import NO_VALUE

_LARGEST_WHOLE = 2**53  # beyond this, a float is no exact count
_FLOAT_DIGITS = 15  # significant ones that survive a float
_TYPED_DIGITS = 10  # an amount with more significant digits has come from arithmetic
_COMPUTED_DECIMALS = 9  # that are kept of such an amount
_OTHER_MARK = {".": ",", ",": "."}
_AMBIGUOUS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1.250 is one and a quarter, or over a thousand
_SPACED = r"^[-+]?\d{1,3}([ \u00a0\u2009\u202f'\u2019]\d{3})+([.,]\d+)?$"


def is_blank(text: pl.Series) -> pl.Series:
    """Where no code can stand, NA and its like are blanks too."""
    return text.str.to_lowercase().is_in(NO_VALUE).fill_null(True)


def read_numbers(
    text: pl.Series, separator: str | None, decimal: str | None, counted: bool
) -> tuple[pl.Series, pl.Series, str | None]:
    """A column's numbers.

    Args:
        text: The cells.
        separator: The file's, or None for a sheet or a frame.
        decimal: The user's decimal mark, for a column that does not show its own.
        counted: Whether the column usually holds whole numbers.

    Returns:
        The values, with null for what is no number; which of them stay ambiguous; and any guess
        that was made, in words.
    """
    whole = text.cast(pl.Int64, strict=False)
    if whole.null_count() == text.null_count():
        return whole.cast(pl.Float64), pl.repeat(False, len(text), eager=True), None
    spellings = text.drop_nulls().unique(maintain_order=True)
    tidy = _tidied(spellings)
    ambiguous = tidy.str.contains(_AMBIGUOUS)
    readings = {mark: _read(tidy, mark) for mark in ".,"}
    values = readings["."].fill_null(readings[","])
    unclear = ambiguous
    guess = None
    if ambiguous.any():
        # A mark is proven by a number that can be read with it and not with the other.
        proven = [
            decimal_mark
            for decimal_mark, other in _OTHER_MARK.items()
            if (readings[decimal_mark].is_not_null() & readings[other].is_null()).any()
        ]
        undecided = tidy.filter(ambiguous)
        if separator is None and not tidy.str.contains(r",|\.\d\d0$").any():
            mark: str | None = "."  # numbers of a sheet or a frame, as this package spelt them
        elif len(proven) == 1:
            mark = proven[0]
        elif decimal is not None or proven:
            mark = decimal
        else:
            has_integers = bool(tidy.str.contains(r"^[-+]?\d+$").any())
            mark = _customary_mark(undecided, separator, has_integers, counted)
            if mark is not None and (separator != "," or "," in undecided[0]):
                guess = f"{undecided[0]!r} was read as {readings[mark].filter(ambiguous)[0]:g}"
        if mark is not None:
            values = readings[mark].zip_with(ambiguous, values)
            unclear = ambiguous & False
    return (
        text.replace_strict(spellings, values, default=None, return_dtype=pl.Float64),
        text.is_in(spellings.filter(unclear).implode()).fill_null(False),
        guess,
    )


def _customary_mark(
    undecided: pl.Series, separator: str | None, has_integers: bool, counted: bool
) -> str | None:
    """The decimal mark that goes with the file's separator, if nothing speaks against it."""
    marks = set(undecided.str.slice(-4, 1))
    if separator == ",":
        return "." if marks == {"."} or (marks == {","} and has_integers and counted) else None
    # Whatever writes 2 with no decimals would not write 1.250 with a last zero.
    if has_integers and undecided.str.ends_with("0").any():
        return None
    mark = "," if separator == ";" else "."
    return mark if marks == {mark} else None


def _tidied(spellings: pl.Series) -> pl.Series:
    """With any minus sign in front, and no spaces or apostrophes between the thousands."""
    signed = spellings.str.replace("^[\u2212\u2013]", "-").str.replace(r"^(\d.*?) ?-$", "-$1")
    signed = signed.str.replace(r"^\((\d.*)\)$", "-$1")
    joined = signed.str.replace_all(r"[^-+\d.,]", "")
    return joined.zip_with(signed.str.contains(_SPACED), signed)


def _read(tidy: pl.Series, mark: str) -> pl.Series:
    """With `mark` as the decimal mark, and null where the other cannot separate thousands."""
    thousands = _OTHER_MARK[mark]
    grouped = rf"^[-+]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{mark}]\d*)?$"
    possible = tidy.str.contains(grouped) | ~tidy.str.contains(thousands, literal=True)
    plain = tidy.str.replace_all(thousands, "", literal=True).str.replace(",", ".", literal=True)
    return plain.cast(pl.Float64, strict=False).set(~possible, None)


def without_decimals(cells: pl.Series) -> pl.Series:
    """In lower case, and with 1.0 as 1."""
    return cells.str.to_lowercase().str.replace(r"[.,]0+$", "")


def amounts(units: Floats) -> Floats | Ints:
    """For a table that is written: as whole numbers, if they all are."""
    whole = (units % 1 == 0) & (np.abs(units) < _LARGEST_WHOLE)
    return units.astype(np.int64) if whole.all() else units


def without_noise(units: pl.Series) -> pl.Series:
    """Floats without what arithmetic adds: 0.1 + 0.2 is 0.3, and that less 0.3 is 0."""
    distinct = units.drop_nulls().unique()
    meant = pl.Series([_meant(value) for value in distinct], dtype=pl.Float64)
    return units.replace(distinct, meant)


def _meant(value: float) -> float:
    if value.is_integer():
        return value + 0.0  # which makes -0.0 a plain zero
    value = float(f"{value:.{_FLOAT_DIGITS}g}")
    # A difference keeps the error of its larger terms, which shows in earlier digits.
    is_short = value == float(f"{value:.{_TYPED_DIGITS}g}")
    return value if is_short else round(value, _COMPUTED_DECIMALS) + 0.0


def amount_text(units: pl.Series) -> pl.Series:
    """Floats as a person writes them: 20 and 0.3, with no exponent. NaN is a blank."""
    units = units.cast(pl.Float64).fill_nan(None)
    distinct = units.drop_nulls().unique()
    spelt = [np.format_float_positional(_meant(value), trim="-") for value in distinct]
    text = units.replace_strict(distinct, pl.Series(spelt, dtype=pl.String), default=None)
    return text.cast(pl.String)
