"""What -f means, and what it never means."""

import os
import stat
import threading
from pathlib import Path

import pytest
import synth
import synth_formats
from support import contents
from systems import SEES_WRITERS, not_on_windows

import eegzip

LOSSY = ["--max-error", 3]


def edf(seed, **options):
    return synth.edf(synth.eeg(2, 500, seed=seed), 5, **options)


def write(make, seed, folder="."):
    files = make(synth.eeg(2, 2000, seed=seed))
    synth_formats.write(files, Path(folder))
    return files


def assert_refused(cli, *arguments, says):
    before = contents(".")
    said = cli(*arguments, code=1).stderr
    assert says in said
    assert "-f overwrites" not in said
    assert contents(".") == before


@pytest.mark.parametrize("names", [("one", "two"), ("a", "rec"), ("rec", "z")])
def test_two_archives_with_the_same_members_both_survive(names, cli):
    for seed, name in enumerate(names):
        write(synth_formats.wfdb, seed)
        cli("compress", "rec.hea", "--rm", "-o", f"{name}.EEGzip")
    archives = contents(".")
    for _ in range(2):
        said = cli("decompress", "-r", ".", "--rm", "-f", code=1).stderr
        assert "different recording" in said
        assert contents(".", "*.EEGzip") == archives


def test_archive_under_another_name_does_not_replace_a_recording(cli):
    write(synth_formats.wfdb, 1)
    cli("compress", "rec.hea", "--rm", "-o", "old.EEGzip")
    write(synth_formats.wfdb, 2)
    assert_refused(cli, "decompress", "old.EEGzip", "-f", says="different recording")


@pytest.mark.parametrize(
    "flags", ["-r . --rm -f", "-r . --rm", "-r .", "a.edf", "a.edf --rm", "-r a.edf --rm -f"]
)
def test_new_recording_under_an_archived_name_is_told_apart(flags, cli):
    Path("a.edf").write_bytes(edf(1))
    cli("compress", "a.edf", "--rm")
    Path("a.edf").write_bytes(edf(2))
    says = "holds a different recording (from a.edf, of 2021-03-02)"
    assert_refused(cli, "compress", *flags.split(), says=says)


def test_folder_job_with_rm_keeps_a_damaged_archive_unless_it_holds_the_same(cli):
    Path("a.edf").write_bytes(edf(1))
    whole = Path(eegzip.compress_file("a.edf")).read_bytes()
    for damaged in (whole[:-9], bytes(20) + whole[20:]):
        Path("a.EEGzip").write_bytes(damaged)
        assert_refused(cli, "compress", "-r", ".", "--rm", "-f", says="not an intact archive")
    Path("a.EEGzip").write_bytes(whole[:700] + b"xx" + whole[702:])
    cli("compress", "-r", ".", "--rm", "-f")
    assert contents(".") == {"a.EEGzip": whole}


def test_new_recording_that_shares_a_file_does_not_replace_the_old_one(cli):
    write(synth_formats.wfdb, 1)
    cli("compress", "-r", ".", "--rm")
    old = Path("rec.EEGzip").read_bytes()
    Path("alt.hea").write_bytes(write(synth_formats.wfdb, 2)["rec.hea"])
    assert "different recording" in cli("compress", "-r", ".", "--rm", "-f", code=1).stderr
    assert Path("rec.EEGzip").read_bytes() == old


def test_restore_keeps_another_recording_that_has_taken_a_name(cli):
    write(synth_formats.wfdb, 1)
    Path("b.edf").write_bytes(edf(1))
    cli("compress", "-r", ".", "--rm")
    Path("b.EEGzip").rename("a.EEGzip")
    for name in ("a.edf", "rec.dat"):
        Path(name).write_bytes(edf(2))
    assert_refused(cli, "decompress", "-r", ".", "--rm", "-f", says="different recording")


def test_names_that_differ_in_case_are_no_rivals_where_the_disk_tells_them_apart(cli):
    files = {"a.edf": edf(1), "A.edf": edf(2)}
    synth_formats.write(files, Path())
    if len(os.listdir()) == 1:
        pytest.skip("this file system ignores letter case")
    cli("compress", "-r", ".", "--rm")
    cli("decompress", "-r", ".", "--rm")
    assert contents(".") == files


def test_archive_of_another_file_is_not_replaced(cli):
    Path("a.edf").write_bytes(edf(1))
    Path("b.edf").write_bytes(edf(2))
    cli("compress", "b.edf", "--rm", "-o", "a.EEGzip")
    assert_refused(cli, "compress", "a.edf", "-f", says="different recording (from b.edf")
    Path("a.EEGzip").write_bytes(edf(3))
    assert_refused(cli, "compress", "a.edf", "-f", says="is a recording itself")
    Path("a.EEGzip").write_bytes(b"\x89EEGzip\n\x63")
    assert_refused(cli, "compress", "a.edf", "-f", says="newer eegzip")
    cli("compress", "a.edf", "-fo", "a.EEGzip")


