"""The tables that well-known programs and portals write."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from covsel._files.cells import as_name
from covsel._files.contents import Contents
from covsel._metadata.colnames import SAMPLES
from covsel._support.messages import Notes
from covsel._support.wording import counted


@dataclass(frozen=True)
class Long:
    """The columns of a table with a row for each measurement, the best first."""

    samples: tuple[str, ...]
    variables: tuple[str, ...]
    values: tuple[str, ...]
    repeats_agree: bool = False  # a value stands in several rows, as a protein's for its peptides
    sorted: bool = False  # by name, and not in the file's order
    outcome: str | None = None  # a column that makes it a sheet of survival times


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Each pattern matches a whole column name or cell, in any case."""

    name: str
    has: tuple[str, ...] = ()  # column names that must all be there, for it to be this one
    described_by: str | None = None  # the name of a row that must stand with its header
    most: str | None = None  # what most of its column names must be like
    variables_in_rows: bool | None
    names: tuple[str, ...] = ()  # the columns that name its rows, the best first
    annotations: str | None = None
    data: str | None = None  # if given, every other column is an annotation
    # Likewise if it has several columns for each sample, the best first. The group is its name.
    layers: dict[str, str] = field(default_factory=dict)
    missing_codes: tuple[str, ...] = ()
    flags: tuple[tuple[str, str, str], ...] = ()  # rows to omit: a column, its cell, and why
    q_values: tuple[tuple[str, float], ...] = ()  # likewise: a column, and the most that passes
    omitted: tuple[str, str] | None = None  # the same by the rows' names
    long: Long | None = None
    refusal: str | None = None

    def annotates(self, colname: Any) -> bool:
        return matches(self.annotations, colname) or (
            self.data is not None and not matches(self.data, colname)
        )

    def layers_among(self, colnames: list[Any]) -> dict[str, dict[int, str]]:
        """Return each layer that is present, with the position and the sample of each of its
        columns.
        """
        found = {
            layer: {
                k: next(filter(None, own.groups()))
                for k, colname in enumerate(colnames)
                if (own := re.fullmatch(pattern, str(colname))) and not self.annotates(colname)
            }
            for layer, pattern in self.layers.items()
        }
        return {layer: columns for layer, columns in found.items() if columns}

    def flagged(self, contents: Contents, notes: Notes) -> np.ndarray:
        """Return why each row is to be omitted, or nothing."""
        reasons = np.full(len(contents.numbers), "", dtype=object)
        for pattern, mark, reason in self.flags:
            for k in (
                k for k, colname in enumerate(contents.colnames) if matches(pattern, colname)
            ):
                cells = pd.Series(contents.column(k))
                marked = [cell for cell in cells.unique() if matches(mark, as_name(cell))]
                reasons[cells.isin(marked)] = reason
        for pattern, most in self.q_values:
            for k in (k for k, name in enumerate(contents.colnames) if matches(pattern, name)):
                q_values = pd.to_numeric(pd.Series(contents.column(k)), errors="coerce")
                if (failing := (q_values > most).to_numpy() & (reasons == "")).any():
                    reasons[failing] = f"its {contents.colnames[k]} is above {most}"
                    notes.add(
                        f"Left out {counted(failing.sum(), 'row')} whose {contents.colnames[k]} is "
                        f"above {most}, as their proteins may be wrongly identified."
                    )
        return reasons


_NEAR_AN_END = 80
_ALIGNER_TOTALS = (  # STAR's and HTSeq's
    r"N_(unmapped|multimapping|noFeature|ambiguous)|__[a-z_]+",
    "it counts the reads that belong to no gene",
)
_NO_PROTEIN = "it is a decoy or a contaminant"
_DECOYS = (r"(REV_|CON__|contam_|Cont_|cRAP).*", _NO_PROTEIN)
_OLINK_CONTROLS = (
    r"(?i:control.sample|sample.control|neg.*(ctrl|control)|(plate.ctrl|ipc)\b).*|PLATE_CTRL.*",
    "it is a control",
)
_PRICES = ("Adj Close", "Close", "Open", "High", "Low", "Volume")

