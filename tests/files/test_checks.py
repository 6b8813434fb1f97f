"""What was read is checked, whatever program wrote it."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import covsel
from helpers import chain

X = (2 ** (7 + chain(12, 40))).round(2).rename(columns=lambda name: f"ILMN_{name[1:]}")
COUNTS = (40 * np.exp(chain(40, 30))).round() + 1


def assert_is(frame, expected):
    assert_frame_equal(
        frame,
        expected,
        check_names=False,
        check_index_type=False,
        check_column_type=False,
        check_dtype=False,
    )


def read(write, table, **keywords):
    return covsel.read_table(write(table.to_csv()), transpose="auto", **keywords)


def long(table, sample="sample", variable="gene", value="value"):
    return table.rename_axis(sample).reset_index().melt(sample, None, variable, value)


def read_long(write, rows, **keywords):
    return covsel.read_table(write(rows.to_csv(index=False)), **keywords)


@pytest.mark.parametrize("alternating", [True, False])
@pytest.mark.parametrize("turned", [True, False])
@pytest.mark.parametrize(
    ("first", "second", "other", "layer"),
    [
        ("{}", "Detection Pval", X.rank(axis=1, pct=True), "values"),
        ("{}.AVG_Signal", "{}.Detection Pval", X.rank(axis=1, pct=True), "AVG_Signal"),
        ("{}_FPKM", "{}_TPM", 1.7 * X, "FPKM"),
        ("height {}", "scans {}", X.round(), "height"),
    ],
)
def test_several_quantities_for_each_sample(
    write, first, second, other, layer, turned, alternating
):
    both = pd.concat([X.rename(first.format), other.rename(second.format)])
    both = both.iloc[np.arange(24).reshape(2, -1).T.ravel()] if alternating else both
    both = both.T if turned else both
    with pytest.raises(ValueError, match=rf"for each sample, which hold '{layer}'.*layer"):
        read(write, both)
    assert_is(read(write, both, layer=layer), X)
    assert read(write, both, layer="all").shape == (24, 40)


def test_paired_samples_are_no_quantities(write):
    both = pd.concat([X.rename("{}_tumour".format), 3 * X.rename("{}_normal".format) + 0.01])
    assert_is(read(write, both.T), both)


def test_two_kinds_of_column_in_no_pattern_are_pointed_out(write):
    both = pd.concat([X, X.rank(axis=1, pct=True).rename("x{}".format)[:7]])
    with pytest.warns(UserWarning, match="another kind of number"):
        read(write, both.T)


def test_response_times_beside_the_answers(write):
    answers = (3 + chain(120, 10)).round().clip(1, 5)
    times = np.exp(chain(120, 10, seed=1)).round(2)
    wide = answers.join(times.add_suffix("_rt"))
    with pytest.warns(UserWarning, match="'values', 'rt' in turn"):
        read(write, wide)
    assert_is(read(write, wide, layer="values"), answers)
    rows = long(answers, "id", "item", "resp").assign(rt=long(times).value)
    with pytest.warns(UserWarning, match="Read 'resp'.*also has 'rt'"):
        assert_is(read_long(write, rows), answers)
    with pytest.raises(ValueError, match=r"any of 'y', 'rt'. Choose with layer"):
        read_long(write, rows.rename(columns={"resp": "y"}))


@pytest.mark.parametrize("turned", [True, False])
@pytest.mark.parametrize(
    "parts",
    [
        [X, X.sum().to_frame("All").T],
        [X.mean().round(2).to_frame("Pool").T, X],
        [
            X[:6],
            X[:6].sum().to_frame("A").T,
            X[6:],
            X[6:].sum().to_frame("B").T,
            X.sum().to_frame("C").T,
        ],
        [X, X[:5].mean().to_frame("Healthy").T, X[5:].mean().to_frame("Ill").T],
    ],
    ids=["total", "mean", "subtotals", "means of groups"],
)
def test_sums_of_samples_are_no_samples(write, parts, turned):
    table = pd.concat(parts)
    with pytest.warns(UserWarning, match="sums or the means of other samples"):
        assert_is(read(write, table.T if turned else table), X)


def test_copies_and_smooth_series_are_no_sums(write):
    for table in (
        pd.concat([X, X[:2].rename("{}b".format)]),
        chain(150, 20).cumsum().cumsum(),
    ):
        assert_is(covsel.read_table(write(table.to_csv())), table)


def test_maxquants_sums_over_experiments(write):
    table = COUNTS.iloc[:4, :6].set_axis([f"{x} run{k}" for k in (1, 2) for x in "LH"])
    sums = {"L": table[::2].sum(), "H": table[1::2].sum(), "run1": table[:2].sum()}
    columns = pd.DataFrame(sums).join(table.T).add_prefix("Intensity ")
    with pytest.warns(UserWarning, match="Did not read 'L', 'H', 'run1'"):
        frame = covsel.read_table(write(columns.to_csv(index_label="Protein IDs")), transpose=True)
    assert_is(frame, table)


@pytest.mark.parametrize(
    "footer", ["\nLOD{0}\nMissing Data freq.{0}\n", "\nCut-off{0}\n", "Median{0}\n"]
)
def test_a_footer_is_passed_over(write, footer):
    with pytest.warns(UserWarning, match="passed over as a summary row"):
        assert_is(covsel.read_table(write(X.to_csv() + footer.format(",0.8" * 40))), X)


def test_samples_after_a_blank_line_are_read(write):
    assert_is(covsel.read_table(write(X.to_csv().replace("\ns10", "\n\ns10"))), X)


def test_olinks_wide_table(write):
    table = pd.concat([X, (X[:1] + 1).set_axis(["CONTROL_SAMPLE 1"])])
    top = pd.DataFrame(
        [["Target 96"] * 40, X.columns, "O" + X.columns], ["Panel", "Assay", "OlinkID"], X.columns
    )
    frame = covsel.read_table(write(pd.concat([top, table]).to_csv(header=False)))
    assert_is(frame, X)
    assert frame.attrs["set_aside"] == {"CONTROL_SAMPLE 1": "it is a control"}


@pytest.mark.parametrize("names", [("sample", "transcript", "count"), ("who", "what", "y")])
def test_a_long_table_with_numbers_about_its_samples(write, names):
    rows = long(COUNTS, *names)
    number = rows[names[0]].str[1:].astype(int)
    file = write(
        rows.assign(batch=number % 3, arm=np.where(number < 20, "a", "b")).to_csv(index=False)
    )
    assert_is(covsel.read_table(file), COUNTS)


def test_a_wide_table_of_visits_is_not_long(write):
    table = chain(40, 5).assign(who=np.arange(40) // 4, visit=list("abcd") * 10)
    assert list(covsel.read_table(write(table.to_csv())))[:5] == list(table)[:5]


@pytest.mark.parametrize("step", [1, -1])
def test_a_long_table_keeps_the_order_of_its_series(write, step):
    table = chain(60, 4).set_axis(pd.date_range("2020", periods=60).strftime("%d/%m/%Y"))[::step]
    table.iloc[5::12, 0] = np.nan
    with pytest.warns(UserWarning, match="no row for 5 values"):
        assert_is(read_long(write, long(table, "date", "ticker", "close").dropna()), table)


@pytest.mark.parametrize("as_shares", [False, True])
def test_omitted_counts_are_zeros(write, as_shares):
    counts = (COUNTS // 30).iloc[:, ::-1]
    table = counts.div(counts.sum(axis=1), axis=0) if as_shares else counts
    rows = long(table, "sample", "otu", "abundance" if as_shares else "count")
    rows = rows[rows.iloc[:, 2] > 0]
    with pytest.warns(UserWarning, match="read as zeros"):
        assert_is(read_long(write, rows).loc[table.index], table)
    with pytest.warns(UserWarning, match="read as gaps"):
        assert_is(read_long(write, rows, na_values=[0]).loc[table.index], table[table > 0])


def test_omitted_answers_are_gaps(write):
    answers = (3 + chain(40, 5)).round().clip(1, 5)
    with pytest.warns(UserWarning, match="read as gaps"):
        assert (
            read_long(write, long(answers, "id", "item", "answer")[1:]).isna().to_numpy().sum() == 1
        )


def test_doubtful_proteins_are_left_out(write):
    rows = long(COUNTS, "Run", "Protein.Group", "PG.MaxLFQ")
    rows["Global.PG.Q.Value"] = np.where(rows["Protein.Group"] == "g0", 0.4, 0.001)
    with pytest.warns(UserWarning, match="40 rows whose Global.PG.Q.Value is above 0.01"):
        assert_is(read_long(write, rows), COUNTS.iloc[:, 1:])


def with_lineages(form):
    return COUNTS.set_axis([form.format(k // 6, k // 2, k) for k in range(30)], axis=1)


@pytest.mark.parametrize(
    "form",
    [
        "sk__Bacteria;k__;p__P{};g__G{};s__S{}",
        "p__P{};g__G{};s__S{}",
        "root;Bacteria;P;C;O;F{}aceae;G{};S{}",
    ],
)
def test_lineages_from_any_root(write, form):
    species = with_lineages(form)
    ranks = [
        species.T.groupby(lambda x, k=k: x.rsplit(";", k)[0]).sum()
        for k in range(form.count(";") + 1)
    ]
    with pytest.warns(UserWarning, match="several ranks"):
        assert_is(read(write, pd.concat(ranks))[species.columns], species)
    assert read(write, pd.concat(ranks), rank="genus").shape == (40, 15)


@pytest.mark.parametrize(
    "form", ["Eukaryota;a;b;c;d;e;F{};G{};S{}", "Bacteria;P;F{}aceae;G{};S{};x"]
)
def test_a_rank_is_not_guessed_from_its_position(write, form):
    with pytest.raises(ValueError, match="levels that do not say their ranks"):
        read(write, with_lineages(form).T, rank="genus")


def test_ranks_in_columns(write):
    table = COUNTS.T.assign(
        Family=[f"F{k // 6}" for k in range(30)], Genus=[f"G{k // 2}" for k in range(30)]
    )
    with pytest.warns(UserWarning, match="Added up 30 variables by family, into 5"):
        families = covsel.read_table(write(table.to_csv()), transpose=True, rank="family")
    assert list(families["f__F0"]) == list(COUNTS.iloc[:, :6].sum(axis=1))
