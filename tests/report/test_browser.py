"""The report as a reader meets it: in Chromium, by typing and clicking."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import covsel
from covsel._report import explorer
from helpers import blocks, chain, with_factors
from problems.large_report import NEXT_FRAME, planted_network

AWKWARD = [
    "</script><script>window.ran = 1</script>",
    "<img src=x onerror='window.ran = 1'>",
    "<!--<script>",
    'a & b "c" $finding ${x} \\u0041',
    "__proto__",
    "\u03b2-catenin \U0001f9ec",
]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        required = os.environ.get("COVSEL_REQUIRE_CHROMIUM")
        (pytest.fail if required else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's report. Any error in the page, or request from it, fails the test."""
    faults, pages = [], []

    def open_report(result, *more, width=1200, **options):
        file = tmp_path / "report.html"
        result.report(file, *more)
        page = browser.new_page(viewport={"width": width, "height": 900}, **options)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda sent: sent.url == file.as_uri() or faults.append(sent.url))
        page.goto(file.as_uri())
        pages.append(page)
        return page

    yield open_report
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="module")
def net():
    data = covsel.datasets.make_network("scale_free", 150, 500, random_state=0).data
    table = pd.DataFrame(data, columns=[f"Gene{k}" for k in range(150)])
    return covsel.network(table.assign(flat=1.0))


def search(page, text):
    page.get_by_role("combobox").fill("")
    page.get_by_role("combobox").press_sequentially(text)
    page.keyboard.press("Enter")


def centre(page):
    page.locator("#canvas").scroll_into_view_if_needed()
    box = page.locator("#canvas").bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def listed(page):
    return [row.split("\t") for row in page.locator("#panel tbody tr").all_inner_texts()]


def neighbours(edges, name):
    own = edges[(edges.source == name) | (edges.target == name)]
    return own.assign(other=own.source.where(own.target == name, own.target))


def edges_in_view(page):
    page.evaluate(NEXT_FRAME)
    return int(page.locator("#status").inner_text().split()[0].replace(",", ""))


def test_a_search_lists_the_neighbours_with_their_figures(visit, net):
    page, hub = visit(net), net.nodes().index[0]
    search(page, hub.upper())
    expect(page.locator("#panel h3")).to_have_text(hub)
    expected, (names, values, *_, q_values) = (
        neighbours(net.edges(), hub),
        zip(*listed(page), strict=True),
    )
    assert list(names) == expected.other.tolist()
    assert list(map(float, values)) == pytest.approx(expected.partial_correlation, abs=1e-3)
    assert [float(q.lstrip("<")) for q in q_values] == pytest.approx(
        expected.q_value.clip(lower=0.001).tolist(), rel=0.05
    )
    page.locator("#panel").get_by_role("button", name=names[0], exact=True).click()
    expect(page.locator("#panel h3")).to_have_text(names[0])


def test_a_search_offers_matches_and_explains_an_absence(visit, net):
    page = visit(net)
    page.get_by_role("combobox").press_sequentially("ene14")
    expect(page.locator("#matches")).to_contain_text("and 1 more")
    second = page.get_by_role("option").nth(1).inner_text().split()[0]
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#panel h3")).to_have_text(second)
    search(page, "flat")
    expect(page.locator("#panel")).to_contain_text("Left out of the network: among those with a")
    search(page, net.nodes().query("degree == 0").index[0])
    expect(page.locator("#panel")).to_contain_text("has no edge")
    search(page, "TP53")
    expect(page.locator("#matches")).to_have_text("No variable has such a name.")


def test_hovering_dragging_and_clicking(visit, net):
    page, hub = visit(net), net.nodes().index[0]
    search(page, hub)  # which puts it in the centre
    start, tip = centre(page), page.locator("#tip")
    page.mouse.move(*start)
    expect(tip).to_have_text(hub)
    page.mouse.down()
    page.mouse.move(*start + 90, steps=3)
    page.mouse.up()
    page.mouse.click(*start - (290, 0))  # where the drag left nothing
    expect(page.locator("#panel")).to_contain_text("Search for a variable")
    page.mouse.click(*start + 90)
    expect(page.locator("#panel h3")).to_have_text(hub)


def test_zooming(visit, net):
    page = visit(net)
    assert edges_in_view(page) == net.n_edges
    page.mouse.move(*centre(page))
    page.mouse.wheel(0, -300)
    expect(page.locator("#status")).not_to_have_text(f"{net.n_edges} edges in view.")
    closer = edges_in_view(page)
    page.get_by_role("button", name="Zoom in").click()
    assert edges_in_view(page) < closer < net.n_edges
    page.get_by_role("button", name="Show all").click()
    assert edges_in_view(page) == net.n_edges


