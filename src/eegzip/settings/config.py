"""The settings: one table serves as TOML keys, keyword arguments and command-line flags."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from eegzip.errors import SettingsError, naming
from eegzip.settings.rules import Rule
from eegzip.text import decode_document
from eegzip.threads.cores import usable_cores

MAX_ORDER = 64
MAX_CONTEXTS = 64
MAX_ERROR = 1 << 24

_CODERS = {"classic": ("golomb", "huffman"), "subband": ("context", "golomb", "arithmetic")}
# A dictionary of patterns goes on learning for as long as it is let.
_BLOCK_SAMPLES = {"subband": 1 << 17, "mmp": 1 << 20}


def _setting(default: object, help: str, kind: type, **rule: Any) -> Any:
    return field(default=default, metadata={"rule": Rule(help, kind, **rule)})


def _classic(default: object, help: str, kind: type, **rule: Any) -> Any:
    return _setting(default, help, kind, methods=("classic",), **rule)


def _mmp(default: bool, help: str) -> Any:
    return _setting(default, help, bool, methods=("mmp",))


@dataclass(frozen=True)
class Settings:
    """Every parameter, validated. configs/default.toml shows them all."""

    method: str = _setting(
        "multichannel",
        "How samples are coded. subband and mmp are LOSSY, and need prd.",
        str,
        choices=("multichannel", "classic", "subband", "mmp"),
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
        "Samples of one signal in a block, roughly.  [default: by method]",
        int,
        low=1,
        high=1 << 22,
    )
    threads: int = _setting(
        0, "Worker threads, one per core at most; 0 takes all cores.", int, low=0, high=1024
    )
    verify: bool = _setting(True, "Decode the archive and compare before reporting success.", bool)
    recovery: float = _setting(
        0.0, "Add so many percent of recovery data, for `eegzip repair`.", float, low=0, high=100
    )
    raw: str | None = _setting(
        None, "The file has no header: dtype,channels,rate, such as int16,32,256.", str
    )
    rate: float | None = _setting(
        None, "Samples per second, for a text table or a NumPy file.", float, low=1e-6, high=1e9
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
        "The entropy coder. classic: golomb or huffman. subband: context, golomb or arithmetic. "
        "The first is the default.",
        str,
        choices=("golomb", "huffman", "context", "arithmetic"),
        methods=tuple(_CODERS),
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

    max_error: int = _setting(
        0,
        "LOSSY: no sample moves by more than this many digital steps.",
        int,
        low=0,
        high=MAX_ERROR,
    )
    prd: tuple[float, ...] = _setting(
        (),
        "LOSSY, for subband and mmp: the largest PRD in percent, for all signals or for each.",
        float,
        low=0,
        high=100,
        is_list=True,
    )
    prd_baseline: str = _setting(
        "mean",
        "What the PRD is taken about; zero is the converter's.",
        str,
        choices=("mean", "zero"),
    )
    quantize_bits: int | None = _setting(
        None, "LOSSY: round floats to 2^N steps over each signal's range.", int, low=1, high=30
    )
    exact_channels: tuple[str, ...] = _setting(
        (), "Signals that lose nothing: labels, or numbers from 0.", str, is_list=True
    )

    displacement: bool = _mmp(True, "Let segments copy from the last 1,024 samples.")
    remove_baseline: bool = _mmp(True, "Code the baseline apart.")
    plain_rule: bool = _mmp(False, "Split by distortion alone, without weighing the rate.")
    equalize_peaks: bool = _mmp(False, "Scale each beat's peak to the first beat's.")
    fold: bool = _mmp(False, "Code the signal as an image with one period in each row.")

    def __post_init__(self) -> None:
        for key, rule in RULES.items():
            value = getattr(self, key)
            if value is not None or DEFAULTS[key] is not None:
                object.__setattr__(self, key, rule.check(key, value))
        if self.method == "classic":
            self._check_classic()
        if self.coder and self.coder not in _CODERS.get(self.method, (self.coder,)):
            raise SettingsError(
                f"coder: {self.method} takes one of {', '.join(_CODERS[self.method])}"
            )
        self._check_loss()

    def _check_loss(self) -> None:
        by_prd = self.method in ("subband", "mmp")
        if by_prd and not self.prd:
            raise SettingsError(f"method {self.method} is lossy; say how much with prd")
        if self.prd and not by_prd:
            raise SettingsError("prd: it needs the method subband or mmp")
        if by_prd and self.max_error:
            raise SettingsError("max_error: it needs the method multichannel or classic")
        if self.live and self.is_lossy:
            raise SettingsError("live: it is lossless, as a bound needs a first pass")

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
        """More threads than cores would only take memory."""
        cores = usable_cores()
        return min(self.threads or cores, cores)

    @property
    def block_length(self) -> int:
        return self.block_samples or _BLOCK_SAMPLES.get(self.method, 1 << 15)

    @property
    def least_block_samples(self) -> int:
        """Of all signals together. Each frame takes a millisecond or so, however short it is."""
        is_free = self.method == "multichannel" and not (self.block_samples or self.is_lossy)
        return 1 << 19 if is_free else 0

    @property
    def is_lossy(self) -> bool:
        return bool(self.max_error or self.prd or self.quantize_bits)

    def of_loss(self) -> dict[str, Any]:
        """The settings that bound the loss."""
        baseline = ["prd_baseline"] if self.prd else []
        keys = ["max_error", "prd", *baseline, "quantize_bits", "exact_channels"]
        return {key: getattr(self, key) for key in keys if getattr(self, key)}

    def of_method(self) -> dict[str, Any]:
        """The method, and those of its parameters that have a value."""
        used = [key for key, rule in RULES.items() if self.method in rule.methods]
        values = {key: getattr(self, key) for key in ["method", *used]}
        values["lossy"] = self.is_lossy or None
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
            import difflib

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
