"""What well-known programs write. Each file here is a small one of our own, in the same form."""

import numpy as np
import pandas as pd
import pytest

import covsel
from helpers import chain

COUNTS = (30 * np.exp(chain(9, 6))).round().set_axis([f"TCGA-AB-000{k}-01" for k in range(9)])
VALUES = np.log2(COUNTS + 0.5)
ENTREZ = [7157, 672, 675, 1956, 2064, 5290]


def in_rows(data, corner, before=(), after=(), top=""):
    table = pd.DataFrame(dict(before), data.columns).join(data.T).assign(**dict(after))
    return top + table.to_csv(sep="\t", index_label=corner)


FEATURE_COUNTS = {
    "Chr": ["1", "1;1", *"2234"],
    "Start": ["9", "5;70", *"1234"],
    "End": 99,
    "Strand": "+",
    "Length": ENTREZ,
}
STAR = "N_unmapped\t\t" + "\t5" * 9 + "\n"
GENES_IN_ROWS = {
    "cBioPortal": (
        VALUES,
        in_rows(VALUES, "Hugo_Symbol", {"Entrez_Gene_Id": ENTREZ}),
        ["Entrez_Gene_Id"],
    ),
    "UCSC Xena": (VALUES, in_rows(VALUES, "sample"), []),
    "the GDC's counts": (
        COUNTS,
        in_rows(COUNTS, "gene_id", {"gene_name": list("aabcde"), "gene_type": "lncRNA"}).replace(
            "\ng0", f"\n{STAR}g0"
        ),
        ["gene_name", "gene_type", "N_unmapped"],
    ),
    "featureCounts": (
        COUNTS,
        in_rows(COUNTS, "Geneid", FEATURE_COUNTS, top="# Program:featureCounts v2\n"),
        list(FEATURE_COUNTS),
    ),
    "QIIME 2 or BIOM": (
        COUNTS,
        in_rows(
            COUNTS,
            "#OTU ID",
            after={"taxonomy": "k__Bacteria; p__"},
            top="# Constructed from biom file\n",
        ),
        ["taxonomy"],
    ),
}


@pytest.mark.parametrize("layout", GENES_IN_ROWS)
def test_layouts_with_variables_in_rows(write, layout):
    data, text, annotations = GENES_IN_ROWS[layout]
    for transpose in (True, "auto"):
        frame = covsel.read_table(write(text), transpose=transpose)
        pd.testing.assert_frame_equal(frame, data, check_names=False)
        assert frame.attrs["layout"] == layout
        assert list(frame.attrs["set_aside"]) == annotations
    with pytest.warns(UserWarning, match="transpose=True"):
        assert list(covsel.read_table(write(text))) == list(data.index)


def test_a_gene_with_no_symbol_goes_by_its_number(write):
    text = GENES_IN_ROWS["cBioPortal"][1].replace("\ng1\t", "\n\t")
    assert list(covsel.read_table(write(text), transpose=True))[:3] == ["g0", "672", "g2"]


@pytest.mark.parametrize("title", ["EntrezID", "gene_length", "start", "GC content", "row m/z"])
def test_numeric_annotations_by_title(write, title):
    frame = covsel.read_table(write(in_rows(VALUES, "gene", after={title: ENTREZ})), transpose=True)
    assert (frame.shape, list(frame.attrs["set_aside"])) == ((9, 6), [title])


@pytest.mark.parametrize(
    ("data", "notes"),
    [
        (VALUES, {"bp": ENTREZ}),
        (COUNTS, {"bp": 1000 * np.array(ENTREZ)}),
        (COUNTS, {"bp": [31, 40, 12, 9, 55, 21], "family": "kinase"}),
    ],
)
def test_numeric_annotations_by_their_place_or_values(write, data, notes):
    with pytest.warns(UserWarning, match="'bp' was not read as a sample"):
        assert covsel.read_table(write(in_rows(data, "gene", notes)), transpose=True).shape == (
            9,
            6,
        )


def test_one_samples_counts_are_refused(write):
    titles = [
        "gene_id",
        "gene_name",
        "gene_type",
        "unstranded",
        "stranded_first",
        "tpm",
    ]
    with pytest.raises(ValueError, match="one sample in several units"):
        covsel.read_table(write("\t".join(titles) + "\nE1\ta\tb\t1\t2\t3\nE2\tc\tb\t4\t5\t6\n"))


def test_qualtrics(write):
    answers = (3 + chain(40, 3)).round().clip(1, 5)
    export = (
        pd.DataFrame(
            {
                "StartDate": "2024-01-05 10:00:00",
                "Status": 0,
                "Progress": 100,
                "Duration (in seconds)": range(300, 340),
            },
            answers.index,
        )
        .assign(ResponseId=answers.index, LocationLatitude=52.1)
        .join(answers)
    )
    export = export.assign(pets=["1", "2", "1,3", "2,4"] * 10, g2_TEXT='He said "no",\nthen left')
    top = [
        [f"How is {title}?\n(1 to 5)" for title in export],
        [f'{{"ImportId":"{title}"}}' for title in export],
    ]
    text = pd.concat([pd.DataFrame(top, columns=export.columns), export]).to_csv(index=False)
    with pytest.warns(UserWarning, match="passed over"):
        frame = covsel.read_table(write(text))
    pd.testing.assert_frame_equal(frame, answers, check_names=False)
    assert set(frame.attrs["set_aside"]) == set(export) - {"ResponseId", *answers}


def test_cdisc_has_a_row_per_measurement(write):
    long = (
        VALUES.rename_axis("USUBJID")
        .reset_index()
        .melt("USUBJID", None, "PARAMCD", "AVAL")
        .assign(AGE=50)
    )
    frame = covsel.read_table(write(long.to_csv(index=False)))
    pd.testing.assert_frame_equal(frame, VALUES, check_names=False)
    with pytest.raises(ValueError, match="several rows of 'g0'"):
        covsel.read_table(write(pd.concat([long, long]).to_csv(index=False)))


@pytest.mark.parametrize("own", [{"redcap_repeat_instance": [1, 2, 3] * 3}, {}])
def test_redcap(write, own):
    export = pd.DataFrame({"record_id": VALUES.index, **own}, VALUES.index).join(VALUES)
    frame = covsel.read_table(write(export.assign(mood_complete=[0, 1, 2] * 3).to_csv(index=False)))
    pd.testing.assert_frame_equal(frame, VALUES, check_names=False)
    assert list(frame.attrs["set_aside"]) == [*own, "mood_complete"]
