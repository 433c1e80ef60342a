"""The site that `make docs` builds."""

from mvhp.version import VERSION

project, release, html_title = "mvhp", VERSION, "mvhp"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 3
autodoc_default_options = {"members": True}
autodoc_typehints = "none"
