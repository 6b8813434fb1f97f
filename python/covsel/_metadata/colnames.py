"""Column names, such as "sample_id", which show that a column holds names and not data."""

import re
from typing import Any

_SUBJECTS = "sample|patient|subject|participant|respondent|case|cell|row|obs|gene|probe|entrez"
_NAMES = re.compile(
    rf"({_SUBJECTS})[ _.-]?(id|names?|no|number|symbol)?|p?id|id_ref|name|barcode|index|level_0",
    re.IGNORECASE,
)
_IDENTIFIER = re.compile(r"(?i:.*[ _.-]id|id[ _.-].*|u?subjid|seqn|[efi]id|mrn)|.*[a-z](ID|Id)")
_UNNAMED = re.compile(r"|Unnamed: \d+(\.\d+)?|\.\.\.\d+|__index_level_\d+__")
SAMPLES = (
    r"(sample|patient|subject|participant|respondent|donor|animal|mouse|cell|record|case)"
    r"[ _.-]?(id|name|no|number)?|u?subjid|barcode|date"
)
_VARIABLES = (
    r"(genes?|probe(set)?|transcript|protein|ensembl|ensembl_gene|hgnc|entrez|metabolite|compound)"
    r"([ _.-]?(id|names?|symbol))?|symbol|id_ref|otu|asv|taxon"
)


def is_unnamed(colname: Any) -> bool:
    return bool(_UNNAMED.fullmatch(str(colname)))


def names_rows(colname: Any) -> bool:
    """Return whether it is a name such as "sample" or "Gene ID"."""
    return bool(_NAMES.fullmatch(str(colname)))


def is_identifier(colname: Any) -> bool:
    """Return whether it is a name such as "sample" or "plate_id"."""
    return names_rows(colname) or bool(_IDENTIFIER.fullmatch(str(colname)))


def is_label_colname(colname: Any) -> bool:
    return is_identifier(colname) or is_unnamed(colname)


def names_samples(colname: Any) -> bool:
    return bool(re.fullmatch(SAMPLES, str(colname), re.IGNORECASE))


def names_variables(colname: Any) -> bool:
    return bool(re.fullmatch(_VARIABLES, str(colname), re.IGNORECASE))
