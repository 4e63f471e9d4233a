import sys
from pathlib import Path

import sgpcl

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "sgpcl"
release = sgpcl.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "mathml", "snippets"]
html_math_renderer = "mathml"
html_theme = "furo"
html_title = "sgpcl"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["output.css"]
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
