"""Modules and factors against known sets."""

import gzip

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import covsel
from helpers import blocks, chain, with_factors

X = blocks()[0]
SETS = {
    "first": [*X.columns[:6], "not measured"],
    "across": list(X.columns[6:20:2]),
    "other": ["m3_0", "m3_0", "absent"],
    "unseen": ["absent"],
}


@pytest.fixture(scope="module")
def net():
    return covsel.network(X, factors=0)


def test_it_is_fishers_test_among_the_analysed_variables(net):
    table, modules = net.enrichment(SETS), net.nodes().module
    assert list(table) == ["summary", "set", "overlap", "size", "fold", "p_value", "q_value"]
    p_values = []
    for x in table.itertuples():
        inside, known = modules == x.summary, modules.index.isin(SETS[x.set])
        counts = [[(a & b).sum() for b in (known, ~known)] for a in (inside, ~inside)]
        p_values.append(stats.fisher_exact(counts, "greater").pvalue)
        assert (x.overlap, x.size) == (counts[0][0], known.sum())
        assert x.fold == pytest.approx(known[inside].mean() / known.mean())
    assert_allclose(table.p_value, p_values)
    padded = p_values + [1] * (3 * modules.max() - len(table))
    assert_allclose(table.q_value, stats.false_discovery_control(padded)[: len(table)])
    assert (table.set[0], table.summary[0], len(table)) == ("first", modules["m0_0"], 5)


def test_a_factor_is_known_by_its_leading_variables():
    net = covsel.network(with_factors(chain(200, 60))[0])
    best = net.enrichment({"led": net.loadings.factor_2.nlargest(8).index}).iloc[0]
    assert (best.summary, best.overlap) == ("factor_2", 8)


def gmt(description="\tna", end="\n", member="{}"):
    return "".join(
        f"{name}{description}\t" + "\t".join(map(member.format, own)) + end
        for name, own in SETS.items()
    )


@pytest.mark.parametrize(
    "content",
    [
        gmt(),
        gmt("\t", "\t\t\r\n"),
        gmt(member="{},1.0"),
        gmt(member='"{}"').encode("utf-16"),
        gmt("\tna\xefve").encode("cp1252"),
        gzip.compress(gmt().encode()),
    ],
    ids=["plain", "from a spreadsheet", "weights", "quoted UTF-16", "cp1252", "packed"],
)
def test_a_gmt_file_gives_what_its_dict_does(net, write, content):
    assert_frame_equal(net.enrichment(write(content)), net.enrichment(SETS))


def test_a_file_with_no_descriptions_keeps_its_first_members(net, write):
    sets = {name: list(X.columns[8 * k : 8 * k + 6]) for k, name in enumerate("abc")}
    table = net.enrichment(write("".join("\t".join([k, *x]) + "\n" for k, x in sets.items())))
    assert_frame_equal(table, net.enrichment(sets))
    assert "second cell is a member" in table.attrs["notes"][0]


PAIRS = pd.Series(SETS).map(list).explode().rename_axis("term").rename("gene").reset_index()
IN_COLUMNS = pd.DataFrame({name: pd.Series(["na", *own]) for name, own in SETS.items()})


@pytest.mark.parametrize(
    "content",
    [
        PAIRS.to_csv(index=False),
        PAIRS[["gene", "term"]].to_csv(sep="\t", index=False, header=False),
        PAIRS.assign(species="human", entrez=7).to_csv(sep="\t", index=False),
        IN_COLUMNS.to_csv(sep="\t", index=False),
        IN_COLUMNS.drop(index=0).to_csv(sep=";", index=False),
        gmt().replace("\t", ","),
    ],
    ids=["pairs", "turned pairs", "more columns", "GMX", "columns", "commas"],
)
def test_sets_in_other_forms(net, write, content):
    for given in (write(content), PAIRS):
        assert_frame_equal(net.enrichment(given), net.enrichment(SETS))


def test_a_repeated_name_keeps_both_sets(net, write):
    with pytest.warns(UserWarning, match="Several sets are called 'first'"):
        table = net.enrichment(write("first\tna\tm0_0\tm0_2\nfirst\tna\tm0_1\n"))
    assert set(table.set) == {"first", "first.1"}


def test_it_asks_which_column_names_the_sets(net):
    with pytest.raises(ValueError, match="any of the columns 'id', 'title'"):
        net.enrichment(PAIRS.rename(columns={"term": "id"}).assign(title="x"))


def test_it_says_when_few_names_match(net):
    others = [f"ENSG{k:011}" for k in range(50)]
    with pytest.warns(UserWarning, match=r"Only 2 of the sets' 52 .* 'ENSG00000000000'.* 'm0_2'"):
        net.enrichment({"a": [*others, "m0_0", "m0_1"]})
    with pytest.raises(ValueError, match=r"None of .* But for their case, 32 would match"):
        net.enrichment({"a": X.columns.str.upper()})
    for bad in ({"a": "m0_0"}, {"kind": SETS}, list(SETS.values())):
        with pytest.raises(TypeError, match="must be a"):
            net.enrichment(bad)
