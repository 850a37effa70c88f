"""The settings: one table serves as TOML keys, keyword arguments and command-line flags."""

from __future__ import annotations

import difflib
import math
import numbers
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from eegzip.errors import SettingsError, naming
from eegzip.text import decode_document

MAX_ORDER = 64
MAX_CONTEXTS = 64


@dataclass(frozen=True)
class Rule:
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


def _setting(default: object, help: str, kind: type, **rule: Any) -> Any:
    return field(default=default, metadata={"rule": Rule(help, kind, **rule)})


def _classic(default: object, help: str, kind: type, **rule: Any) -> Any:
    return _setting(default, help, kind, methods=("classic",), **rule)


@dataclass(frozen=True)
class Settings:
    """Every parameter, validated. configs/default.toml shows them all."""

    method: str = _setting(
        "multichannel", "How samples are coded.", str, choices=("multichannel", "classic")
    )
    level: str = _setting(
        "default",
        "How hard the encoder searches.",
        str,
        choices=("fast", "default", "best"),
        methods=("multichannel",),
    )
    block_samples: int | None = _setting(
        None,
        "Samples of one signal in a block, roughly.  [default: 32768]",
        int,
        low=1,
        high=1 << 22,
    )
    threads: int = _setting(0, "Worker threads; 0 is one per core.", int, low=0, high=1024)
    verify: bool = _setting(True, "Decode the archive and compare before reporting success.", bool)
    raw: str | None = _setting(
        None, "The file has no header: dtype,channels,rate, such as int16,32,256.", str
    )
    live: bool = _setting(False, "Write each moment to the disk as it arrives.", bool)
    flush_seconds: float = _setting(
        1.0, "With live: the longest that data waits for the disk.", float, low=0.01, high=86400
    )
    debug_dir: str | None = _setting(None, "Write intermediate variables here, as CSV.", str)
    debug_channels: tuple[str, ...] = _setting(
        (), "Dump only these signals: labels, or numbers from 0.", str, is_list=True
    )

    order: int = _classic(6, "P, the past samples in a prediction.", int, low=1, high=MAX_ORDER)
    contexts: int = _classic(4, "N, the coding contexts.", int, low=1, high=MAX_CONTEXTS)
    combination: int = _classic(
        4,
        "Coefficients: 1 Levinson-Durbin, adapted; 2 zeros, adapted; 3 given, adapted; "
        "4 Levinson-Durbin, fixed; 5 given, fixed.",
        int,
        low=1,
        high=5,
    )
    coder: str | None = _setting(
        None,
        "The entropy coder. classic: golomb (default) or huffman.",
        str,
        choices=("golomb", "huffman"),
        methods=("classic",),
    )
    bias_cancellation: bool = _classic(True, "Add each context's mean error.", bool)
    step: float = _classic(
        1e-4, "n: adaptation uses the step size n / variance(signal).", float, low=0, high=1e6
    )
    eta: float | None = _classic(
        None, "A fixed step size, in place of n / variance(signal).", float, low=0, high=1e6
    )
    coefficients: tuple[float, ...] = _classic(
        (), "The P coefficients of combinations 3 and 5.", float, low=-1e9, high=1e9, is_list=True
    )
    thresholds: tuple[float, ...] = _classic(
        (),
        "N + 1 rising context thresholds, in place of measured ones.",
        float,
        low=0,
        high=1e10,
        is_list=True,
    )

    def __post_init__(self) -> None:
        for key, rule in RULES.items():
            value = getattr(self, key)
            if value is not None or DEFAULTS[key] is not None:
                object.__setattr__(self, key, rule.check(key, value))
        if self.method == "classic":
            self._check_classic()

    def _check_classic(self) -> None:
        if self.combination in (3, 5) and len(self.coefficients) != self.order:
            raise SettingsError(
                f"coefficients: combination {self.combination} with order = {self.order} needs "
                f"{self.order} of them, not {len(self.coefficients)}"
            )
        if self.thresholds and (
            len(self.thresholds) != self.contexts + 1
            or list(self.thresholds) != sorted(self.thresholds)
        ):
            raise SettingsError(
                f"thresholds: contexts = {self.contexts} needs {self.contexts + 1} of them, rising"
            )

    @property
    def workers(self) -> int:
        if self.threads:
            return self.threads
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1

    @property
    def block_length(self) -> int:
        return self.block_samples or 32768

    @property
    def is_lossy(self) -> bool:
        return False

    def of_method(self) -> dict[str, Any]:
        """The method, and those of its parameters that have a value."""
        used = [key for key, rule in RULES.items() if self.method in rule.methods]
        values = {key: getattr(self, key) for key in ["method", *used]}
        return {key: value for key, value in values.items() if value not in (None, ())}

    def unused(self) -> list[str]:
        """The keys that were changed although the method does not read them."""
        return [
            key
            for key, rule in RULES.items()
            if rule.methods
            and self.method not in rule.methods
            and getattr(self, key) != DEFAULTS[key]
            and not (self.live and key == "order")
        ]


RULES: dict[str, Rule] = {item.name: item.metadata["rule"] for item in fields(Settings)}
DEFAULTS: dict[str, Any] = {item.name: item.default for item in fields(Settings)}


def load_settings(config: str | os.PathLike[str] | None = None, **overrides: Any) -> Settings:
    """The defaults, then the TOML file `config`, then those `overrides` that are not None."""
    values: dict[str, Any] = {}
    if config is not None:
        with naming(config):
            values = check_keys(read_toml(config))
    return Settings(**values | check_keys(overrides))


def check_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """Validate each key by itself. A key may be spelled like its flag, with hyphens."""
    checked = {}
    for spelling, value in values.items():
        key = spelling.replace("-", "_")
        if key not in RULES:
            close = difflib.get_close_matches(key.lower(), RULES, n=1)
            hint = f" (did you mean {close[0]}?)" if close else ""
            if isinstance(value, dict):
                hint = " (settings stand at the top of the file, under no [table])"
            raise SettingsError(f"unknown key {spelling!r}{hint}; the keys are {', '.join(RULES)}")
        if value is not None:
            checked[key] = RULES[key].check(key, value)
    return checked


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    with open(path, "rb") as file:
        text = decode_document(file.read())
    try:
        return dict(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise SettingsError(f"not valid TOML: {error}") from None
