"""Sphinx's settings."""

from typing import Any

import matchsens

project, release = "matchsens", matchsens.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "manual.mathml",
]
exclude_patterns = ["downloads"]
smartquotes_action = "D"  # dashes only, so that quoted options can be copied

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # execution.py has run them
nb_merge_streams = True

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_param = False  # keeps "trim, inner" as one entry

html_theme = "furo"
html_title = f"matchsens {release}"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = False
copybutton_exclude = ".linenos, .gp, .go"


def _without_catch_all(*details: Any) -> tuple[str | None, str | None]:
    """``**unknown`` only serves to name a misspelt option in an error."""
    signature, returns = details[-2:]
    return signature and signature.replace(", **unknown", ""), returns


def setup(app: Any) -> None:
    app.connect("autodoc-process-signature", _without_catch_all)
