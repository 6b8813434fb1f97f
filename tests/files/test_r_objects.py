"""What R saves is read with no R. The files are made by R, once for all these tests."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import covsel
from helpers import chain

pytestmark = pytest.mark.slow

X = (40 * np.exp(chain(12, 4))).round()
ARM = ["a", "b"] * 6
PLAIN = r"""
table <- read.csv("x.csv", row.names = 1); m <- as.matrix(table); k <- 5
about <- data.frame(arm = rep(c("a", "b"), 6), batch = factor(rep(3:1, 4)), row.names = rownames(m))
saveRDS(table, "frame.rds"); saveRDS(m, "matrix.rds", compress = "xz")
saveRDS(m, "ascii.rds", ascii = TRUE); saveRDS(m, "old.rds", version = 2, compress = "bzip2")
writeBin(serialize(table, NULL, xdr = FALSE), "native.rds")
named <- m; names(dimnames(named)) <- c("sample", "gene")
for (form in c("Csparse", "Tsparse", "Rsparse", "dense"))
  saveRDS(as(Matrix::Matrix(named, sparse = TRUE), paste0(form, "Matrix")), paste0(form, ".rds"))
saveRDS(data.frame(who = factor(rownames(m)), m, row.names = NULL), "named.rds")
save(m, k, file = "one.RData"); save(m, table, file = "two.RData")
f <- compiler::cmpfun(function(v) for (i in v) print(i)); e <- new.env(); e$f <- f
model <- glm(m[, 1] ~ m[, 2]); bytes <- as.raw(1:9); z <- 1i; base <- .BaseNamespaceEnv
calls <- matrix(c("AA", "A B\n", NA), 3, 40); pointer <- new("externalptr"); builtin <- sum
odd <- c("f", "e", "model", "bytes", "z", "base", "calls", "pointer", "builtin", "m")
save(list = odd, file = "odd.RData"); save(list = odd, file = "odd_ascii.RData", ascii = TRUE)
study <- list(expression = m, grade = rep(1:3, 4), source = "ours", samples = about[12:1, ])
save(study, file = "list.rda"); saveRDS(list(genes = t(m), about = about), "turned.rds")
saveRDS(ts(m, start = 2001), "ts.rds")
d <- table; d$g1 <- matrix(d$g1); d$g2 <- bit64::as.integer64(d$g2)
d$os <- survival::Surv(1:12, rep(0:1, 6)); d$day <- as.Date("2020-01-01")
d$more <- as.list(rep(1, 12))
saveRDS(d, "columns.rds")
d <- table; names(d)[3] <- "g1"; saveRDS(d, "repeated.rds")
saveRDS(data.frame(a = c(1L, NA), b = c(TRUE, NA), c = bit64::as.integer64(c(5e9, NA))), "gaps.rds")
d <- m; d[12, ] <- NA; saveRDS(d, "na.rds")
d <- table; rownames(d) <- as.character(1:12 + 100)
names(d)[1] <- iconv("\u00e9", "UTF-8", "latin1")
saveRDS(d, "short_forms.rds")
status <- structure(rep(1:2, 6), labels = c(Dead = 1, Alive = 2), class = "haven_labelled")
d <- about; d$time <- 1:12; d[["status"]] <- status; saveRDS(d, "labelled.rds")
deep <- reformulate(paste0("gene", 1:3000)); long <- 1:2e9; never <- structure(Inf, class = "Date")
spelled <- as.character(1:2e9); days <- structure(c(Inf, 1:11), class = "Date")
save(deep, long, never, spelled, days, m, file = "neighbours.RData")
d <- m; rownames(d) <- c(99995 + 0:8, 1e-4, 1 / 3, 1e15); names <- c("IL\x966", "\x80", "a", "b")
Encoding(names) <- "latin1"; colnames(d) <- names
saveRDS(d, "names.rds"); writeLines(rownames(d), "names.txt")
library(Matrix); s <- cov(m); lower <- forceSymmetric(s, "L")
square <- list(
  Matrix(s), pack(Matrix(s)), pack(lower), as(lower, "CsparseMatrix"), triu(Matrix(s)),
  pack(tril(Matrix(s))), as(tril(Matrix(s)), "TsparseMatrix"), Diagonal(4), Diagonal(x = 1:4 / 2)
)
for (k in seq_along(square)) {
  saveRDS(square[[k]], paste0("square", k, ".rds"))
  write.csv(as.matrix(square[[k]]), paste0("square", k, ".csv"), row.names = FALSE)
}
d <- about; d$run <- strptime(paste0("2020-01-", 1:12, " 10:30"), "%F %R", "UTC")
saveRDS(d, "lt.rds")
saveRDS(setClass("Assay", list(x = "matrix"))(x = m), "s4.rds"); saveRDS(calls, "text.rds")
"""
BIOCONDUCTOR = r"""
suppressMessages({library(SummarizedExperiment); library(phyloseq)})
m <- as.matrix(read.csv("x.csv", row.names = 1))
about <- data.frame(arm = rep(c("a", "b"), 6), row.names = rownames(m))
saveRDS(ExpressionSet(t(m), AnnotatedDataFrame(about)), "set.rds")
saveRDS(SummarizedExperiment(list(counts = t(m)), colData = about), "experiment.rds")
ranges <- GRanges("1", IRanges(1:4, width = 9, names = colnames(m)))
layers <- list(counts = as(unname(t(m)), "CsparseMatrix"), twice = unname(2 * t(m)))
about_rle <- DataFrame(arm = Rle(about$arm), row.names = rownames(m))
saveRDS(SummarizedExperiment(layers, rowRanges = ranges, colData = about_rle), "ranged.rds")
taxa <- cbind(Kingdom = "Bacteria", Phylum = c("A", "A", "B", NA)); rownames(taxa) <- colnames(m)
saveRDS(phyloseq(otu_table(t(m), TRUE), sample_data(about), tax_table(taxa)), "phyloseq.rds")
saveRDS(phyloseq(otu_table(m, FALSE), sample_data(about[12:1, , drop = FALSE])), "wide.rds")
se <- SummarizedExperiment(list(as.data.frame(t(m))), colData = about)
rowData(se) <- DataFrame(family = "F", genus = c("A", "A", "B", "C")); saveRDS(se, "ranks.rds")
colnames(se)[1:2] <- colnames(se)[2:1]; saveRDS(se, "renamed.rds")
saveRDS(structure(list(counts = t(m), samples = about), class = "DGEList"), "edger.rds")
"""


def saved_by(program, folder):
    X.to_csv(folder / "x.csv")
    (folder / "save.R").write_text(program)
    subprocess.run(["Rscript", "save.R"], cwd=folder, check=True)
    return folder


@pytest.fixture(scope="module")
def plain(need_r, tmp_path_factory):
    need_r("Matrix", "bit64", "survival")
    return saved_by(PLAIN, tmp_path_factory.mktemp("plain"))


@pytest.fixture(scope="module")
def bioconductor(need_r, tmp_path_factory):
    need_r("SummarizedExperiment", "phyloseq")
    return saved_by(BIOCONDUCTOR, tmp_path_factory.mktemp("bioconductor"))


def assert_is(frame, expected=X):
    assert_frame_equal(frame, expected, check_names=False)


def test_tables_in_every_form(plain):
    forms = "frame matrix ascii old native Csparse Tsparse Rsparse dense named columns turned"
    names = [f"{form}.rds" for form in forms.split()]
    for name in (
        *names,
        "one.RData",
        "odd.RData",
        "odd_ascii.RData",
        "list.rda",
        "neighbours.RData",
    ):
        assert_is(covsel.read_table(plain / name, transpose="auto"))
    assert_is(covsel.read_table(plain / "ts.rds"), X.reset_index(drop=True))
    short = covsel.read_table(plain / "short_forms.rds")
    assert (short.index[0], short.columns[0]) == ("101", "\u00e9")


def test_choosing_an_object(plain):
    assert_is(covsel.read_table(plain / "two.RData", sheet="table"))
    for name in ("study", "expression", "study$expression"):
        assert_is(covsel.read_table(plain / "list.rda", sheet=name))
    for name, sheet, message in (
        ("two.RData", None, "several objects: 'm', 'table'"),
        ("two.RData", "tabel", "Did you mean 'table'"),
        ("s4.rds", None, "an R Assay"),
        ("text.rds", None, "holds text"),
    ):
        with pytest.raises(ValueError, match=message):
            covsel.read_table(plain / name, sheet=sheet)


def test_gaps_large_integers_and_repeated_names(plain):
    expected = pd.DataFrame({"a": [1, np.nan], "b": [1, np.nan], "c": [5e9, np.nan]})
    assert_is(covsel.read_table(plain / "gaps.rds"), expected)
    assert covsel.network(covsel.read_table(plain / "na.rds")).left_out.empty
    with pytest.warns(UserWarning, match="'g1' repeats"):
        assert np.array_equal(covsel.read_table(plain / "repeated.rds"), X)


def test_the_sheet_in_a_list(plain):
    sheet = covsel.read_sheet(plain / "list.rda")
    assert list(sheet.index) == list(X.index)
    assert (list(sheet.arm), list(sheet.grade)) == (ARM, [1, 2, 3] * 4)
    assert list(sheet.batch) == ["3", "2", "1"] * 4
    assert list(covsel.read_sheet(plain / "turned.rds").arm) == ARM
    assert list(covsel.read_sheet(plain / "columns.rds")["os.status"]) == [0, 1] * 6
    assert list(covsel.read_sheet(plain / "labelled.rds").status) == ["Dead", "Alive"] * 6


def test_a_damaged_file_is_called_that(plain, write):
    whole = (plain / "native.rds").read_bytes()
    for length in range(20, len(whole), 37):
        with pytest.raises(ValueError, match="not a readable R file"):
            covsel.read_table(write(whole[:length]))


def test_bioconductor(bioconductor):
    for name in ("set", "experiment", "phyloseq", "wide", "edger"):
        assert_is(covsel.read_table(bioconductor / f"{name}.rds"))
        assert covsel.read_sheet(bioconductor / f"{name}.rds").arm.to_dict() == dict(
            zip(X.index, ARM, strict=True)
        )
    with pytest.warns(UserWarning, match="Read 'counts'.*'twice'"):
        assert_is(covsel.read_table(bioconductor / "ranged.rds"))
    assert_is(covsel.read_table(bioconductor / "ranged.rds", layer="twice"), 2 * X)
    assert list(covsel.read_sheet(bioconductor / "ranged.rds").arm) == ARM
    with pytest.warns(UserWarning, match="Added up 4 variables by phylum"):
        phyla = covsel.read_table(bioconductor / "phyloseq.rds", rank="phylum")
    assert list(phyla["k__Bacteria;p__A"]) == list(X.g0 + X.g1)


def test_names_are_spelled_as_in_r(plain):
    table = covsel.read_table(plain / "names.rds")
    assert list(table.index) == (plain / "names.txt").read_text(encoding="utf-8").split()
    assert list(table)[:2] == ["IL\u20136", "\u20ac"]


def test_symmetric_triangular_and_diagonal_matrices(plain):
    for k in range(1, 10):
        assert np.allclose(
            covsel.read_table(plain / f"square{k}.rds"), pd.read_csv(plain / f"square{k}.csv")
        )


def test_dates_that_are_lists_of_fields(plain):
    assert covsel.read_sheet(plain / "lt.rds").run.iloc[-1] == "2020-01-12 10:30:00"


def test_an_experiments_own_names_and_ranks(bioconductor):
    names = ["s1", "s0", *X.index[2:]]
    assert_is(covsel.read_table(bioconductor / "renamed.rds"), X.set_axis(names))
    assert covsel.read_sheet(bioconductor / "renamed.rds").arm.to_dict() == dict(
        zip(names, ARM, strict=True)
    )
    with pytest.warns(UserWarning, match="Added up 4 variables by genus, into 3"):
        assert list(
            covsel.read_table(bioconductor / "ranks.rds", rank="genus")["f__F;g__A"]
        ) == list(X.g0 + X.g1)
