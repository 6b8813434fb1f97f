"""How `make docs` turns these pages and the docstrings into a site."""

project = html_title = "covsel"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
smartquotes = False  # a quoted word in a docstring is a value to type

myst_heading_anchors = 3  # so that a link to a heading reads the same here and on GitHub
default_role = "code"
autodoc_default_options = {
    "members": True,
    "exclude-members": "get_metadata_routing, set_fit_request, set_score_request",  # scikit-learn's
}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, in the reader's terms
napoleon_use_ivar = True
napoleon_use_param = False
