"""The Sphinx configuration of the manual's site, which `make docs` builds.

The source folder is the repository's root, so a relative link means the same on the site as on a
code host, and the README is the front page.
"""

import sys
from importlib.metadata import version as installed_version
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project = "bbu-controller"
release = installed_version(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
extensions += ["pages", "interfaces", "docstrings"]  # These are in this folder.

root_doc = "README"
include_patterns = ["README.md", "docs/**", "app/bbu_controller/cases/README.md"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 4
napoleon_attr_annotations = False  # The signature has the types.

# In a docstring, a name in backticks is set as code, and is a link if the reference has it.
default_role = "py:obj"
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
python_use_unqualified_type_names = True
maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_use_index = html_domain_indices = False
