"""Proteins, taxa and single cells, as their programs write them."""

import gzip
import io
from contextlib import nullcontext

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import sparse
from scipy.io import mmwrite

import covsel
from helpers import chain

COUNTS = (300 * np.exp(chain(9, 6))).round()
COUNTS.iloc[2, 1] = 0
PROTEINS, IDS = COUNTS.replace(0, np.nan).iloc[:, :5], list(COUNTS)


def assert_is(frame, expected):
    assert_frame_equal(
        frame, expected, check_names=False, check_index_type=False, check_column_type=False
    )


def engine(about, *quantities):
    """The first quantity is the one to read. The last protein is a decoy."""
    parts = [(COUNTS * (k + 1)).T.rename(columns=x.format) for k, x in enumerate(quantities)]
    return pd.concat([pd.DataFrame(about, IDS), *parts[::-1]], axis=1).to_csv(sep="\t", index=False)


DECOYED, MARKED = [*IDS[:5], "REV__g5"], [""] * 5 + ["+"]
ENGINES = {
    "MaxQuant": engine(
        {
            "Protein IDs": IDS,
            "Peptides": range(6),
            "iBAQ peptides": 7,
            "Intensity": 9,
            "Reverse": MARKED,
        },
        *("LFQ intensity {}", "Intensity {}", "iBAQ {}", "MS/MS count {}"),
    ),
    "FragPipe": engine(
        {"Protein": [*IDS[:5], "contam_g5"], "Protein ID": IDS, "Protein Length": range(50, 56)},
        *("{} MaxLFQ Intensity", "{} Intensity", "{} Spectral Count"),
    ),
    "DIA-NN": engine({"Protein.Group": DECOYED, "Genes": "", "N.Sequences": range(3, 9)}, "{}"),
    "Spectronaut": engine(
        {"PG.ProteinGroups": DECOYED, "PG.Qvalue": 0.01}, "[1] {}.PG.Quantity", "[1] {}.PG.IBAQ"
    ).replace("\t0.0\t", "\tFiltered\t"),
}


@pytest.mark.parametrize("name", ENGINES)
def test_protein_tables(write, name):
    with (
        nullcontext()
        if name == "DIA-NN"
        else pytest.warns(UserWarning, match="also has .* for layer")
    ):
        frame = covsel.read_table(write(ENGINES[name]), transpose="auto")
    assert_is(frame, PROTEINS)
    assert frame.attrs["layout"] == name
    assert "it is a decoy or a contaminant" in frame.attrs["set_aside"].values()


def test_another_quantity(write):
    file = write(ENGINES["MaxQuant"])
    assert_is(covsel.read_table(file, transpose=True, layer="iBAQ"), 3 * PROTEINS)
    with pytest.raises(ValueError, match=r"no layer 'LFQ'. Did you mean 'LFQ intensity'"):
        covsel.read_table(file, transpose=True, layer="LFQ")
    with pytest.raises(ValueError, match="no layer to choose"):
        covsel.read_table(write(COUNTS.to_csv()), layer="iBAQ")


def test_proteome_discoverer(write):
    about = {"Accession": IDS, "Contaminant": [False] * 5 + [True], "# PSMs": range(6)}
    text = engine(about, "Abundances (Normalized): F1: {}", "Abundance: F1: {}")
    with pytest.warns(UserWarning, match="Read 'Normalized'"):
        assert_is(
            covsel.read_table(write(text), transpose="auto"), PROTEINS.rename("F1: {}".format)
        )


def test_a_report_has_a_row_for_each_precursor(write):
    rows = COUNTS.rename_axis("Run").reset_index().melt("Run", None, "Protein.Group", "PG.MaxLFQ")
    rows = pd.concat([rows.assign(**{"Precursor.Charge": k}) for k in (2, 3)])
    assert_is(covsel.read_table(write(rows.to_csv(index=False))), COUNTS.replace(0, np.nan))


SPECIES = COUNTS.set_axis(
    [f"k__Bacteria|p__P{k // 4}|g__G{k // 2}|s__S{k}" for k in range(6)], axis=1
)


def summed(depth, mark="|"):
    return SPECIES.T.groupby(lambda name: mark.join(name.split("|")[:depth])).sum().T


def test_one_rank_of_several(write):
    every = pd.concat(map(summed, (1, 2, 3, 4)), axis=1)
    file = write(
        "#mpa_v31\n" + every.T.assign(NCBI_tax_id=2).to_csv(sep="\t", index_label="clade_name")
    )
    with pytest.warns(UserWarning, match="several ranks.*'species'"):
        assert_is(covsel.read_table(file, transpose="auto"), SPECIES)
    assert_is(covsel.read_table(file, transpose="auto", rank="genus"), summed(3))
    with pytest.raises(ValueError, match="no taxa of the rank 'family', only 'kingdom'"):
        covsel.read_table(file, transpose="auto", rank="family")
    net = covsel.network(every)
    assert list(net.fit.names) == list(SPECIES)
    assert "another rank than species" in net.notes[0]