@pytest.mark.parametrize("make", [synth_formats.wfdb, synth_formats.brainvision])
@pytest.mark.parametrize("in_folder", [False, True])
def test_force_still_means_an_earlier_or_edited_state(make, in_folder, cli):
    main = next(iter(write(make, 1)))
    cli("compress", main)
    edited = write(make, 2)
    cli("compress", *(["-r", "."] if in_folder else [main]), "-f")
    write(make, 3)
    cli("decompress", *(["-r", "."] if in_folder else ["rec.EEGzip"]), "-f", "--rm")
    assert contents(".") == edited


def test_lossy_restore_replaces_only_the_file_that_is_named(cli, recording):
    original = recording.read_bytes()
    cli("compress", "rec.edf", *LOSSY)
    assert_refused(cli, "decompress", "rec.EEGzip", "-f", says="LOSSY")
    assert_refused(cli, "decompress", "-r", ".", "-f", "--rm", says="LOSSY")
    with pytest.raises(FileExistsError):
        eegzip.decompress_file("rec.EEGzip", force=True)
    cli("decompress", "rec.EEGzip", "-fo", "rec.edf")
    assert recording.read_bytes() != original


@pytest.mark.parametrize("name", ["copy.vhdr", "rec.vhdr"])
def test_lossy_restore_keeps_an_exact_data_file(name, cli):
    write(synth_formats.brainvision, 1)
    cli("compress", "rec.vhdr", *LOSSY)
    for command in ("decompress", "salvage"):
        assert_refused(cli, command, "rec.EEGzip", "-fo", name, says="rec.eeg: already exists")
    piped = Path("rec.EEGzip").read_bytes()
    assert "LOSSY" in cli("decompress", "-", "-fo", name, stdin=piped, code=1).stderr


def test_copy_of_a_header_does_not_replace_the_data_of_the_first(cli):
    write(synth_formats.brainvision, 1)
    cli("compress", "rec.vhdr")
    cli("decompress", "rec.EEGzip", "-o", "copy.vhdr")
    write(synth_formats.brainvision, 2)
    assert_refused(cli, "decompress", "rec.EEGzip", "-fo", "copy.vhdr", says="different recording")


