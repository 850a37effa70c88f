"""The man page holds all of the help, and is valid roff."""

import os
import shutil
import subprocess

import pytest

from eegzip.cli import main


def squeezed(text):
    return "".join(text.split())


def test_man_page_shows_every_command_and_option_without_warnings(cli):
    if not (shutil.which("mandb") and shutil.which("groff")):
        pytest.skip("needs man-db and groff")
    shown = subprocess.run(
        ["man", "--warnings=w", "-l", "-"],
        input=cli("man-page").stdout,
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"LC_ALL": "C.UTF-8", "MANWIDTH": "80"},
    )
    assert (shown.returncode, shown.stderr) == (0, "")
    names = main.list_commands(None)
    sections = shown.stdout.split("\nEEGZIP ")[1:]
    for name, section in zip(names, map(squeezed, sections), strict=True):
        command = main.get_command(None, name)
        options = [option for option in command.params if option.param_type_name == "option"]
        texts = [command.help, *(text for o in options for text in (*o.opts, o.help or ""))]
        assert section.startswith(name.upper())
        assert [text for text in texts if squeezed(text) not in section] == []
    assert "eegzip decompress -c rec.EEGzip | sha256sum" in shown.stdout
