"""Every public name has a docstring, and the examples in them run."""

import doctest
import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np

import eegzip

ROOT = Path(__file__).parents[2]


def public_objects():
    for name in eegzip.__all__:
        found = getattr(eegzip, name)
        yield name, found
        for key, member in vars(found).items():
            if key[0] != "_" and (inspect.isfunction(member) or isinstance(member, property)):
                yield f"{name}.{key}", member


def test_every_public_name_has_a_docstring():
    assert [name for name, found in public_objects() if "." not in (found.__doc__ or "")] == []


def test_examples_in_public_docstrings_run(cli):
    subprocess.run([sys.executable, ROOT / "scripts/make_example.py", "rec.edf"], check=True)
    cli("compress", "rec.edf")
    parser, runner = doctest.DocTestParser(), doctest.DocTestRunner()
    for name, found in public_objects():
        runner.run(parser.get_doctest(found.__doc__, {"eegzip": eegzip, "np": np}, name, None, 0))
    assert runner.tries > 10
    assert runner.failures == 0
