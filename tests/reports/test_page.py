"""The page in a real browser: Playwright, on the system's Chromium."""

import os
import re
import shutil
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import pytest

import krelnet
from krelnet.model.presentation import Column, Curve, Parts, Presentation, bounded
from krelnet.reports.page.diagram import COLOURS


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        (pytest.fail if os.environ.get("KRELNET_NEEDS_BROWSER") else pytest.skip)("there is no Chromium")
    pytest.importorskip("plotly")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])


@contextmanager
def opened(browser, table, width=1200):
    """Show a table's page. It must load nothing, and log no error, whatever is done with it."""
    table.write("page.html")
    address, heard = Path("page.html").absolute().as_uri(), []
    with browser.new_context(viewport={"width": width, "height": 1400}, offline=True) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.on("request", lambda request: heard.append(request.url))
        page.on("console", lambda message: heard.append(message.text))
        page.on("pageerror", heard.append)
        page.on("dialog", lambda dialog: (heard.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        yield page
        assert page.locator("img").count() == 0
    assert heard == [address]


def first_cells(page):
    return page.locator(".sheet:visible td:first-child").all_inner_texts()


def tip_at(page, mark):
    box = mark.bounding_box()
    page.mouse.move(0, 0)
    page.wait_for_selector("#tip", state="hidden")
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return " ".join(page.wait_for_selector("#tip").inner_text().split())


def test_a_risk_page_sorts_filters_hovers_zooms_and_prints(browser, feeder, names):
    formula, markup = names
    b, c = f"{formula} (b)", f"{markup} (c)"
    with opened(browser, krelnet.risk(feeder)) as page:
        hours = 8760 * (0.001 + (1 - 0.999 * 0.99) + (1 - 0.999 * 0.99 * 0.998) + 0.0001) / 4
        assert f"{hours:.4g} h" in page.locator(".cards > div").first.inner_text()
        assert "exact, up to rounding" in page.inner_text(".terms")
        assert first_cells(page) == [c, b, "Aachen (a)", "Düren (d)"]
        for expected in ["Düren (d)", "Aachen (a)", b, c], [c, b, "Aachen (a)", "Düren (d)"]:
            page.get_by_role("button", name=re.compile("Demand$")).click()  # 50, 10, 2, 1: no order of text
            assert first_cells(page) == expected
        page.fill("#filter", "duren")
        assert first_cells(page) == ["Düren (d)"]
        page.fill("#filter", "")
        page.get_by_role("tab", name="Components").click()
        worst = f"{formula} (Aachen -- {formula})"
        assert first_cells(page)[0] == page.locator("#picks b").first.inner_text() == worst

        page.evaluate("scrollTo(0, 0)")
        assert formula in page.locator("#map .textpoint").all_text_contents()
        assert f"{markup[:21]}…" in page.locator("#map .textpoint").all_text_contents()
        places = page.locator("#map .trace").last.locator(".point")
        assert tip_at(page, places.nth(1)).startswith("Node Aachen Without supply a year 8.76 h")
        assert tip_at(page, places.nth(3)).startswith(f"Node {markup} Without")
        assert tip_at(page, page.locator(".annotation .bg").first).startswith(
            f"Link {worst} Demand not served"
        )

        def view():
            return page.evaluate("document.querySelector('#map').layout.xaxis.range")

        left, right = view()
        page.click("#zoom-in")
        assert left < view()[0] < view()[1] < right
        before, box = view()[0], page.locator("#map").bounding_box()
        page.mouse.move(box["x"] + 200, box["y"] + 30)
        page.mouse.down()
        page.mouse.move(box["x"] + 300, box["y"] + 30, steps=3)
        page.mouse.up()
        assert view()[0] < before
        before = view()
        page.mouse.wheel(0, 300)
        for _ in range(600):  # Plotly takes a wheel's turns in after a pause
            if view() != before:
                break
            page.wait_for_timeout(50)
        assert view()[1] - view()[0] > before[1] - before[0]
        page.click("#zoom-all")
        assert tip_at(page, places.nth(1)).startswith("Node Aachen")

        page.emulate_media(media="print")
        assert (page.locator(".sheet:visible").count(), page.is_visible("#filter")) == (2, False)
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": 340, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 340


def given(*tables, **_):
    return tables


def test_areas_new_links_and_curves_need_only_be_declared(browser, feeder, names):
    network = feeder.replace(areas={"a": "east", "b": "east", "d": "north"}, positions=None)
    declare = partial(Presentation, title=names[1], network=network)
    areas = krelnet.Table(
        study="areas",
        columns=("area", "loss", "loss_lower", "loss_upper"),
        rows=[("east", 2.0, 1.9, 2.1), ("north", 1.0, 0.0, 2.0)],
        _declared=declare(
            rows_title="Areas",
            columns=(Column("area", "Area", key="area"), bounded("loss", "Loss")),
            curve=Curve("Band", "loss", "loss"),
        ),
    )
    option = Column("option", "Option", key={"tie": Parts(new_links=(("c", "d"),))})
    upgrades = declare(
        columns=(option, Column("gain", "Gain")), rank_by="gain", on_map="pick", related=partial(given, areas)
    )
    table = krelnet.Table(
        study="plan", columns=("option", "gain"), rows=[("tie", 3.0)], converged=False, _declared=upgrades
    )
    with opened(browser, table) as page:
        assert page.inner_text("h1") == names[1]
        assert "stopped before" in page.get_by_role("alert").inner_text()
        assert "new link" in page.inner_text(".legend")
        assert (
            tip_at(page, page.locator(".annotation .bg")) == f"New link {names[1]} -- Düren Rows: tie Gain 3"
        )
        places = page.locator("#map .trace").last.locator(".point")
        assert tip_at(page, places.nth(1)) == "Node Aachen Areas: east Loss 2 ±5.1%"
        assert tip_at(page, places.nth(4)) == "Node Düren Areas: north Loss 0 to 2"
        assert page.locator(".curve .js-fill").count() == 1


@pytest.mark.slow
def test_a_page_of_ten_thousand_nodes_is_small_and_whole(browser, files):
    ends = [(node, node + 2) for node in range(9998)] + [(node, node + 1) for node in range(0, 10_000, 2)]
    ladder = [(*pair, 1e-5 * (1 + at % 997), False, f"line {at}") for at, pair in enumerate(ends)]
    grid = krelnet.Instance(
        ladder, sources=range(0, 10_000, 20), repair_times=10, demands=1.5, demand_unit="MW"
    )
    with opened(browser, krelnet.risk(grid, seed=1)) as page:
        assert Path("page.html").stat().st_size < 10_000_000
        assert page.get_by_role("tab").all_inner_texts() == ["Nodes 9,500", "Components 14,998"]
        page.fill("#filter", "9999")
        assert first_cells(page) == ["9999"]
        assert page.locator("#map .textpoint").count() == 0
        page.click(".sheet:visible tbody tr")
        page.click("#zoom-in")
        page.wait_for_selector("#map .textpoint:has-text('9999')")
        page.locator("#map").evaluate("map => map.scrollIntoView()")
        assert tip_at(page, page.locator("#map .nsewdrag")).startswith("Node 9999 Without supply")


def test_a_node_of_which_little_is_known_gets_no_colour(feeder):
    pytest.importorskip("plotly")
    table = krelnet.risk(feeder)
    table.write("sure.html")
    rows = [table.rows[0]._replace(lower=0.0, upper=1.0), *table.rows[1:]]
    replace(table, rows=rows).write("unsure.html")
    unknown = '{"colour":null,"parts":[1]}'
    pages = [Path(f"{name}.html").read_text(encoding="utf-8") for name in ("sure", "unsure")]
    assert [unknown in page for page in pages] == [False, True]


def test_the_colours_keep_their_order_in_grey():
    def luminance(colour):  # of WCAG 2
        linear = [((byte / 255 + 0.055) / 1.055) ** 2.4 for byte in bytes.fromhex(colour[1:])]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05

    greys = list(map(luminance, COLOURS))
    assert min(lighter / darker for lighter, darker in pairwise(greys)) > 1.3