def test_the_slider_keeps_the_edges_up_to_a_q_value(visit, net):
    page, hub, kept = visit(net), net.nodes().index[0], net.edges().query("q_value <= 0.01")
    search(page, hub)
    page.get_by_role("slider").press("Home")
    expect(page.locator("#kept")).to_have_text(f"0.01: {len(kept)} edges")
    assert [row[0] for row in listed(page)] == neighbours(kept, hub).other.tolist()
    page.get_by_role("button", name="Show all").click()
    assert edges_in_view(page) == len(kept) < net.n_edges


def test_a_module_opens_from_its_table_and_colours_its_members(visit, net):
    page = visit(net)
    page.locator("button[data-module='2']").click()
    assert [row[0] for row in listed(page)] == net.nodes().query("module == 2").index.tolist()
    search(page, net.modules().hubs[2][0])
    edges_in_view(page)
    pixel = page.locator("#canvas").evaluate(
        "(c) => [...c.getContext('2d').getImageData(c.width / 2, c.height / 2, 1, 1).data]"
    )
    swatch = page.locator("td:has(button[data-module='2']) span")
    expect(swatch).to_have_css("color", "rgb({}, {}, {})".format(*pixel))


def test_names_stay_text(visit):
    table = chain(400, 6).set_axis(AWKWARD, axis=1)
    page = visit(covsel.network(table.assign(**{"<i>flat</i>": 1.0})))
    for name in [*AWKWARD, "<i>flat</i>"]:
        page.get_by_role("combobox").fill(name)
        page.get_by_role("option").first.click()
        expect(page.locator("#panel h3")).to_have_text(name)
    assert set(page.locator("body > .beside button").all_inner_texts()) == set(AWKWARD)
    assert page.locator("img, i").count() == 0
    assert page.evaluate("window.ran") is None


def test_it_reads_without_javascript_and_on_paper(visit, net):
    plain, printed = visit(net, java_script_enabled=False), visit(net)
    expect(printed.locator("svg")).to_be_hidden()
    printed.emulate_media(media="print")
    for page in (plain, printed):
        expect(page.locator("svg")).to_be_visible()
        expect(page.locator("svg text").first).to_have_text(net.nodes().index[0])
        expect(page.get_by_role("combobox")).to_be_hidden()
        expect(
            page.get_by_role("cell", name=net.nodes().index[0], exact=True).first
        ).to_be_visible()


def test_a_fit_has_no_slider_and_an_empty_one_no_fault(visit):
    page = visit(covsel.glasso(chain(400, 6), 0.2))
    search(page, "g0")
    assert [(row[0], len(row)) for row in listed(page)] == [("g1", 2)]
    expect(page.get_by_role("slider")).to_be_hidden()
    page = visit(covsel.glasso(chain(400, 6), 5))
    search(page, "g0")
    expect(page.locator("#panel")).to_contain_text("has no edge")


def test_a_page_that_cannot_hold_everything_says_so(visit, net, monkeypatch):
    monkeypatch.setattr(explorer, "MOST_EDGES", 60)
    monkeypatch.setattr(explorer, "MOST_PLACED", 30)
    page, nodes = visit(net), net.nodes().query("degree > 0")
    expect(page.locator("#explorer")).to_contain_text(
        f"the 60 strongest of the {net.n_edges} edges"
    )
    search(page, nodes.index[0])
    expect(page.locator("#panel")).to_contain_text(f"of its {nodes.degree.iloc[0]} edges")
    search(page, nodes.index[-1])
    expect(page.locator("#panel")).to_contain_text("It is not in the picture.")


@pytest.mark.slow
def test_a_whole_transcriptome_is_searchable_and_says_what_is_not_drawn(visit):
    large = planted_network(20_000, 100_000)
    page = visit(large)
    expect(page.locator("#status")).to_contain_text("6,000 strongest of the 100,000 edges in view")
    expect(page.locator("#still")).to_contain_text("of the 100,000 edges")
    search(page, "gene19999")
    assert [row[0] for row in listed(page)] == neighbours(large.edges(), "gene19999").other.tolist()


def test_a_crowded_picture_glides_to_where_it_is_then_drawn(visit):
    page = visit(planted_network(2000, 5000))
    expect(page.locator("#status")).to_have_text("5,000 edges in view.")
    middle_of_ink = """(deltaY) => {
        const canvas = document.getElementById("canvas");
        const { left, top } = canvas.getBoundingClientRect();
        const at = { clientX: left + 50, clientY: top + 50 };
        if (deltaY) canvas.dispatchEvent(new WheelEvent("wheel", { deltaY, ...at }));
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
        let [x, y, total] = [0, 0, 0];
        for (let k = 0; k < data.length / 4; k++) {
            const ink = data[4 * k + 3];
            x += ink * (k % canvas.width);
            y += (ink * k) / canvas.width;
            total += ink;
        }
        return [x / total, y / total];
    }"""
    before, gliding = (np.array(page.evaluate(middle_of_ink, turn)) for turn in (0, -150))
    expect(page.locator("#status")).not_to_have_text("5,000 edges in view.")
    assert (gliding - before > 50).all()
    assert gliding == pytest.approx(page.evaluate(middle_of_ink, 0), abs=10)