# A long table that no program is known for, and what tells one subject's samples apart in any.
ANY_LONG = Long(
    (SAMPLES, "id|run|time(stamp)?"),
    (
        r"variable|(gene|protein|feature|assay|analyte|metabolite|compound|(bio)?marker|cytokine"
        r"|probe|transcript|peptide|lipid|taxon|otu|asv|item|question|parameter|ticker)"
        r"[ _.-]?(id|name|symbol)?|symbol",
        "(test|measure)[ _.-]?(id|name)?",  # these may also be the occasions of a wide table
    ),
    (
        r"value|(log2?)?[ _.]?(counts?|expression|abundance|intensit(y|ies)|concentration|conc|tpm"
        r"|fpkm)|result|level|measurement|resp(onse)?|answer|rating|score|price|return"
        r"|(adj[ _.]?)?close",
    ),
)
LINEAGE = "taxonomy|taxon|(Consensus ?)?Lineage"  # the column that has each variable's
OCCASIONS = r"a?visit(num)?|time[ _.-]?(point)?|day|week|month|session|wave|occasion|rep(licate)?"

# Numbers that describe a gene or a feature, in any table that has them in rows.
FEATURE_ANNOTATIONS = (
    r".*entrez.*|(gene|locus|ncbi|hgnc|tax(on(omy)?)?|protein|transcript|probe|row)[ _.-]?id"
    r"|((gene|transcript|exon|effective|eff|sequence|feature)[ _.-]?)?(length|width|size)"
    r"|((gene|tx|chrom|chr)[ _.-]?)?(start|end|stop|pos|position|tss)"
    r"([ _.-]?(position|pos|bp))?"
    r"|chr(om(osome)?)?([ _.-]?name)?|seqnames?|strand|gc([ _.-]?(content|percent|pct))?|gweight"
    r"|(row )?(m/?z|rt|retention[ _.-]?time)|mass|mol\. weight.*|basemean"
    r"|log2?[ _.]?(fc|foldchange)"
    r"|lfcse|p[ _.-]?val(ue)?|padj|adj\.p\.val|fdr|total|sum|mean|average"
)

