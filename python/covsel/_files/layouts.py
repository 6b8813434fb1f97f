"""The tables that well-known programs and portals write."""

import re
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Each pattern matches a whole title, in any case."""

    name: str
    has: tuple[str, ...] = ()  # titles that must all be among the first few, for it to be this one
    most: str | None = None  # what most of its titles must be like
    variables_in_rows: bool
    names: tuple[str, ...] = ()  # the columns that name its rows, the best first
    annotations: str | None = None
    data: str | None = None  # if given, every other column is an annotation
    summary_rows: str | None = None
    long: tuple[str, str] | None = None  # the columns that name a variable and hold its value
    refusal: str | None = None

    def annotates(self, title: Any) -> bool:
        return matches(self.annotations, title) or (
            self.data is not None and not matches(self.data, title)
        )


_FIRST_FEW = 40
_ALIGNER_TOTALS = r"N_(unmapped|multimapping|noFeature|ambiguous)|__[a-z_]+"  # STAR's and HTSeq's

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
        summary_rows=_ALIGNER_TOTALS,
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
        name="UCSC Xena",
        most=r"(TCGA|GTEX|TARGET)[-._]\w+[-._].+",
        variables_in_rows=True,
        summary_rows=_ALIGNER_TOTALS,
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
        names=("USUBJID",),
        long=("PARAMCD", "AVAL"),
    ),
    Layout(
        name="CDISC SDTM",
        has=("USUBJID", "..TESTCD", "..STRESN"),
        variables_in_rows=False,
        names=("USUBJID",),
        long=("..TESTCD", "..STRESN"),
    ),
    Layout(
        name="CDISC",
        has=("USUBJID",),
        variables_in_rows=False,
        names=("USUBJID",),
        annotations=r"STUDYID|SUBJID|SITEID|SITEGR\d|..SEQ|\w+DTM?",
    ),
)
# What names genes, in the corner of a table that is in no layout above.
_GENES_IN_ROWS = (
    r"(genes?|probe(set)?|transcript|protein|ensembl|ensembl_gene|hgnc|entrez)"
    r"([ _.-]?(id|names?|symbol))?|symbol|id_ref|otu|asv|taxon"
)
_GENES = Layout(name="a table of genes", variables_in_rows=True, summary_rows=_ALIGNER_TOTALS)
UNKNOWN = Layout(name="", variables_in_rows=False, summary_rows=_ALIGNER_TOTALS)


def matches(pattern: str | None, title: Any) -> bool:
    return pattern is not None and re.fullmatch(pattern, str(title), re.IGNORECASE) is not None


def recognise(titles: list[Any]) -> Layout:
    for layout in LAYOUTS:
        first = titles if layout.long else titles[:_FIRST_FEW]
        if not all(any(matches(pattern, title) for title in first) for pattern in layout.has):
            continue
        if layout.most is None or 2 * sum(matches(layout.most, title) for title in first) > len(
            first
        ):
            return layout
    return _GENES if titles and matches(_GENES_IN_ROWS, titles[0]) else UNKNOWN