@pytest.mark.parametrize("name", ["x.hea", "rec.hea"])
def test_salvage_keeps_an_intact_data_file(name, cli):
    write(synth_formats.wfdb, 1)
    data = bytearray(Path(eegzip.compress_file("rec.hea", block_samples=200)).read_bytes())
    data[len(data) // 2] ^= 1
    Path("rec.EEGzip").write_bytes(data)
    assert_refused(cli, "salvage", "rec.EEGzip", "-fo", name, says="holes")


def test_lossy_archive_replaces_an_exact_one_only_while_the_source_stays(cli, recording):
    cli("compress", "rec.edf")
    assert_refused(
        cli, "compress", "rec.edf", "-f", "--rm", "--allow-lossy-rm", *LOSSY, says="LOSSY"
    )
    cli("compress", "rec.edf", "-f", *LOSSY)
    cli("compress", "rec.edf", "-f")
    recording.write_bytes(edf(2))
    assert_refused(cli, "compress", "rec.edf", "-f", *LOSSY, says="LOSSY")


@pytest.mark.parametrize("paths", ["rec.hea", "rec.hea b.edf", "rec.dat --raw int16,2,1"])
@pytest.mark.parametrize("other", ["other 1 250\nrec.dat 16", "other 2\ngone.dat 16\nrec.dat 16"])
def test_file_that_a_header_outside_the_job_names_is_not_removed(paths, other, cli):
    files = write(synth_formats.wfdb, 1)
    Path("b.edf").write_bytes(edf(1))
    Path("other.hea").write_text(other)
    assert "not removed" in cli("compress", *paths.split(), "--rm").stderr
    assert files.items() < contents(".").items()


@SEES_WRITERS
def test_file_that_a_recorder_has_open_is_not_replaced(cli, recording):
    cli("compress", "rec.edf")
    with recording.open("ab"):
        assert_refused(cli, "decompress", "rec.EEGzip", "-f", says="open for writing")


@pytest.mark.parametrize("command", ["decompress rec.EEGzip", "decompress - -o rec.vhdr"])
def test_interrupted_restore_resumes_where_the_members_are_identical(command, cli):
    files = write(synth_formats.brainvision, 1)
    archive = Path(eegzip.compress_file("rec.vhdr")).read_bytes()
    Path("rec.vhdr").unlink()
    Path("rec.vmrk").write_text("edited")
    assert "rec.vmrk: already exists" in cli(*command.split(), stdin=archive, code=1).stderr
    assert not Path("rec.vhdr").exists()
    Path("rec.vmrk").unlink()
    cli(*command.split(), stdin=archive)
    assert contents(".") == files | {"rec.EEGzip": archive}


@not_on_windows("permission bits")
def test_each_member_keeps_its_permissions_and_time(cli):
    write(synth_formats.brainvision, 1)
    expected = {"rec.vhdr": (0o644, 10**18), "rec.vmrk": (0o664, 5), "rec.eeg": (0o600, 10**17 + 1)}
    for name, (mode, time) in expected.items():
        os.chmod(name, mode)
        os.utime(name, ns=(time, time))

    def found(folder):
        statuses = {name: Path(folder, name).stat() for name in expected}
        return {name: (stat.S_IMODE(s.st_mode), s.st_mtime_ns) for name, s in statuses.items()}

    cli("compress", "rec.vhdr", "--rm")
    assert stat.S_IMODE(os.stat("rec.EEGzip").st_mode) == 0o600
    cli("extract", "rec.EEGzip", "-o", "piece.csv")
    assert stat.S_IMODE(os.stat("piece.csv").st_mode) == 0o600
    for folder in ("restored", "piped", "salvaged"):
        Path(folder).mkdir()
    cli("decompress", "rec.EEGzip", "--output-dir", "restored")
    cli("decompress", "-", "-o", "piped/rec.vhdr", stdin=Path("rec.EEGzip").read_bytes())
    cli("salvage", "rec.EEGzip", "-o", "salvaged/rec.vhdr")
    assert found("restored") == found("piped") == found("salvaged") == expected


@not_on_windows("permission bits")
def test_archive_that_was_made_private_restores_private_members(cli):
    for name in write(synth_formats.wfdb, 1):
        os.chmod(name, 0o644)
    cli("compress", "rec.hea", "--rm")
    os.chmod("rec.EEGzip", 0o600)
    cli("decompress", "rec.EEGzip")
    assert {stat.S_IMODE(path.stat().st_mode) for path in Path().iterdir()} == {0o600}


OUTPUTS = [
    "compress rec.edf -o out.csv",
    "compress rec.edf --live -o out.csv",
    "decompress rec.EEGzip -o out.csv",
    "extract rec.edf -o out.csv",
    "test rec.EEGzip --report out.csv",
]


@pytest.mark.parametrize("command", OUTPUTS)
@pytest.mark.parametrize("is_linked", [False, True])
@not_on_windows("FIFOs")
def test_every_output_writes_into_a_fifo(command, is_linked, cli, recording, link):
    cli("compress", "rec.edf")
    os.mkfifo("fifo" if is_linked else "out.csv")
    if is_linked:
        link("out.csv", "fifo")
    received = []
    reader = threading.Thread(target=lambda: received.append(Path("out.csv").read_bytes()))
    reader.daemon = True
    reader.start()
    cli(*command.split(), "-f")
    assert (Path("out.csv").is_fifo(), Path("out.csv").is_symlink()) == (True, is_linked)
    reader.join()
    assert len(received[0]) > 100


@pytest.mark.parametrize("command", OUTPUTS)
def test_every_output_needs_force_for_a_link_and_keeps_what_it_points_at(
    command, cli, recording, link
):
    cli("compress", "rec.edf")
    Path("mine").write_text("mine")
    link("out.csv", "mine")
    cli(*command.split(), code=1)
    cli(*command.split(), "-f")
    assert (Path("mine").read_text(), Path("out.csv").is_symlink()) == ("mine", False)


@not_on_windows("/dev/fd")
def test_link_to_standard_output_is_written_to_even_if_that_is_a_file(spawn, recording, link):
    link("stdout", "/dev/fd/1")
    with open("caught", "wb") as caught:
        assert spawn("compress", "rec.edf", "-fo", "stdout", stdout=caught).wait() == 0
    assert Path("stdout").is_symlink()
    assert eegzip.decompress_file("caught").output.read_bytes() == recording.read_bytes()


def test_dump_replaces_only_an_earlier_dump(cli, recording):
    for method in ("classic", "multichannel"):
        cli("compress", "rec.edf", "-f", "--debug-dir", ".", "--method", method)
    Path("blocks.csv").write_text("block,onset\n1,0\n")
    assert_refused(
        cli, "compress", "rec.edf", "-f", "--debug-dir", ".", says="is not an eegzip debug dump"
    )
