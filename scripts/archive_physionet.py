"""Archives a PhysioNet folder and checks the copy against the folder's SHA256SUMS.txt.

    python scripts/archive_physionet.py FOLDER COPY

FOLDER is not changed.
"""

import hashlib
import json
import subprocess
import sys
from pathlib import Path

EEGZIP = [sys.executable, "-m", "eegzip"]


def main(folder, copy):
    lines = (folder / "SHA256SUMS.txt").read_text(encoding="utf-8-sig").splitlines()
    pairs = (line.split(maxsplit=1) for line in lines if line.strip())
    published = {Path(name.lstrip("*")): digest.lower() for digest, name in pairs}
    mirror = ["compress", "-r", folder, "--mirror", "--output-dir", copy]
    failed = subprocess.run([*EEGZIP, *mirror]).returncode
    # `test` shows that each archive decodes to the sums that `info` reports.
    failed |= subprocess.run([*EEGZIP, "test", "-r", copy]).returncode
    listing = subprocess.run([*EEGZIP, "info", "-r", "--json", copy], stdout=subprocess.PIPE)

    found = {}
    for facts in json.loads(listing.stdout):
        parent = Path(facts["path"]).parent.relative_to(copy)
        found |= {parent / f["name"]: f["sha256"] for f in facts["files"] if "sha256" in f}
    for name in published.keys() - found.keys():
        if (copy / name).is_file() and not name.is_absolute() and ".." not in name.parts:
            found[name] = hashlib.sha256((copy / name).read_bytes()).hexdigest()

    wrong = [name for name, digest in published.items() if found.get(name) != digest]
    for name in wrong:
        print("differs:" if name in found else "missing:", name.as_posix())
    print(f"{len(published) - len(wrong)} of {len(published)} files match SHA256SUMS.txt")
    return 1 if wrong or failed else 0


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
