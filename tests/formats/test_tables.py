"""Tables of numbers as text: what they read as, and that any text comes back."""

import gzip
import io
import lzma
from datetime import datetime
from pathlib import Path

import archives
import mne
import numpy as np
import pytest
import synth
import synth_formats
import synth_text
from hypothesis import given, settings
from hypothesis import strategies as st
from synth_text import table

import eegzip
from eegzip.archive.job import Job
from eegzip.archive.salvage import salvage
from eegzip.formats import transcribed
from eegzip.formats.table import cells
from eegzip.reading.stored import Stored
from eegzip.rewriting import shelf

COUNTS = synth.eeg(3, 1200)
X = (COUNTS[:, :50] * 7.31).round(2)
NAMES = ["Fp1", "Cz", "Oz"]
PLAIN = table(X, head=["Fp1,Cz,Oz"]).decode()
NAN = np.nan


@pytest.fixture
def small_pages(monkeypatch):
    monkeypatch.setattr(cells, "PAGE_BYTES", 3000)
    monkeypatch.setattr(transcribed, "_KEPT_PAGES", 2)
    monkeypatch.setattr(shelf, "MEMORY_BYTES", 2000)


@pytest.fixture
def read(round_trip):
    """Compresses a text, and returns its signals, their values and the warnings."""

    def run(text, **options):
        result = round_trip(text.encode() if isinstance(text, str) else text, "a.csv", **options)
        with eegzip.open(result.output) as rec:
            return rec.signals, rec.read(), "\n".join(result.warnings)

    return run


def edit_bytes(archive):
    stored = Stored(archive)
    stored.close()
    return sum(page.rest_size for page in stored.contents.layout.members[-1].transcript.pages)


def european(text):
    return text.replace(",", ";").replace(".", ",")


def quoted(text):
    return "".join('"' + line.replace(";", '","') + '"\n' for line in text.splitlines())


