"""Whether a list of names is that of variables or of samples."""

import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from covsel._metadata.taxa import is_lineage
from covsel._support.messages import listing

# Evidence is positive for variables and negative for samples. One axis must lead by `CLEAR`.
SURE, CLEAR, SLIGHT = 3, 2, 1
_MOST_NAMES = 400

_VARIABLES = re.compile(
    r"ENS[A-Z]*[GTPE]\d{6,}.*|[NX][MRP]_\d{5,}.*|(FBgn|WBGene|LOC|HGNC:|TRINITY_)\w{5,}"  # genes
    r"|AT[1-5CM]G\d{5}.*|Y[A-P][LR]\d{3}[WC].*|[A-Za-z]\w*\d[gG]\d{5,}.*|[^|]+\|\d+"
    r"|.*\d_([a-z]_)?[as]t|AFFX.*|ILMN_\d+|A_\d\d_P\d+|(cg|rs)\d{5,}|TC\d{5,}\..*"  # probes
    r"|([a-z]{3}-)?(mi[Rr]|let)-\d.*|chr\w{1,2}[:_-]\d{3,}.*"
    r"|(sp|tr)\|.*|UniRef\d+_.*|\w+_(HUMAN|MOUSE|RAT|YEAST)|HMDB\d{5,}|M\d+T\d+.*"  # proteins
    r"|\w+(aceae|bacter|coccus)\b.*"
    r"|(?i:gene|probe|transcript|protein|peptide|metabolite|feature|variable|var|item|z?otu|asv"
    r"|taxon|species)[ _.-]?\d+"
)
_SAMPLES = re.compile(
    r"(GSM|[SED]R[RSX]|SAM[NED]A?)\d{4,}.*|(TCGA|GTEX|TARGET)[-._].+|.*[ACGT]{12,16}-\d+"
    r"|.*\.(bam|(?i:cel|raw|mzml|fastq|fq))(\.gz)?|\d{4}-\d\d-\d\d.*"
    r"|(?i:sample|patient|subject|participant|donor|mouse|animal|cell)[ _.-]?[A-Z]?\d.*"
)
# Patients are numbered like some of UniProt's accessions, so those count only if they are varied.
_ACCESSION = re.compile(r"([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d([A-Z][A-Z\d]{2}\d){1,2})([-;].*)?")
_LIKE_VARIABLES = re.compile(r"[gGqQ]_?\d+|b\d{4}|[0-9a-f]{32}|[ACGT]{40,}")
_LIKE_SAMPLES = re.compile(
    r"(?i:[sp]|id|wt|ko|ctrl|control|case|treated|tumou?r|normal)[ _.-]?\d+|(?i:.*rep\w*\d)"
)
_SYMBOL = re.compile(r"[A-Z][A-Za-z]+\d*[A-Za-z]*\d*")


@cache
def _human_genes() -> frozenset[str]:
    with (files("covsel.data") / "gse3143.npz").open("rb") as file, np.load(file) as stored:
        return frozenset(stored["genes"].tolist())


def counts_rows(names: Iterable[Any]) -> bool:
    """Return whether they are 0, 1, 2 and so on, or the same from 1."""
    spelled = list(map(str, names))
    return any(spelled == list(map(str, range(k, k + len(spelled)))) for k in (0, 1))


def evidence(names: pd.Index | list[Any]) -> int:
    """Return how much the names look like variables' (positive) or like samples' (negative)."""
    if len(names) == 0 or counts_rows(names):
        return -CLEAR
    some = [str(name) for name in names[:: -(-len(names) // _MOST_NAMES)]]

    def most(pattern: re.Pattern[str]) -> bool:
        return 2 * sum(bool(pattern.fullmatch(name)) for name in some) > len(some)

    stems = {re.sub(r"\d+", "", name) for name in some}
    if most(_SAMPLES):
        return -SURE
    are_taxa = 2 * sum(map(is_lineage, some)) > len(some)
    if are_taxa or most(_VARIABLES) or (most(_ACCESSION) and len(stems) > 2):
        return SURE
    if 4 * len(stems) > len(some) >= 5:
        if sum(name.upper() in _human_genes() for name in some) >= max(len(some) / 10, 3):
            return SURE
        if most(_SYMBOL) and sum(name.isupper() for name in some) > len(some) / 2:
            return SLIGHT
    if len(stems) == 1 and not some[0].isdecimal():
        numbers = [int(digits) for name in names for digits in re.findall(r"\d+", str(name))[-1:]]
        if not most(_LIKE_VARIABLES) and max(numbers, default=0) <= 3 * len(names):
            return -SLIGHT  # someone has numbered them
    if most(_LIKE_VARIABLES) or most(_ACCESSION):
        return SLIGHT
    return -SLIGHT if most(_LIKE_SAMPLES) else 0


def examples(rows: pd.Index | list[Any], columns: pd.Index | list[Any]) -> str:
    return f"rows such as {listing(rows[:2])}, and columns such as {listing(columns[:2])}"
