"""Column titles that announce names."""

import re
from typing import Any

_SUBJECTS = "sample|patient|subject|participant|respondent|case|cell|row|obs|gene|probe|entrez"
_NAMES = re.compile(
    rf"({_SUBJECTS})[ _.-]?(id|names?|no|number|symbol)?|p?id|id_ref|name|barcode|index|level_0",
    re.IGNORECASE,
)
_IDENTIFIER = re.compile(r"(?i:.*[ _.-]id|id[ _.-].*|u?subjid|seqn|[efi]id|mrn)|.*[a-z](ID|Id)")
_UNTITLED = re.compile(r"|Unnamed: \d+(\.\d+)?|\.\.\.\d+|__index_level_\d+__")


def is_untitled(title: Any) -> bool:
    return bool(_UNTITLED.fullmatch(str(title)))


def names_rows(title: Any) -> bool:
    """Such as "sample" or "Gene ID"."""
    return bool(_NAMES.fullmatch(str(title)))


def is_label_title(title: Any) -> bool:
    """Also any other identifier, and no title at all."""
    return names_rows(title) or is_untitled(title) or bool(_IDENTIFIER.fullmatch(str(title)))