def test_a_finer_rank_is_added_up(write):
    table = COUNTS.T.assign(taxonomy=SPECIES.columns.str.replace("|", "; "))
    file = write(table.to_csv(sep="\t", index_label="#OTU ID"))
    with pytest.warns(UserWarning, match="Added up 6 variables by genus, into 3"):
        assert_is(covsel.read_table(file, transpose="auto", rank="genus"), summed(3, "; "))


def test_a_poorly_classified_taxon_is_no_sum(write):
    table = SPECIES.assign(**{"k__Bacteria|p__P0|g__G0": 5.0})
    assert_is(covsel.read_table(write(table.to_csv())), table)


KINDS = ["Antibody Capture"] + ["Gene Expression"] * 5


def assert_cells(file):
    with pytest.warns(UserWarning, match="also has 'Antibody Capture'"):
        assert_is(covsel.read_table(file), COUNTS.iloc[:, 1:])
    assert_is(covsel.read_table(file, layer="Antibody Capture"), COUNTS[["g0"]])


@pytest.mark.parametrize("prefix", ["", "GSM1_"])
def test_a_folder_from_cell_ranger(tmp_path, prefix):
    folder, matrix = tmp_path / "outs" / "filtered_feature_bc_matrix", io.BytesIO()
    folder.mkdir(parents=True)
    mmwrite(matrix, sparse.coo_matrix(COUNTS.T.to_numpy(int)))
    features = "\n".join(f"E{k}\tg{k}\t{kind}" for k, kind in enumerate(KINDS))
    for name, content in {
        "matrix.mtx": matrix.getvalue(),
        "features.tsv": features.encode(),
        "barcodes.tsv": "\n".join(COUNTS.index).encode(),
    }.items():
        (folder / f"{prefix}{name}.gz").write_bytes(gzip.compress(content))
    for place in (tmp_path, folder, folder / f"{prefix}matrix.mtx.gz"):
        assert_cells(place)
    (folder / f"{prefix}barcodes.tsv.gz").write_text("one\n")
    with pytest.raises(ValueError, match="is 6 x 9, but"):
        covsel.read_table(folder)


def test_cell_rangers_hdf5(tmp_path):
    matrix = sparse.csc_array(COUNTS.T.to_numpy(int))
    names = {"features/name": IDS, "features/feature_type": KINDS, "barcodes": list(COUNTS.index)}
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for part in ("data", "indices", "indptr", "shape"):
            file[f"matrix/{part}"] = getattr(matrix, part)
        for part, text in names.items():
            file[f"matrix/{part}"] = np.array(text, dtype="S")
    assert_cells(tmp_path / "a.h5")


def test_anndatas_obs_and_raw(tmp_path, any_strings):
    obs = {"doublet": pd.array([True, False, None] * 3), "run": pd.Categorical([3, 1, 2] * 3)}
    cells = anndata.AnnData(COUNTS, pd.DataFrame(obs, COUNTS.index))
    cells.raw = cells
    cells[:, :4].copy().write_h5ad(tmp_path / "a.h5ad")
    with pytest.warns(UserWarning, match="with 4 variables.*`raw`, with 6"):
        assert_is(covsel.read_table(tmp_path / "a.h5ad"), COUNTS.iloc[:, :4])
    assert_is(covsel.read_table(tmp_path / "a.h5ad", layer="raw"), COUNTS)
    sheet = covsel.read_sheet(tmp_path / "a.h5ad")
    assert (list(sheet.run), sheet.doublet.isna().sum()) == (["3", "1", "2"] * 3, 3)
    notes = " ".join(covsel.network(cells, covariates=["run"]).notes)
    assert "'run' (3 categories)" in notes
    assert "`raw`" in notes
    with pytest.raises(ValueError, match=r"no column 'Run'. Did you mean 'run'"):
        covsel.network(cells, subjects="Run")


def test_cell_ranger_before_version_3(tmp_path):
    matrix = sparse.csc_array(COUNTS.T.to_numpy(int))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for part in ("data", "indices", "indptr", "shape"):
            file[f"mm10/{part}"] = getattr(matrix, part)
        for part, text in {"gene_names": IDS, "barcodes": list(COUNTS.index)}.items():
            file[f"mm10/{part}"] = np.array(text, dtype="S")
    assert_is(covsel.read_table(tmp_path / "a.h5"), COUNTS)
