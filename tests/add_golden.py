"""Adds a golden archive: add_golden.py NAME RECORDING [flags of eegzip compress]."""

import hashlib
import subprocess
import sys
from pathlib import Path

from reference.container import decode_archive

name, *arguments = sys.argv[1:]
archive = Path(__file__).parent / "golden" / f"{name}.EEGzip"
subprocess.run([sys.executable, "-m", "eegzip", "compress", *arguments, "-o", archive], check=True)
members = decode_archive(archive.read_bytes())
files = {member: data for member, data in members.items() if data is not None}
lines = [f"{hashlib.sha256(data).hexdigest()}  {member}\n" for member, data in files.items()]
archive.with_suffix(".sha256").write_text("".join(lines))
