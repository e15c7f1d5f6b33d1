"""Scenarios from seeded presets and from users' own files."""

from bbu_controller.scenarios.building import generate
from bbu_controller.scenarios.recipe import PRESETS, Recipe

__all__ = ["PRESETS", "Recipe", "generate"]