def test_a_factor_lists_its_variables_and_a_variable_its_loadings(visit):
    table = with_factors(chain(200, 60))[0]
    net = covsel.network(table.set_axis([*AWKWARD, *table.columns[len(AWKWARD) :]], axis=1))
    page, ranked = visit(net), net.loadings.factor_2.sort_values(ascending=False)
    page.locator("button[data-factor='2']").click()
    expect(page.locator("#panel h3")).to_have_text("Factor 2")
    names, values = zip(*listed(page), strict=True)
    assert list(map(float, values)) == pytest.approx(ranked[list(names)].tolist(), abs=0.006)
    assert float(values[0]) == pytest.approx(ranked.iloc[0], abs=0.006)
    page.locator("#panel").get_by_role("button", name=names[0], exact=True).click()
    expect(page.locator("#panel")).to_contain_text(f"loadings: {values[0]} on factor 2")
    assert page.evaluate("window.ran") is None


def test_traits_sets_and_stability_show_and_stay_text(visit):
    table, signals = blocks()
    sheet = signals.iloc[:, :2].set_axis(AWKWARD[:2], axis=1)
    sets = {AWKWARD[2]: table.columns[:8], "none": table.columns[::8]}
    net = covsel.network(table, factors=0, resamples=10)
    page, module = visit(net, sheet, sets, width=360), net.nodes().module["m0_0"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert set(page.locator(".heat thead th").all_text_contents()) == set(AWKWARD[:2])
    expect(page.locator(".heat .passes")).to_have_count(2)
    expect(page.locator("tr:has(td > button[data-module])", has_text="m0_")).to_contain_text(
        f"{AWKWARD[2]} (8 of 8)"
    )
    page.locator(f".heat button[data-module='{module}']").click()
    expect(page.locator("#panel")).to_contain_text(f"It goes with {AWKWARD[0]} (0.9")
    search(page, "m0_0")
    expected = [
        [f"{x.ci_low:.2f}\xa0to\xa0{x.ci_high:.2f}", f"{x.probability:.0%}", f"{x.stability:.0%}"]
        for x in neighbours(net.edges(), "m0_0").itertuples()
    ]
    assert [[row[2], row[3], row[5]] for row in listed(page)] == expected
    assert page.locator("img").count() == 0
    assert page.evaluate("window.ran") is None


def test_a_comparison_switches_between_its_groups_on_one_layout(visit):
    table = chain(600, 6).set_axis(AWKWARD, axis=1)
    table.iloc[300:, 0] *= -1
    table.iloc[300:, 5] = np.random.default_rng(1).standard_normal(300)
    labels = pd.Series(np.repeat([0, 1], 300), table.index, name="<i>er</i>")
    result = covsel.compare_groups(table, labels, 0.05, n_permutations=99)
    page, pictures = visit(result, width=360), []
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    for title in ("<i>er</i> = 0", "<i>er</i> = 1"):
        page.get_by_role("radio", name=title).check()
        assert edges_in_view(page) == 5
        pictures.append(page.locator("#canvas").evaluate(_PIXELS))
    (blue, red, yellow), (later_blue, later_red, later_yellow) = pictures
    assert red == 0 < later_red
    assert later_blue < blue
    assert min(yellow, later_yellow) > 100
    search(page, AWKWARD[0])
    own = result.differences().set_index("source").loc[AWKWARD[0]]
    assert listed(page) == [[AWKWARD[1], *(f"{x:.2f}" for x in own.iloc[1:3])]]
    expect(page.locator("#panel mark")).to_have_count(2)
    assert page.locator("img, i").count() == 0
    expect(visit(result, java_script_enabled=False).locator("svg")).to_have_count(2)


# How many are blue, red and yellow.
_PIXELS = """(canvas) => {
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    const counts = [0, 0, 0];
    for (let k = 0; k < data.length; k += 4) {
        const [r, g, b, a] = data.slice(k, k + 4);
        const kinds = [r < 60 && b > 150, r > 200 && g < 130, r > 250 && g > 200 && b < 90];
        if (a > 100) kinds.forEach((is, j) => (counts[j] += is));
    }
    return counts;
}"""
