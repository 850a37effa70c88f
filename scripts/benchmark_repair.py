"""Measures recovery data beside par2, on one core, with the archive of RECORDING.

The temporary folder needs room for five archives. The script exits 1 if a target is missed.
"""

import argparse
import filecmp
import random
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarking.tables import heading, row
from benchmarking.tools import run

SECTOR, MOST_GROWTH, MOST_BYTES = 4096, 0.065, 200e6


def zero(file, start, count):
    size = file.seek(0, 2)
    file.seek(start)
    file.write(bytes(min(count, size - start)))


def lose_sectors(file, size):
    count = -(-size // SECTOR)
    for sector in 0, count - 1, *random.Random(0).sample(range(count), count // 100):
        zero(file, sector * SECTOR, SECTOR)


DAMAGE = {
    "repair 1% of the sectors": lose_sectors,
    "repair a run of 2%": lambda file, size: zero(file, size // 3, size // 50),
    "repair the last 1%": lambda file, size: file.truncate(size - size // 100),
}


def repair(command, sound, damaged, output, harm):
    """Return None if the tool cannot repair it."""
    shutil.copyfile(sound, damaged)
    with damaged.open("r+b") as file:
        harm(file, sound.stat().st_size)
    try:
        done = run(command, damaged=damaged, output=output)
    except SystemExit:
        return None
    finally:
        Path(f"{damaged}.1").unlink(missing_ok=True)  # where par2 keeps the damaged file
    if not filecmp.cmp(sound, output, shallow=False):
        sys.exit(f"wrong bytes from: {command}")
    return done


def main(recording, folder, has_par2):
    plain, sound, damaged, output = (folder / name for name in ("plain", "sound", "bad", "out"))
    paths = {"source": recording, "plain": plain, "sound": sound, "damaged": damaged}
    compress = "{eegzip} compress -qT1 {source} -o "
    ours = {
        "compress": run(compress + "{plain}", **paths),
        "compress --recovery 5": run(compress + "{sound} --recovery 5", **paths),
        "add to an archive": run("{eegzip} repair -qT1 {plain} --recovery 5 -o {damaged}", **paths),
    }
    if not filecmp.cmp(sound, damaged, shallow=False):
        sys.exit("the two ways to add recovery data differ")
    for name, harm in DAMAGE.items():
        command = "{eegzip} repair -qfT1 {damaged} -o {output}"
        ours[name] = repair(command, sound, damaged, output, harm) or sys.exit(f"cannot {name}")
    theirs = {}
    if has_par2:
        shutil.copyfile(plain, damaged)
        theirs["add to an archive"] = run("par2 create -qq -t1 -r5 {damaged}", **paths)
        for name, harm in DAMAGE.items():
            theirs[name] = repair(
                "par2 repair -qq -t1 {damaged}.par2", plain, damaged, damaged, harm
            )
    size = plain.stat().st_size
    growth = sound.stat().st_size / size - 1
    theirs_size = sum(path.stat().st_size for path in folder.glob("*.par2"))
    print(
        f"{size:,} bytes grow by {growth:.2%}" + f"; par2 adds {theirs_size / size:.2%}" * has_par2
    )
    heading("", "CPU s", "peak MB", "par2's CPU time over ours")
    ratios = {
        name: done.cpu_seconds / ours[name].cpu_seconds for name, done in theirs.items() if done
    }
    for name, done in ours.items():
        ratio = f"{ratios[name]:.1f}" if name in ratios else "par2 cannot" * (name in theirs)
        row(name, f"{done.cpu_seconds:.2f}", f"{done.peak_bytes / 1e6:.0f}", ratio)
    peak = max(done.peak_bytes for done in ours.values())
    return int(growth > MOST_GROWTH or peak > MOST_BYTES or min(ratios.values(), default=1) < 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path, metavar="RECORDING")
    parser.add_argument("--alone", action="store_true", help="leave par2 out")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        has_par2 = bool(shutil.which("par2")) and not options.alone
        sys.exit(main(options.recording, Path(scratch), has_par2))
