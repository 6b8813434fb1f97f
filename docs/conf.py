"""How `make docs` turns these pages and the docstrings into a site."""

project = html_title = "covsel"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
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
numpydoc_show_class_members = False
numpydoc_attributes_as_param_list = True

# Every public name needs a summary, each parameter with a description, and a described result.
numpydoc_validation_checks = {
    *("GL06", "GL07", "GL08", "SS01", "SS02", "SS03", "SS05", "SS06"),
    *("PR01", "PR02", "PR07", "PR10", "RT01", "RT03"),
}
# Users do not construct results, so those describe their attributes in place of parameters.
numpydoc_validation_overrides = {"PR01": [r"(?s)\A(?!.*Parameters\n).*Attributes\n"]}
