"""The figures and the table of the paper's section VII."""

from bbu_controller.experiments.paper.figures import FIGURES

__all__ = ["FIGURES"]
