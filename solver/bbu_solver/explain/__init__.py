"""The reason for each rejection, as a code and as a sentence with numbers."""

from bbu_solver.explain.rejections import Explainer, Obstacle

__all__ = ["Explainer", "Obstacle"]
