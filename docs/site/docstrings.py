"""A Sphinx extension that shows the project's docstrings and array types as they are written."""

import re

from numpy.typing import ArrayLike
from sphinx.domains.python import PyAttribute, PyProperty
from sphinx.util.typing import stringify_annotation

from bbu_solver.support.arrays import Bools, Floats, Ints

_SHORT_NAMES = {
    stringify_annotation(alias, "smart"): name
    for alias, name in (
        (ArrayLike, "ArrayLike"),
        (Bools, "NDArray[bool]"),
        (Floats, "NDArray[float64]"),
        (Ints, "NDArray[int64]"),
    )
}
_INDENTED_BLOCK = re.compile(r"^(\S.*\n\n)(?= {4})", re.MULTILINE)
_BEFORE_NAPOLEON = 400


def _shortened(annotation):
    """Return an annotation with NumPy's aliases by name, since autodoc spells them out."""
    for spelled_out, name in _SHORT_NAMES.items():
        annotation = annotation and annotation.replace(spelled_out, name)
    return annotation


def shorten_signature(app, kind, name, thing, options, signature, returns):
    """Shorten a signature. A dataclass's `<factory>` is no Python, and would leave it unparsed."""
    if not signature:
        return None
    return _shortened(signature).replace("<factory>", "..."), _shortened(returns)


def _with_short_type(directive):
    class Shortened(directive):
        def run(self):
            self.options["type"] = _shortened(self.options.get("type"))
            return super().run()

    return Shortened


def keep_plain_text(app, kind, name, thing, options, lines):
    """Set an indented equation verbatim, and keep Napoleon from reading `text: more` as a type."""
    lines[:] = _INDENTED_BLOCK.sub(r"\1::\n\n", "\n".join(lines)).split("\n")
    if kind in ("attribute", "data", "property") and ":" in lines[0]:
        lines[:0] = ["..", ""]  # Napoleon looks only at the first line, and this is a comment.


def setup(app):
    app.connect("autodoc-process-docstring", keep_plain_text, priority=_BEFORE_NAPOLEON)
    app.connect("autodoc-process-signature", shorten_signature)
    for name, directive in (("attribute", PyAttribute), ("property", PyProperty)):
        app.add_directive_to_domain("py", name, _with_short_type(directive), override=True)