SAVED_AS = {
    "plain": PLAIN,
    "semicolons and decimal commas": european(PLAIN),
    "tabs and decimal commas": european(PLAIN).replace(";", "\t"),
    "spaced commas and decimal commas": european(PLAIN).replace(";", ", "),
    "quoted decimal commas": quoted(european(PLAIN)),
    "bars": PLAIN.replace(",", " | "),
    "aligned": table(X, "{:10.2f}".format, " ", ["  Fp1 Cz\tOz"]),
    "CRLF and a byte-order mark": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16, big-endian": ("\ufeff# \U0001f9e0\n" + PLAIN).encode("utf-16-be"),
    "Windows-1252": ("Größe in µV\n" + PLAIN).encode("cp1252"),
    "title": "Subject 12, session 3,,\n,,\n\n" + PLAIN,
    "comments": "# gain 24,1,2\n" + PLAIN.replace("\n-", "\n% 1,2,3\n-"),
    "header as a comment": "# " + PLAIN,
    "units below the header": PLAIN.replace("Oz\n", "Oz\nuV,uV,uV\n"),
    "empty rows": PLAIN.replace("\n-", "\n\n \n-"),
    "separators at the end": PLAIN.replace("\n", ",\n"),
    "no last line break": PLAIN[:-1],
    "zeros after a crash": PLAIN + "\0" * 5000,
    "thousands": table(X, "{:,.2f}".format, ";", ["Fp1;Cz;Oz"]),
    "typographic": european(table(X, "{:_.2f}".format, head=["Fp1,Cz,Oz"]).decode())
    .replace("_", "\u202f")
    .replace("-", "\u2212"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(form, read):
    signals, values, warnings = read(SAVED_AS[form], rate=200)
    assert [(s.label, s.rate) for s in signals] == [(name, 200) for name in NAMES]
    assert np.array_equal(values, X)
    assert warnings == ""


SPELLINGS = {
    "places": "{:.4f}".format,
    "plus and width": "{:+14.3f}".format,
    "rounded": lambda value: repr(round(value, 3)),
    "numpy's default": "{:.18e}".format,
    "scientific": lambda value: f"{value * 1e-6:.16E}",
    "fifteen digits": "{:.15g}".format,
    "shortest double": lambda value: repr(value * 1e-6),
    "shortest single": lambda value: str(np.float32(value)),
    "single to ten places": lambda value: f"{np.float32(value):.10f}",
    "Java": lambda value: synth_text.as_java(value * 1e-5),
    "integers": lambda value: str(round(value)),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_usual_ways_of_printing_need_next_to_no_exceptions(spelling, round_trip):
    values = np.random.default_rng(0).normal(size=(2, 1500)).cumsum(axis=1) * 9
    content = table(values, SPELLINGS[spelling], " ")
    archive = round_trip(content).output
    assert edit_bytes(archive) < 100
    with eegzip.open(archive) as rec:
        assert np.array_equal(rec.read(), np.loadtxt(io.BytesIO(content)).T)


@pytest.mark.parametrize("device", ["old_openbci", "openbci", "muse", "emotiv"])
def test_a_devices_export_costs_little_more_than_its_adcs_integers(device, round_trip):
    counts = synth.eeg(4, 6000, scale=30 if "openbci" in device else 3)
    size = round_trip(getattr(synth_text, device)(counts)).output.stat().st_size
    assert size < len(eegzip.encode(counts)) + (9000 if device == "emotiv" else 3500)


@pytest.mark.parametrize(
    ("device", "rate", "start", "column", "first"),
    [
        ("old_openbci", 250, None, "4", 86_399),
        ("openbci", 250, datetime(2022, 10, 29, 20, 35, 18), "Timestamp", 1_667_075_718),
        ("muse", 256, datetime(2021, 7, 1, 14, 56, 5), "TimeStamp", 53_765),
        ("emotiv", 128, None, "Timestamp", 1_600_000_000.1),
    ],
)
def test_a_devices_export_has_its_rate_and_times(device, rate, start, column, first, round_trip):
    result = round_trip(getattr(synth_text, device)(synth.eeg(3, 4000)))
    assert "jump" not in "".join(result.warnings)
    with eegzip.open(result.output) as rec:
        assert {(s.rate, s.samples) for s in rec.signals} == {(rate, 4000)}
        assert (rec.start, rec.read(column)[0, 0]) == (start, first)


def timed(label, times, spell="{:.6f}", head=()):
    rows = (f"{spell.format(time)},{value}" for time, value in zip(times, COUNTS[0], strict=False))
    return "\n".join([*head, f"{label},Cz", *rows])


STEPS = np.arange(1000)


@pytest.mark.parametrize(
    ("text", "rate", "warning"),
    [
        (timed("time", STEPS / 256, "{:.3f}"), 256, ""),
        (timed("Time (ms)", STEPS * 2), 500, ""),
        (timed("time_us", STEPS * 1e6 / 512.5), 512.5, ""),
        (timed("timestamps", 1.6e12 + STEPS * 4), 250, ""),
        (timed("t", STEPS % 100 / 100 - 0.2), 100, "jump"),
        (timed("seconds", STEPS / 100 + (STEPS > 300) * 0.5), 100, "jump"),
        (timed("time", (STEPS + 1) // 40 * 0.16 + (STEPS + 1) % 40 * 2e-5), 250, "uneven"),
        (timed("time", STEPS // 12 * 12 / 256 + STEPS % 12 * 3e-4), 256, "uneven"),
        (timed("Time", STEPS * 4), 0, "seconds or milliseconds"),
        (timed("TP9", STEPS / 100), 0, "--rate"),
        (timed("time_to_answer", np.sin(STEPS * 2) / 9 + STEPS / 1e4), 0, "--rate"),
        (timed("n", STEPS, head=["# We sampled 12 subjects"]), 0, "--rate"),
        (timed("n", STEPS, head=["Sample Rate = 1,000 Hz"]), 1000, ""),
        (timed("n", STEPS, head=["sampling_rate_hz,250,8,=x"]), 250, ""),
        (timed("n", STEPS, head=["Sampling frequency (kHz): 1,5"]), 1500, ""),
        (timed("n", STEPS, head=["# samples: 1000", "# fs=128"]), 128, ""),
        (timed("time", STEPS / 100, head=["Sample rate,250"]), 250, "its times give 100"),
        (timed("Time:512Hz", STEPS / 512), 512, ""),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else value,
)
def test_rate_comes_from_the_header_or_the_times(text, rate, warning, read):
    signals, values, warnings = read(text)
    assert (signals[1].label, signals[1].rate, values.shape) == ("Cz", rate, (2, 1000))
    assert warning in warnings
    assert bool(warning) == bool(warnings)


def test_rate_from_the_user_wins_and_is_only_for_tables(cli, recording):
    Path("a.csv").write_text(timed("n", STEPS, head=["fs=128"]))
    cli("compress", "a.csv", "--rate", "300")
    cli("extract", "a.EEGzip", "--channels", "Cz", "--start", 1, "--stop", 2, "-o", "b.npy")
    assert np.array_equal(np.load("b.npy"), COUNTS[:1, 300:600])
    assert "--rate is ignored" in cli("compress", "rec.edf", "--rate", "300").stderr


@pytest.mark.parametrize("place", [0, 20, 50])
@pytest.mark.parametrize(
    ("line", "row", "warning"),
    [
        (",2,", [NAN, 2, NAN], ""),
        ("NaN,n/a,-inf", [NAN, NAN, -np.inf], ""),
        ("1.23456789012,-0.00,1e30", [1.23456789012, -0.0, 1e30], ""),
        ("1,oops,3", [1, NAN, 3], "not numbers read as NaN, such as: 'line {}: oops,3'"),
        ("#DIV/0!,2,3", [NAN, 2, 3], "not numbers read as NaN"),
        ("1,2,3,4", [1, 2, 3], "beyond the last column are kept, but not read, as in: 'line {}:"),
        ("1,2", [1, 2, NAN], "a row lacks"),
    ],
)
def test_an_odd_row_keeps_its_place(line, row, warning, place, read):
    lines = PLAIN.splitlines()
    lines.insert(1 + place, line)
    signals, values, warnings = read("\n".join(lines), rate=1)
    assert [signal.label for signal in signals] == NAMES
    assert np.array_equal(values, np.insert(X, place, row, axis=1), equal_nan=True)
    assert warning.format(place + 2) in warnings
    assert bool(warning) == bool(warnings)


def test_words_among_the_numbers_are_named_and_not_read(read):
    lines = [f"{line},{'rest' if n else 'Task'}" for n, line in enumerate(PLAIN.splitlines())]
    _, values, warnings = read("\n".join([*lines[:9], lines[0], *lines[9:], "Total,1,2"]), rate=1)
    assert np.array_equal(values, X)
    assert "not rows of numbers are kept, but not read, such as: 'line 10: Fp1" in warnings
    assert "are not signals: 'Task'" in warnings


def test_headers_and_commas_that_could_be_either(read):
    assert np.array_equal(read(table(X, head=["0,1,2"]))[1], X)
    assert "may number the columns" in read(table(COUNTS, str, head=["0,1,2"]))[2]
    assert np.array_equal(read(european(table(X[:1], head=["Cz"]).decode()))[1], X[:1])
    assert "may mark thousands" in read(table(COUNTS * 9, "{:,}".format, ";"))[2]
    assert "may be decimal marks" in read(european(table(X[:1]).decode()))[2]


def test_numbers_as_labels(read):
    assert np.array_equal(read(table(X, head=["1,2,3"]))[1], X)
    series = [f"{number},{value}" for number, value in enumerate(X[0])]
    assert np.array_equal(read("\n".join([",0", *series]))[1][1:], X[:1])
    assert "may number the columns" in read(table(X[:1], head=["0"]))[2]


@pytest.mark.parametrize(("channels", "empty"), [(3, ",,"), (1, '""')])
def test_row_of_empty_cells_is_not_skipped_in_silence(channels, empty, read):
    lines = table(X[:channels]).decode().splitlines()
    _, values, warnings = read("\n".join([*lines[:9], empty, *lines[9:]]), rate=1)
    assert np.array_equal(values, X[:channels])
    assert "rows of empty cells are skipped" in warnings
    assert "line 10" in warnings


def test_read_raw_says_how_to_give_a_rate(round_trip):
    with pytest.raises(eegzip.SettingsError, match="compress it with --rate"):
        eegzip.read_raw(round_trip(PLAIN.encode()).output, verbose="error")


def test_missing_samples_at_either_end(read):
    rows = PLAIN.splitlines()[1:]
    assert "rows of empty cells" in read("\n".join(["Fp1,Cz,Oz", ",,", *rows]))[2]
    indexed = (f"{number},{row}" for number, row in enumerate([*rows, *[",,"] * 45]))
    assert [s.label for s in read("\n".join(["n,Fp1,Cz,Oz", *indexed]))[0]] == ["n", *NAMES]


def test_start_is_that_of_the_first_row_even_if_its_samples_are_missing(round_trip):
    rows = [",,,connected", ",,", *PLAIN.splitlines()[1:]]
    lines = (f"2023-05-01 10:00:{second:02},{row}" for second, row in enumerate(rows))
    text = "\n".join(["time,Fp1,Cz,Oz,Elements", *lines])
    with eegzip.open(round_trip(text.encode()).output) as rec:
        assert (rec.start, rec.signals[0].samples) == (datetime(2023, 5, 1, 10, 0, 1), 51)


def test_short_table_that_may_run_lengthwise(read):
    assert "more columns than rows" in read(table(X.T), rate=1)[2]


def test_more_events_than_rows(read):
    blinks = "2023-05-01 10:00:00.500,,,,/muse/elements/blink\n" * 3
    rows = (f"2023-05-01 10:00:{n:02}.000,{a},{b},{c}\n{blinks}" for n, (a, b, c) in enumerate(X.T))
    assert np.array_equal(read("TimeStamp,Fp1,Cz,Oz,Elements\n" + "".join(rows))[1][1:], X)


def test_labels_with_colons_and_labels_that_do_not_fit(read):
    signals = read(table(X, head=["fs: 9, a: 1, b: 2, c: 3", "EEG:1,EEG:2,EEG:3 (uV)"]))[0]
    assert [(s.label, s.unit) for s in signals][1:] == [("EEG:2", ""), ("EEG:3 (uV)", "µV")]
    assert "does not fit its columns" in read(table(X, separator=" ", head=["Ch 1 Ch 2 Ch 3"]))[2]


def test_tables_of_other_programs(read):
    def labels(text):
        return [signal.label for signal in read(text)[0]]

    rows = PLAIN.splitlines()[1:]
    by_r = (f'"{number}" {row.replace(",", " ")}' for number, row in enumerate(rows))
    assert labels("\n".join(['"Fp1" "Cz" "Oz"', *by_r])) == ["index", *NAMES]
    by_openvibe = (f"{number / 128},{row},," for number, row in enumerate(rows))
    assert (
        labels("\n".join(["Time:128Hz,Fp1,Cz,Oz,Event Id,Event Date", *by_openvibe]))[1:] == NAMES
    )
    wordy = (f"{'a long condition ' * 9},{row}" for row in rows)
    assert labels("\n".join(["condition,Fp1,Cz,Oz", *wordy])) == NAMES
    by_pandas = table(np.vstack([np.arange(1200), COUNTS]).T, str)
    assert np.array_equal(read(by_pandas)[1], COUNTS)


def test_decimal_commas_before_a_stretch_of_zeros(read):
    text = european(PLAIN) + "0;0;0\n" * 45
    assert np.array_equal(read(text)[1][:, :50], X)


def test_row_that_begins_as_edf_does(read):
    values = np.hstack([np.zeros((3, 1)), X])
    assert np.array_equal(read(table(values, "{:11.2f}".format, ""))[1], values)


@pytest.mark.parametrize("separator", ["\t", " ", ","])
def test_lines_that_are_channels(separator, read, small_pages):
    values = np.vstack([np.arange(1200) / 250, COUNTS * 0.5])
    values[2, 500:800:7] = NAN
    lines = table(values.T, "{:.3f}".format, separator).decode().splitlines()
    named = (name + separator + line for name, line in zip(["Time", *NAMES], lines, strict=True))
    signals, found, _ = read("\n".join(named))
    assert [(s.label, s.rate) for s in signals] == [(name, 250) for name in ["Time", *NAMES]]
    assert np.array_equal(found, values, equal_nan=True)


@pytest.mark.parametrize(
    "text",
    [
        "We recorded 12 subjects in 2 sessions.\nEach had 64 channels at 250 Hz.\n",
        "participant_id\tage\tsex\nsub-01\t25\tfemale\nsub-02\t31\tmale\nsub-03\t28\tmale\n",
        "[\n" + "1.5,\n" * 50 + "2\n]\n",
        "time,Fp1,Cz,Oz,a header alone\n",
        synth_formats.brainvision(COUNTS)["rec.vmrk"].decode() + "Mk3=S,1,51,25,0\n" * 50,
    ],
    ids=["prose", "participants", "JSON", "header", "markers"],
)
def test_other_text_is_refused_by_name(text, cli):
    Path("a.txt").write_text(text)
    assert "text, but not a table of numbers" in cli("compress", "a.txt", code=3).stderr


PIECES = [*' "é\0#,;\n', "\r\n", "0", "-0", "12.50", "-3.25", "1e-7", ".5", "+4", "1e999"]
PIECES += ["9:59:59.9", "nan", "9" * 25]


@settings(max_examples=25)
@given(st.lists(st.sampled_from(PIECES), max_size=60), st.integers(300, 900))
def test_whatever_stands_in_a_table_comes_back(tmp_path_factory, pieces, place):
    path, rows = tmp_path_factory.mktemp("a") / "a.csv", table(X) * 2
    path.write_bytes(content := rows[:place] + "".join(pieces).encode() + rows[place:])
    archive = eegzip.compress_file(path, verify=False).output
    assert eegzip.decompress_file(archive, path.with_name("b")).output.read_bytes() == content


def test_pages_of_a_long_table_in_gzip_and_on_the_disk(read, small_pages, tmp_path):
    values = (COUNTS * np.geomspace(1, 1e8, 1200)).round(2)  # which outgrow the first page's type
    assert np.array_equal(read(gzip.compress(table(values)), rate=9)[1], values)
    with eegzip.open(tmp_path / "a.csv") as rec:
        assert np.array_equal(rec.read_samples([2, 0], 333, 999), values[[2, 0], 333:999])


@pytest.mark.parametrize("point", ".,")
@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
def test_brainvision_as_text(orientation, point, here, small_pages):
    values = (COUNTS * 0.37).round(2)
    header = synth_formats.write(synth_text.brainvision(values, orientation, point), here / "in")
    result = eegzip.compress_file(header)
    assert (result.warnings, edit_bytes(result.output) < 300) == ((), True)
    raw = eegzip.read_raw(result.output, verbose="error")
    assert (raw.ch_names, raw.info["sfreq"]) == (["S 0", "S 1", "S 2"], 250)
    assert list(raw.annotations.description) == ["Stimulus/S  1"]
    np.testing.assert_allclose(raw.get_data(), values * 0.5e-6)
    if orientation == "MULTIPLEXED":  # MNE reads no other
        expected = mne.io.read_raw_brainvision(header, verbose="error").get_data()
        np.testing.assert_allclose(raw.get_data(), expected)


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
def test_segmented_brainvision_as_text(orientation, here):
    files = synth_text.brainvision(COUNTS * 0.25, orientation)
    segments = b"SegmentationType=FIXTIME\nSegmentDataPoints=200\nDataFormat"
    files["rec.vhdr"] = files["rec.vhdr"].replace(b"DataFormat", segments)
    archive = eegzip.compress_file(synth_formats.write(files, here / "in")).output
    found = eegzip.read_epochs(archive, verbose="error").get_data()
    np.testing.assert_allclose(np.hstack(found), COUNTS * 0.125e-6)


def test_brainvision_text_that_its_header_does_not_fit_is_stored(here):
    files = synth_text.brainvision(X, "VECTORIZED")
    for data, cause in [(b"", "no rows"), (files["rec.eeg"] * 2, "6 channels")]:
        header = synth_formats.write(files | {"rec.eeg": data}, here / cause)
        assert cause in eegzip.compress_file(header).warnings[0]


def test_loss_leaves_text_exact(round_trip):
    assert "all stay exact" in round_trip(PLAIN.encode(), max_error=5, rate=1).warnings[0]


def test_salvage_keeps_the_rows_around_a_hole(here, small_pages):
    Path("a.csv").write_bytes(content := table(COUNTS * 1.25))
    parts = archives.split(eegzip.compress_file("a.csv", block_samples=200).output.read_bytes())
    del parts[[n for n, (tag, *_) in enumerate(parts) if tag == b"F"][3]]
    Path("b.EEGzip").write_bytes(archives.join(parts))
    (lost,) = salvage(Path("b.EEGzip"), Path("b.csv"), Job()).losses.times
    assert (lost.start, lost.end, Path("b.csv").stat().st_size) == (400, 600, len(content))
    expected = np.where(np.arange(1200) // 200 == 2, 0, COUNTS * 1.25)
    assert np.array_equal(np.loadtxt("b.csv", delimiter=",").T, expected)


def test_folder_job_takes_tables_only_when_asked(cli):
    synth_formats.write(synth_text.brainvision(X, "MULTIPLEXED"), Path("data"))
    Path("data/a.csv").write_text(PLAIN)
    assert "--include text" in cli("compress", "-r", "data", "--rm").output
    assert sorted(path.name for path in Path("data").iterdir()) == ["a.csv", "rec.EEGzip"]
    cli("compress", "-r", "data", "--rm", "--include", "text")
    assert sorted(path.name for path in Path("data").iterdir()) == ["a.EEGzip", "rec.EEGzip"]


def test_real_files(shared, round_trip):
    for name, options in {
        "EEG_Eye_State.csv": {"skiprows": 1},
        "OpenBCI-RAW-EyesOpen.txt": {"skiprows": 6, "usecols": range(12)},
    }.items():
        path = shared / "corpus/text" / name
        archive = round_trip(path.read_bytes()).output
        assert archive.stat().st_size < len(lzma.compress(path.read_bytes())) / 2
        expected = np.loadtxt(path, delimiter=",", **options).T
        with eegzip.open(archive) as rec:
            assert np.array_equal(rec.read(range(len(expected))), expected)
