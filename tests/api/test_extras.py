"""The hint for a missing extra works without a checkout and without a package index."""

from importlib import metadata
from pathlib import Path

import pytest

from eegzip import EegzipError, extras

METADATA = """Name: eegzip
Requires-Dist: numpy>=1.24
Requires-Dist: mne>=1.11; extra == "mne"
Requires-Dist: defusedxml; extra == "mne"
Requires-Dist: mfusepy>=3.0; sys_platform != "win32" and extra == "mount"
Requires-Dist: eegzip[mne,mount]; extra == "all"
"""


@pytest.mark.parametrize(
    ("extra", "packages"), [("mne", '"mne>=1.11" "defusedxml"'), ("mount", '"mfusepy>=3.0"')]
)
def test_hint_names_the_packages_of_the_installed_metadata(extra, packages, here, monkeypatch):
    Path("eegzip-9.dist-info").mkdir()
    Path("eegzip-9.dist-info/METADATA").write_text(METADATA)
    monkeypatch.syspath_prepend(here)
    with pytest.raises(EegzipError) as raised:
        extras.require("absent.part", extra)
    assert str(raised.value).endswith(f"run: pip install {packages}")


def test_hint_names_the_missing_module_if_eegzip_is_not_installed(monkeypatch):
    monkeypatch.setattr(metadata.Distribution, "discover", lambda **context: iter([]))
    with pytest.raises(EegzipError, match=r'run: pip install "absent"$'):
        extras.require("absent.part", "plot")
