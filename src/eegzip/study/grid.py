"""The values that the study sweeps, and the settings that it holds still meanwhile."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from eegzip.errors import SettingsError, naming
from eegzip.settings.config import RULES, Settings, check_keys, load_settings, read_toml

_PUBLISHED = {
    "order": [6, 7, 8, 9, 10],
    "step": [1e-5, 1e-4, 1e-3, 1e-2],
    "contexts": [1, 2, 3, 4, 6, 8, 16, 32],
}


@dataclass(frozen=True)
class Grid:
    base: Settings
    sweeps: dict[str, list[Any]]


def load_grid(config: Path | None, **overrides: Any) -> Grid:
    """Load the study's settings. A list for `order`, `step` or `contexts` is a sweep."""
    sweeps: dict[str, list[Any]] = dict(_PUBLISHED)  # type: ignore[arg-type]
    values: dict[str, Any] = {}
    if config is not None:
        with naming(config):
            values = read_toml(config)
            for key in [key for key in sweeps if isinstance(values.get(key), list)]:
                sweeps[key] = [RULES[key].check(key, value) for value in values.pop(key)]
                if not sweeps[key]:
                    raise SettingsError(f"{key} = []: a sweep needs at least one value")
            values = check_keys(values)
    base = load_settings(**values | check_keys(overrides))
    if base.is_lossy or base.live or base.raw:
        raise SettingsError("the study is of the lossless classic method, on files with headers")
    untrained = {"combination": 4, "coefficients": (), "thresholds": (), "eta": None}
    return Grid(replace(base, method="classic", debug_dir=None, **untrained), sweeps)  # type: ignore[arg-type]
