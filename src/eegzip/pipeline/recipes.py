"""Remembers how each float signal was made, so that not every block has to search for that."""

from __future__ import annotations

from eegzip.layout import samples
from eegzip.layout.blocks import Shape
from eegzip.layout.groups import find_groups
from eegzip.payload.exact import NO_RECIPES, Recipes

_BLOCKS_BETWEEN_LOOKS = 64


class RecipeBook:
    """The recipes of the float signals.

    It sees the blocks in order, before any worker thread does, so the number of threads does not
    change the archive.
    """

    def __init__(self) -> None:
        self._recipes: Recipes = NO_RECIPES
        self._blocks = 0

    def for_block(self, data: bytes, shape: Shape) -> Recipes:
        self._blocks += 1
        if not any(field.type.kind == "f" for field in shape.fields):
            return NO_RECIPES
        from eegzip.payload import floats

        is_due = self._blocks % _BLOCKS_BETWEEN_LOOKS == 0
        for group in find_groups(shape):
            is_new = any(number not in self._recipes for number in group.signals)
            if group.type.kind == "f" and (is_new or is_due):
                signals = samples.read_group(samples.as_records(data, shape), group)
                earlier = [self._recipes.get(number) for number in group.signals]
                found = floats.find_recipes(signals, earlier)
                # A new mapping, because threads are still reading the last.
                self._recipes = {**self._recipes, **dict(zip(group.signals, found, strict=True))}
        return self._recipes
