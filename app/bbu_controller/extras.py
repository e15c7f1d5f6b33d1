"""Optional dependencies."""

import importlib
import sys
from types import ModuleType

from bbu_controller.errors import MissingExtraError


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import a module of an extra, or say how to install it. `purpose` starts that sentence."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{purpose} needs the {extra} extra. In the checkout, run: "
            f"{sys.executable} -m pip install -e '.[{extra}]'"
        ) from error
