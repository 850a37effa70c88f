"""Checks that compressed parts of a file can be recompressed to exactly the same bytes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from eegzip import rewriting
from eegzip.errors import SettingsError
from eegzip.formats.description import Description
from eegzip.layout.arrangement import arrange, take_apart
from eegzip.layout.files import Files
from eegzip.layout.model import Deflated
from eegzip.pipeline.totals import Progress
from eegzip.rewriting.deflated.inflated import InflatedFiles
from eegzip.rewriting.deflated.recipes import gzip_recipe, with_recipes
from eegzip.rewriting.gzip import refusal
from eegzip.rewriting.tiles.checking import checked
from eegzip.settings.config import Settings


def keep_reproducible(
    found: Description, files: Files, settings: Settings, progress: Progress, spot_checks: bool
) -> Description:
    """Return the description with only those parts unpacked that can be rebuilt exactly.

    If any part cannot, the result has no signals, because their numbers would change. A spot check
    deflates only a sample of the streams, and leaves the proof to the verification.
    """
    members, failed, view = list(found.layout.members), 0, found.view
    if members[0].gzip:
        members[0] = replace(
            members[0], gzip=_gzip_recipe(members[0].gzip, files, settings, spot_checks)
        )
        files = rewriting.unwrapped(files, found.layout)
    for number, member in enumerate(members):
        if member.tilings:
            read = partial((view or files).read, member.name)
            file, matrices = take_apart(member)
            kept = [
                checked(matrix, read, settings.workers, progress, spot_checks)
                for matrix in matrices
            ]
            members[number] = arrange(file, [matrix for matrix in kept if matrix])[0]
            failed += kept.count(None)
    warnings = found.warnings
    if (count := len(members[0].deflated)) and settings.is_lossy:
        # Changed samples would not deflate to their old size.
        members[0] = replace(members[0], deflated=())
        warnings += ("its compressed variables will be restored uncompressed",)
    elif count:
        members[0] = with_recipes(members[0], files, spot_checks)
        failed += count - len(members[0].deflated)
        view = InflatedFiles(files, members[0].deflated)
    layout = replace(found.layout, members=tuple(members))
    if not failed:
        return replace(found, layout=layout, warnings=warnings, view=view)
    warning = (
        f"{failed} compressed variable(s) cannot be recompressed to the same bytes, so they "
        "are stored with the general-purpose compressor"
    )
    return Description(layout, warnings=(*warnings, warning), view=view)


def _gzip_recipe(
    wrapper: Deflated, files: Files, settings: Settings, spot_checks: bool
) -> Deflated:
    if settings.is_lossy:
        raise SettingsError("changed samples would not fit its gzip wrapper; unpack it first")
    if not (recipe := gzip_recipe(wrapper, files, spot_checks)):
        raise refusal("that eegzip cannot recompress to the same bytes")
    return recipe
