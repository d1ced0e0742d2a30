"""Checks of single settings, with messages for the user."""

from collections.abc import Collection
from numbers import Integral, Real

from ddrj_core.errors import SettingsError


def whole_number(what: str, value: object, low: int, high: int) -> int:
    """`value` as an int, if it is one from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise SettingsError(f"{what} must be a whole number from {low:,} to {high:,}, not {value}.")
    return int(value)


def number(what: str, value: object, low: float, high: float) -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        limits = " to ".join(f"{limit:,.6f}".rstrip("0").rstrip(".") for limit in (low, high))
        raise SettingsError(f"{what} must be a number from {limits}, not {value}.")
    return float(value)


def one_of(what: str, value: object, choices: Collection[str]) -> str:
    """`value`, if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise SettingsError(f"{what} must be one of {', '.join(choices)}, not {value!r}.")
    return value
