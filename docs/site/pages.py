"""A Sphinx extension that makes a site of pages which are written for a code host."""

import re
import shutil
from pathlib import Path

from docutils import nodes
from sphinx import addnodes

_TABLE_ROW = re.compile(r"^\| ([^|]+) \| (\[.*) \|$", re.MULTILINE)
_LINK = re.compile(r"\[([^]]+)\]\(([^)#]+)\)")


def add_navigation(app, name, source):
    """Make the sidebar from the README's table of pages. A page that is not there is a warning."""
    if name == app.config.root_doc:
        for caption, links in _TABLE_ROW.findall(source[0].partition("\n## Docs\n")[2]):
            entries = [f"{title} <{path}>".replace("`", "") for title, path in _LINK.findall(links)]
            source[0] += _toctree(":hidden:", f":caption: {caption}", *entries)
    elif name == "docs/reference":
        source[0] += "\n## Contents\n" + _toctree(":glob:", ":maxdepth: 1", "site/reference/*")
    elif not name.startswith("docs/"):
        source[0] = "---\norphan: true\n---\n" + source[0]


def _toctree(*lines):
    return "\n".join(["", "```{toctree}", *lines, "```", ""])


def unlink_folders(app, doctree):
    """Show a link to a folder of the repository as its text, since a site has no listings.

    A link to a file becomes a download, and a link to nothing stays a warning.
    """
    here = Path(app.env.doc2path(app.env.docname)).parent
    for link in list(doctree.findall(addnodes.pending_xref)):
        if link["reftype"] == "myst" and (here / link["reftarget"]).is_dir():
            link.replace_self(nodes.inline("", "", *link.children))


def write_index(app, error):
    """Copy the front page to the name that a web server looks for."""
    if error is None:
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("doctree-read", unlink_folders)
    app.connect("build-finished", write_index)
