"""Errors whose message is written for the user and shown without a traceback."""

from collections.abc import Mapping, Sequence


class DDRJError(Exception):
    """Something the user can put right. The message says what, where and how."""


class DataError(DDRJError, ValueError):
    """An input file cannot be used as it is."""


class SettingsError(DDRJError, ValueError):
    """A prior or sampling setting is impossible."""


class RunError(DDRJError, RuntimeError):
    """A run cannot be sampled, saved, opened or summarised."""


class Question(DataError):  # noqa: N818
    """The files allow several readings: `option` must be set to one of `choices`.

    `choices` has each value of the option under the words by which it is offered.
    """

    def __init__(
        self, message: str, option: str, choices: Sequence[str] | Mapping[str, object]
    ) -> None:
        super().__init__(message)
        self.option = option
        self.choices = dict(choices) if isinstance(choices, Mapping) else {c: c for c in choices}
