"""What values a setting takes."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from eegzip.errors import SettingsError


class Rule(NamedTuple):
    """What one setting means and which values it takes."""

    help: str
    kind: type
    choices: tuple[str, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    is_list: bool = False
    methods: tuple[str, ...] = ()  # the methods that read it; none listed means all

    @property
    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(f'"{choice}"' for choice in self.choices)
        one, many = {
            bool: ("true or false", ""),
            int: ("a whole number", "whole numbers"),
            float: ("a number", "numbers"),
            str: ("text", "labels or numbers"),
        }[self.kind]
        limits = f" from {self.low:.10g} to {self.high:.10g}" if math.isfinite(self.low) else ""
        return (f"a list of {many}" if self.is_list else one) + limits

    def check(self, key: str, value: object) -> Any:
        """Return `value` in its stored form, or raise an error that says what is allowed."""
        try:
            if self.is_list:
                return tuple(self._convert(item) for item in self._items(value))
            return self._convert(value)
        except (ValueError, OverflowError):
            raise SettingsError(f"{key} = {value!r}: it must be {self.allowed}") from None

    def _items(self, value: object) -> Iterable[object]:
        if isinstance(value, str):
            return [self.kind(item.strip()) for item in value.split(",") if item.strip()]
        if isinstance(value, Mapping):
            raise ValueError
        items = value if isinstance(value, Iterable) else [value]
        names = self.kind is str
        return [str(i) if names and isinstance(i, numbers.Integral) else i for i in items]

    def _convert(self, value: object) -> object:
        if self.kind is str:
            value = os.fspath(value) if isinstance(value, os.PathLike) else value
            if isinstance(value, str) and value and "\0" not in value:
                if not self.choices:
                    return value
                if value.lower() in self.choices:
                    return value.lower()
        elif self.kind is bool:
            if isinstance(value, bool):
                return value
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            number = self.kind(value)
            if number == value and math.isfinite(number) and self.low <= number <= self.high:
                return number
        raise ValueError
