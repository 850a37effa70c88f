"""Makes sure that what is to be archived unpacked would come back as its very bytes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from eegzip.formats.description import Description
from eegzip.layout.arrangement import arrange, take_apart
from eegzip.layout.files import Files
from eegzip.pipeline.totals import Progress
from eegzip.rewriting.deflated.inflated import InflatedFiles
from eegzip.rewriting.deflated.recipes import with_recipes
from eegzip.rewriting.tiles.checking import checked
from eegzip.settings.config import Settings


def keep_reproducible(
    found: Description, files: Files, settings: Settings, progress: Progress
) -> Description:
    """Any other part stays as it is. The result then has no signals, as their numbers change."""
    members, failed, view = list(found.layout.members), 0, found.view
    for number, member in enumerate(members):
        if member.tilings:
            read = partial((view or files).read, member.name)
            file, matrices = take_apart(member)
            kept = [checked(matrix, read, settings.workers, progress) for matrix in matrices]
            members[number] = arrange(file, [matrix for matrix in kept if matrix])[0]
            failed += kept.count(None)
    warnings = found.warnings
    if (count := len(members[0].deflated)) and settings.is_lossy:
        # Changed samples would not deflate to their old size.
        members[0] = replace(members[0], deflated=())
        warnings += ("its compressed variables will be restored uncompressed",)
    elif count:
        members[0] = with_recipes(members[0], files)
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
