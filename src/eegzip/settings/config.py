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
# The dictionary of mmp keeps improving throughout a block, so its blocks are long.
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
        "Choose the compression method. subband and mmp are LOSSY, and need a PRD limit.",
        str,
        choices=("multichannel", "classic", "subband", "mmp"),
    )
    level: str = _setting(
        "default",
        "Trade speed for size, in the default method.",
        str,
        choices=("fast", "default", "best"),
        methods=("multichannel",),
    )
    block_samples: int | None = _setting(
        None,
        "Put about this many samples of each channel in a block. Shorter blocks are faster to "
        "seek in, but compress less.  [default: depends on the method]",
        int,
        low=1,
        high=1 << 22,
    )
    threads: int = _setting(
        0, "Use at most this many threads; 0 means one per core.", int, low=0, high=1024
    )
    verify: bool = _setting(
        True, "Decode each new archive, and compare it with the original.", bool
    )
    recovery: float = _setting(
        0.0, "Add this percentage of recovery data, for `eegzip repair`.", float, low=0, high=100
    )
    raw: str | None = _setting(
        None,
        "Read a file without a header as interleaved samples. Give their type, the number of "
        "channels and the rate, such as int16,32,256.",
        str,
    )
    rate: float | None = _setting(
        None,
        "Set the sampling rate of a text table or a NumPy file, in Hz.",
        float,
        low=1e-6,
        high=1e9,
    )
    live: bool = _setting(
        False, "Compress a recording in progress, saving data as it arrives.", bool
    )
    flush_seconds: float = _setting(
        1.0,
        "With --live, write data to the disk within this many seconds.",
        float,
        low=0.01,
        high=86400,
    )
    debug_dir: str | None = _setting(
        None, "Write the codec's intermediate values to this folder, as CSV.", str
    )
    debug_channels: tuple[str, ...] = _setting(
        (),
        "Limit --debug-dir to these channels, given as labels or as numbers from 0.",
        str,
        is_list=True,
    )

    order: int = _classic(
        6, "Predict each sample from this many previous ones (P).", int, low=1, high=MAX_ORDER
    )
    contexts: int = _classic(4, "Use this many coding contexts (N).", int, low=1, high=MAX_CONTEXTS)
    combination: int = _classic(
        4,
        "Choose the predictor's initial coefficients, and whether they adapt: 1 Levinson-Durbin, "
        "adaptive; 2 zeros, adaptive; 3 given, adaptive; 4 Levinson-Durbin, fixed; 5 given, fixed.",
        int,
        low=1,
        high=5,
    )
    coder: str | None = _setting(
        None,
        "Choose the entropy coder: golomb (the default) or huffman for classic, and context "
        "(the default), golomb or arithmetic for subband.",
        str,
        choices=("golomb", "huffman", "context", "arithmetic"),
        methods=tuple(_CODERS),
    )
    bias_cancellation: bool = _classic(
        True, "Correct each prediction by the mean error of its context.", bool
    )
    step: float = _classic(
        1e-4,
        "Adapt with a step size of this value divided by the signal's variance.",
        float,
        low=0,
        high=1e6,
    )
    eta: float | None = _classic(
        None, "Adapt with this fixed step size, instead of using --step.", float, low=0, high=1e6
    )
    coefficients: tuple[float, ...] = _classic(
        (),
        "Give the P coefficients for combinations 3 and 5.",
        float,
        low=-1e9,
        high=1e9,
        is_list=True,
    )
    thresholds: tuple[float, ...] = _classic(
        (),
        "Use these N + 1 ascending context thresholds instead of measuring them.",
        float,
        low=0,
        high=1e10,
        is_list=True,
    )

    max_error: int = _setting(
        0,
        "LOSSY: Let each integer sample change by up to this many ADC steps.",
        int,
        low=0,
        high=MAX_ERROR,
    )
    prd: tuple[float, ...] = _setting(
        (),
        "LOSSY: With the method subband or mmp, allow this percentage root-mean-square "
        "difference (PRD). Give one value, or one for each channel.",
        float,
        low=0,
        high=100,
        is_list=True,
    )
    prd_baseline: str = _setting(
        "mean",
        "Measure the PRD relative to each channel's mean, or to the ADC's zero.",
        str,
        choices=("mean", "zero"),
    )
    quantize_bits: int | None = _setting(
        None,
        "LOSSY: Round floating-point samples to this many bits of each channel's range.",
        int,
        low=1,
        high=30,
    )
    exact_channels: tuple[str, ...] = _setting(
        (), "Keep these channels lossless, given as labels or as numbers from 0.", str, is_list=True
    )

    displacement: bool = _mmp(True, "Let segments copy from the last 1,024 samples.")
    remove_baseline: bool = _mmp(True, "Encode the baseline separately from the signal.")
    plain_rule: bool = _mmp(
        False, "Split segments by their error alone, ignoring the cost in bits."
    )
    equalize_peaks: bool = _mmp(False, "Scale each heartbeat's peak to match the first one.")
    fold: bool = _mmp(False, "Encode the signal as an image with one period in each row.")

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
            raise SettingsError(
                f"method {self.method} is lossy; set prd to the error that you accept, in percent"
            )
        if self.prd and not by_prd:
            raise SettingsError("prd: it needs the method subband or mmp")
        if by_prd and self.max_error:
            raise SettingsError("max_error: it needs the method multichannel or classic")
        if self.live and self.is_lossy:
            raise SettingsError(
                "live: it is always lossless, because an error bound needs the whole recording; "
                "leave out the lossy settings"
            )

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
                f"thresholds: contexts = {self.contexts} needs {self.contexts + 1} of them, "
                "in ascending order"
            )

    @property
    def workers(self) -> int:
        """The number of threads to use, which is at most one per core."""
        cores = usable_cores()
        return min(self.threads or cores, cores)

    @property
    def block_length(self) -> int:
        return self.block_samples or _BLOCK_SAMPLES.get(self.method, 1 << 15)

    @property
    def least_block_samples(self) -> int:
        """The minimum number of samples in a block, over all signals together.

        Each frame takes about a millisecond, however short it is.
        """
        is_free = self.method == "multichannel" and not (self.block_samples or self.is_lossy)
        return 1 << 19 if is_free else 0

    @property
    def is_lossy(self) -> bool:
        return bool(self.max_error or self.prd or self.quantize_bits)

    def of_loss(self) -> dict[str, Any]:
        """Return the settings that limit the loss."""
        baseline = ["prd_baseline"] if self.prd else []
        keys = ["max_error", "prd", *baseline, "quantize_bits", "exact_channels"]
        return {key: getattr(self, key) for key in keys if getattr(self, key)}

    def of_method(self) -> dict[str, Any]:
        """Return the method and those of its parameters that have a value."""
        used = [key for key, rule in RULES.items() if self.method in rule.methods]
        values = {key: getattr(self, key) for key in ["method", *used]}
        values["lossy"] = self.is_lossy or None
        return {key: value for key, value in values.items() if value not in (None, ())}

    def unused(self) -> list[str]:
        """Return the keys that were changed although the method does not use them."""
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
    """Return the defaults, overridden by the TOML file `config` and then by `overrides`."""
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
                hint = " (put settings at the top of the file, outside any [table])"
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
