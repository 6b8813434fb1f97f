"""Our messages as an R user would write them. Names are in quotes, and are left alone."""

import re

_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_PHRASES = {
    "True": "TRUE",
    "False": "FALSE",
    "None of": "None of",
    "None": "NULL",
    "NaN": "NA",
    "nan": "NA",
    "DataFrame": "data frame",
    "a Series or a dict": "a named vector or list",
    "a dict": "a named list",
    "a categorical": "a factor",
    "an array": "an unnamed vector",
    "a mask of dtype bool": "a logical matrix",
    "boolean mask": "logical matrix",
    "To choose one from the data, use covsel.select": "For a network with no alpha, use network()",
    "cov.T": "t(cov)",
    "the index": "the row names",
    "pandas.to_numeric": "as.numeric",
}
_WORDS = "|".join(map(re.escape, _PHRASES))
_PARTS = re.compile(
    rf"{_QUOTED}|(?<!\w)(?P<phrase>{_WORDS})(?!\w)"
    r"|\b(?P<keyword>[a-z_]+)=(?!=)(?P<value>(?=[^\s,.]))?"
)


def in_r_words(message: str) -> str:
    def reworded(found: re.Match[str]) -> str:
        if found["keyword"]:
            return found["keyword"] + " = " * (found["value"] is not None)
        return _PHRASES[found["phrase"]] if found["phrase"] else found[0]

    return _PARTS.sub(reworded, message)
