"""Open the built book in headless Chromium, with no network. `make test-book` builds it first."""

import json
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urldefrag

import nbformat
import pytest
import yaml
from playwright.sync_api import sync_playwright

import nnscit
from nnscit.diagnostics import CHECKS

BOOK = Path(__file__).parents[1]
SITE = BOOK / "_build" / "html"
CONTENTS = yaml.safe_load((BOOK / "_toc.yml").read_text())
PAGES = [CONTENTS["root"], *(c["file"] for part in CONTENTS["parts"] for c in part["chapters"])]
NOTEBOOKS = [name for name in PAGES if "{code-cell}" in (BOOK / f"{name}.md").read_text("utf-8")]
THEORY = [name for name in PAGES if name.startswith("theory/")]
BROWSERS = ("google-chrome", "chromium", "chromium-browser")
PHONE = {"width": 375, "height": 740}
LAPTOP = {"width": 1300, "height": 800}

# What the tests need to know of a page, once its formulas are set.
SURVEY = """async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    const all = (selector) => [...document.querySelectorAll(selector)];
    const root = document.documentElement;
    return {
        formulas: all("article .math").length,
        unset: all("article .math")
            .filter((e) => !e.querySelector("mjx-math") || e.querySelector("mjx-merror"))
            .map((e) => e.textContent),
        figures: all("article img").map((e) => e.naturalWidth),
        links: all("a[href]").map((e) => e.href),
        ids: all("[id]").map((e) => e.id),
        text: document.querySelector("article").textContent,
        overflow: root.scrollWidth - root.clientWidth,
    };
}"""

# The longest line of each box of code or output that needs scrolling, hidden cells included.
OVERFLOWING = """async () => {
    await document.fonts.ready;
    document.querySelectorAll("details").forEach((e) => (e.open = true));
    return [...document.querySelectorAll("article pre")]
        .filter((e) => e.scrollWidth > e.clientWidth + 1)
        .map((e) => e.textContent.split("\\n").sort((a, b) => b.length - a.length)[0]);
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def root():
    assert (SITE / "index.html").exists(), "Run `make book` first."
    handler = partial(QuietHandler, directory=SITE)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def faults():
    """Each request that failed or tried to leave the site, and each error in a script."""
    return []


@pytest.fixture(scope="module")
def tab(root, faults):
    def refuse(route):
        faults.append(f"Needs the network: {route.request.url}")
        route.abort()

    with sync_playwright() as playwright:
        program = next(filter(None, map(shutil.which, BROWSERS)))
        page = playwright.chromium.launch(executable_path=program).new_page(viewport=PHONE)
        page.set_default_timeout(60_000)
        page.route(lambda url: not url.startswith(root), refuse)
        page.on("response", lambda r: r.status < 400 or faults.append(f"{r.status}: {r.url}"))
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
        yield page


@pytest.fixture(scope="module")
def site(tab, root):
    surveys = {}
    for name in PAGES:
        tab.goto(f"{root}{name}.html")
        surveys[name] = tab.evaluate(SURVEY)
    return surveys


def test_every_page_loads_without_a_network_or_an_error(site, faults):
    assert faults == []


def test_formulas_are_set(site):
    assert site["theory/original"]["formulas"] > 10
    assert {name: page["unset"] for name, page in site.items() if page["unset"]} == {}


def test_figures_are_shown(site):
    assert [name for name in [*THEORY, "analyses/r"] if not site[name]["figures"]] == []
    assert [name for name, page in site.items() if 0 in page["figures"]] == []


def test_no_page_is_wider_than_a_phone(site):
    assert [name for name, page in site.items() if page["overflow"] > 0] == []


def test_code_fits_its_box_on_a_laptop(tab, root):
    tab.set_viewport_size(LAPTOP)
    found = {}
    for name in [*PAGES, "start/python"]:
        tab.goto(f"{root}{name}.html")
        found[name] = tab.evaluate(OVERFLOWING)
    tab.locator("article .cell_input pre").first.evaluate("e => e.textContent = 'x'.repeat(90)")
    planted = tab.evaluate(OVERFLOWING)
    tab.set_viewport_size(PHONE)
    assert planted == ["x" * 90]
    assert {name: lines for name, lines in found.items() if lines} == {}


def test_the_contents_open_on_a_phone(tab, root):
    tab.goto(f"{root}index.html")
    tab.locator("button.primary-toggle:visible").click()
    tab.get_by_role("link", name="Bibliography").click()
    tab.wait_for_url("**/reference/bibliography.html")
    assert "Shah" in tab.inner_text("article")


def test_internal_links_lead_somewhere(site, root):
    def exists(link):
        path, anchor = urldefrag(unquote(link.removeprefix(root)))
        target = site.get(path.removesuffix(".html"))
        return (SITE / path).is_file() and (not anchor or anchor in target["ids"])

    links = {link for page in site.values() for link in page["links"] if link.startswith(root)}
    assert len(links) > len(PAGES)
    assert not exists(f"{root}index.html#nowhere")
    assert sorted(link for link in links if not exists(link)) == []


def test_search_finds_a_chapter(tab, root):
    tab.goto(f"{root}search.html")
    box = tab.locator("main input[name=q]").first
    box.fill("Donsker")
    box.press("Enter")
    tab.locator("#search-results a[href*='theory/information']").first.click()
    tab.wait_for_url("**/theory/information.html*")
    assert "Donsker" in tab.inner_text("article")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_page_can_be_downloaded_as_a_notebook(site, root, tab, name):
    link = f"{root}_sources/{name}.ipynb"
    assert link in site[name]["links"]
    notebook = nbformat.from_dict(json.loads(tab.request.get(link).text()))
    nbformat.validate(notebook)
    source = (BOOK / f"{name}.md").read_text("utf-8")
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert len(code) == source.count("{code-cell}") - source.count("remove-cell")
    assert notebook.metadata.kernelspec.name in ("python3", "ir")


@pytest.mark.parametrize("name", THEORY)
def test_a_theory_chapter_hides_its_solutions_until_asked(tab, root, name):
    tab.goto(f"{root}{name}.html")
    cell = tab.locator("#key-points ~ #exercises .tag_hide-cell").first
    assert not cell.locator(".cell_output").is_visible()
    cell.locator("summary").click()
    assert cell.locator(".cell_output").is_visible()


def test_the_reference_is_complete(site):
    python = site["reference/python"]["ids"]
    public = set(nnscit.__all__) - {"interop", "simulate"}
    assert {name for name in public if f"nnscit.{name}" not in python} == set()

    namespace = (BOOK.parent / "r_wrapper" / "NAMESPACE").read_text().splitlines()
    exported = [line[len("export(") : -1] for line in namespace if line.startswith("export(")]
    assert exported
    assert [name for name in exported if f"{name}(" not in site["reference/r"]["text"]] == []

    assert [code for code in CHECKS if code not in site["reference/troubleshooting"]["text"]] == []
