"""Adds a golden archive: add_golden.py [--small-limits] NAME RECORDING [flags of compress]."""

import hashlib
import sys
from pathlib import Path

import pytest
from helpers.limits import shrink_limits
from reference.container import decode_archive

from eegzip.cli import main

given = sys.argv[1:]
if given[0] == "--small-limits":
    shrink_limits(pytest.MonkeyPatch())
    del given[0]
name, *arguments = given
archive = Path(__file__).parent / "golden" / f"{name}.EEGzip"
try:
    main(["compress", *arguments, "-o", str(archive)])
except SystemExit as ending:
    if ending.code:
        raise
members = decode_archive(archive.read_bytes())
files = {member: data for member, data in members.items() if data is not None}
lines = [f"{hashlib.sha256(data).hexdigest()}  {member}\n" for member, data in files.items()]
archive.with_suffix(".sha256").write_text("".join(lines))