LAYOUTS = (
    Layout(
        name="the GDC's counts for one sample",
        has=("gene_id", "unstranded", "stranded_first"),
        variables_in_rows=True,
        refusal="its columns are one sample in several units. Join one of them, such as "
        "'unstranded', from every sample's file into one table.",
    ),
    Layout(
        name="the GDC's counts",
        has=("gene_id", "gene_name", "gene_type"),
        variables_in_rows=True,
        names=("gene_id",),
        omitted=_ALIGNER_TOTALS,
    ),
    Layout(
        name="featureCounts",
        has=("Geneid", "Chr", "Start", "End", "Length"),
        variables_in_rows=True,
        names=("Geneid",),
        annotations="Chr|Start|End|Strand|Length",
    ),
    Layout(
        name="cBioPortal",
        has=(r"Hugo_Symbol|Entrez_Gene_Id|Composite\.Element\.REF|ENTITY_STABLE_ID",),
        variables_in_rows=True,
        names=("Hugo_Symbol", r"Composite\.Element\.REF", "ENTITY_STABLE_ID", "Entrez_Gene_Id"),
        annotations="Cytoband|Locus ID",
    ),
    Layout(
        name="QIIME 2 or BIOM",
        has=("#? ?OTU[ _]?ID|#?feature[ -]?id",),
        variables_in_rows=True,
        names=("#? ?OTU[ _]?ID|#?feature[ -]?id",),
        annotations="taxonomy|taxon|confidence|Consensus ?Lineage",
    ),
    Layout(
        name="MetaPhlAn",
        has=("#?clade_name",),
        variables_in_rows=True,
        names=("#?clade_name",),
        annotations="NCBI_tax_id|clade_taxid|additional_species",
    ),
    Layout(
        name="HUMAnN",
        has=("Pathway|Gene Family", ".*_(Abundance|Coverage)(-[A-Z]+s?)?"),
        variables_in_rows=True,
        omitted=(r".*\|.*|UN(MAPPED|INTEGRATED|GROUPED)", "it is one taxon's part, or unassigned"),
    ),
    Layout(
        name="MaxQuant",
        has=(
            "(Majority )?Protein IDs|Leading razor protein",
            "(LFQ |Reporter )?Intensity.*|iBAQ.*",
        ),
        variables_in_rows=True,
        names=("Protein IDs", "Majority protein IDs", "Sequence"),
        annotations="iBAQ peptides",
        layers={
            "LFQ intensity": "LFQ [Ii]ntensity (.+)",
            "Reporter intensity corrected": "Reporter intensity corrected (.+)",
            "Reporter intensity": r"Reporter intensity (\d.*)",
            "Intensity": "Intensity (.+)",
            "iBAQ": "iBAQ (.+)",
        },
        missing_codes=("0",),
        flags=(
            ("Reverse|Decoy|(Potential )?contaminant", r"\+", _NO_PROTEIN),
            ("Only identified by site", r"\+", "it was only identified by a modified site"),
        ),
        omitted=_DECOYS,
    ),
    Layout(
        name="FragPipe",
        has=("Protein ID", "Entry Name|Protein Probability|Protein Length", ".+ Intensity"),
        variables_in_rows=True,
        names=("Modified Sequence", "Peptide Sequence", "Protein ID"),
        annotations="Combined .*",
        layers={
            "MaxLFQ Intensity": "(.+) MaxLFQ Intensity",
            "Intensity": "(.+?)(?<!MaxLFQ)(?<!Unique)(?<!Total)(?: Razor)? Intensity",
        },
        missing_codes=("0",),
        flags=(("Protein", *_DECOYS),),
    ),
    Layout(
        name="TMT-Integrator",
        has=("Index", "NumberPSM|MaxPepProb", "ReferenceIntensity"),
        variables_in_rows=True,
        names=("Index",),
        annotations="NumberPSM|MaxPepProb|ReferenceIntensity",
    ),
    Layout(
        name="DIA-NN's report",
        has=("Run", r"Protein\.Group", r"PG\.(MaxLFQ|Quantity)"),
        variables_in_rows=False,
        missing_codes=("0",),
        flags=((r"Protein\.Group", *_DECOYS),),
        q_values=((r"(Lib|Global)\.PG\.Q\.Value", 0.01), (r"PG\.Q\.Value", 0.05)),
        long=Long(("Run",), (r"Protein\.Group",), (r"PG\.MaxLFQ", r"PG\.Quantity"), True),
    ),
    Layout(
        name="DIA-NN",
        has=(r"Protein\.Group|N\.Proteotypic\.Sequences", r"Protein\.(Ids|Names)|Genes"),
        variables_in_rows=True,
        names=(r"Precursor\.Id", r"Protein\.Group", "Genes"),
        annotations=r"(Protein|Precursor|First|N)\..*|.*\.Sequence|Genes|Proteotypic",
        missing_codes=("0",),
        omitted=_DECOYS,
    ),
    Layout(
        name="Spectronaut's report",
        has=(r"R\.FileName", r"PG\.Protein(Groups|Accessions)", r"PG\.Quantity"),
        variables_in_rows=False,
        missing_codes=("0", "Filtered"),
        q_values=((r"PG\.Qvalue", 0.01), (r"PG\.QValue \(Run-Wise\)", 0.05)),
        long=Long(
            (r"R\.FileName",), (r"PG\.Protein(Groups|Accessions)",), (r"PG\.Quantity",), True
        ),
    ),
    Layout(
        name="Spectronaut",
        has=(r"PG\.(Protein(Groups|Accessions)|Genes)", r".+\.PG\.\w+"),
        variables_in_rows=True,
        names=(r"PG\.ProteinGroups", r"PG\.ProteinAccessions", r"PG\.Genes"),
        layers={
            x: rf"(?:\[\d+\] )?(.+)\.PG\.{x}"
            for x in ("Quantity", "MS2Quantity", "MS1Quantity", "IBAQ")
        },
        missing_codes=("0", "Filtered"),
        omitted=_DECOYS,
    ),
    Layout(
        name="Proteome Discoverer",
        has=("Accession", r"Abundances?\b.*\bF\d+.*"),
        variables_in_rows=True,
        names=("Accession",),
        layers={
            "Normalized": r"Abundances \(?Normalized\)?:? (F\d.*)",
            "Abundance": r"Abundance:? (F\d.*)",
            "Scaled": r"Abundances \(?Scaled\)?:? (F\d.*)",
        },
        missing_codes=("0",),
        flags=(("Contaminant", r"true|1|\+", _NO_PROTEIN),),
    ),
    Layout(
        name="Olink",
        has=("Sample_?ID", "OlinkID|Assay", "NPX"),
        variables_in_rows=False,
        flags=(
            ("Sample_?Type|Assay_?Type", ".*(control|ctrl)", "it is a control"),
            ("Sample_?ID", *_OLINK_CONTROLS),
        ),
        long=Long(("Sample_?ID",), ("Assay", "OlinkID"), ("NPX",)),
    ),
    Layout(
        name="Olink's wide table",
        described_by="Olink ?ID",
        variables_in_rows=False,
        annotations=r".*(Plate ID|QC Warning|QC Deviation|(Inc|Det|Ext|Amp) Ctrl).*",
        omitted=_OLINK_CONTROLS,
    ),
    Layout(
        name="yfinance",
        most=r"({0}) \S+|\S+ ({0})".format("|".join(_PRICES)),
        variables_in_rows=False,
        layers={x: rf"{x} (\S+)|(?!Adj )(\S+) {x}" for x in _PRICES},
    ),
    *(
        Layout(
            name="REDCap",
            has=has,
            variables_in_rows=False,
            names=("(record|study|participant|subject)_id",),
            annotations=r"redcap_\w+|\w+_(complete|timestamp)",
        )
        for has in [(r"redcap_\w+",), (r"(record|study|participant|subject)_id", r"\w+_complete")]
    ),
    Layout(
        name="UCSC Xena",
        most=r"(TCGA|GTEX|TARGET)[-._]\w+[-._].+",
        variables_in_rows=True,
        omitted=_ALIGNER_TOTALS,
    ),
    Layout(
        name="QIIME 2's taxa",
        has=("index", "[dk]__.*"),
        variables_in_rows=False,
        names=("index",),
        data="[dk]__.*|Unassigned.*",
    ),
    Layout(
        name="Qualtrics",
        has=("ResponseId", "StartDate|RecordedDate|Finished|Progress"),
        variables_in_rows=False,
        names=("ResponseId",),
        annotations=r"(Start|End|Recorded)Date|Status|IPAddress|Progress|Duration.*seconds.*|Finished"
        r"|Recipient.*|ExternalReference|Location(Lat|Long)itude|DistributionChannel|UserLanguage|Q_[a-z]\w+"
        r"|.*_(TEXT|DO(_.*)?|(First|Last) Click|Page Submit|Click Count)",
    ),
    Layout(
        name="CDISC ADaM",
        has=("USUBJID", "PARAMCD", "AVAL"),
        variables_in_rows=False,
        long=Long(("USUBJID",), ("PARAMCD",), ("AVAL",), sorted=True, outcome="CNSR"),
    ),
    Layout(
        name="CDISC SDTM",
        has=("USUBJID", "..TESTCD", "..STRESN"),
        variables_in_rows=False,
        long=Long(("USUBJID",), ("..TESTCD",), ("..STRESN",), sorted=True),
    ),
    Layout(
        name="CDISC",
        has=("USUBJID",),
        variables_in_rows=False,
        names=("USUBJID",),
        annotations=r"STUDYID|SUBJID|SITEID|SITEGR\d|..SEQ|\w+DTM?",
    ),
)
UNKNOWN = Layout(name="", variables_in_rows=None, omitted=_ALIGNER_TOTALS)


def matches(pattern: str | None, colname: Any) -> bool:
    return pattern is not None and re.fullmatch(pattern, str(colname), re.IGNORECASE) is not None


def recognise(contents: Contents) -> Layout:
    """Return the first known layout that the file's column names fit."""
    colnames = [] if contents.only_data else contents.colnames
    rows_above = contents.column_notes.colnames if contents.column_notes and colnames else []
    first, step = colnames[:_NEAR_AN_END], 1 + len(colnames) // 500
    # The samples' columns may stand anywhere, after hundreds of others.
    some = "\n".join(map(str, first + colnames[::step] + colnames[-_NEAR_AN_END:]))
    for layout in LAYOUTS:
        if layout.described_by and not any(matches(layout.described_by, x) for x in rows_above):
            continue
        if all(re.search(f"(?im)^(?:{pattern})$", some) for pattern in layout.has) and (
            layout.most is None or 2 * sum(matches(layout.most, x) for x in first) > len(first)
        ):
            return layout
    return UNKNOWN
