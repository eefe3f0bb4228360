"""Open the built book in headless Chromium, with no network. `make test-book` builds it first."""

import doctest
import re
import shutil
import subprocess
import sys
import threading
from collections import Counter
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urldefrag

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from nbclient import NotebookClient
from playwright.sync_api import sync_playwright

import nnscit
from nnscit.diagnostics import CHECKS

BOOK = Path(__file__).parents[1]
SITE = BOOK / "_build" / "html"
CONTENTS = yaml.safe_load((BOOK / "_toc.yml").read_text())
PAGES = [CONTENTS["root"], *(c["file"] for part in CONTENTS["parts"] for c in part["chapters"])]
SOURCES = {name: (BOOK / f"{name}.md").read_text("utf-8") for name in PAGES}
NOTEBOOKS = [name for name in PAGES if "{code-cell}" in SOURCES[name]]
THEORY = [name for name in PAGES if name.startswith("theory/")]
OF_SAVED = [name for name in PAGES if "saved import" in SOURCES[name]]
SOLVED_IN_CODE = [name for name in THEORY if "[hide-cell]" in SOURCES[name]]
# A quick notebook of each part.
RUN = ["start/python", "theory/guarantees", "analyses/ratios", "evidence/speed", "reference/input"]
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
        title: document.querySelector("article h1").textContent,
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

# Each box that is cut off at the edge, hidden cells included, and whether a hint is shown above it.
CUT_OFF = """async () => {
    document.querySelectorAll("details").forEach((e) => (e.open = true));
    for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
    return [...document.querySelectorAll("article *:not(span, mjx-container *)")]
        .filter((e) => e.scrollWidth > e.clientWidth + 1)
        .filter((e) => getComputedStyle(e).overflowX !== "visible")
        .map((e) => ({
            text: e.textContent,
            printed: e.matches(".cell_output pre"),
            hinted: !!(e.closest("div.math") ?? e).previousElementSibling
                ?.matches(".scroll-hint:not([hidden])"),
        }));
}"""

# Each text whose contrast with its background is under 4.5, which is what WCAG asks for.
FAINT = """() => {
    const channels = (colour) => colour.match(/[\\d.]+/g).map(Number);
    const behind = (e) => {
        if (!e) return [255, 255, 255];
        const [r, g, b, alpha = 1] = channels(getComputedStyle(e).backgroundColor);
        if (alpha === 1) return [r, g, b];
        return behind(e.parentElement).map((v, i) => v + alpha * ([r, g, b][i] - v));
    };
    const linear = (v) => (v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4);
    const light = (rgb) =>
        [0.2126, 0.7152, 0.0722].reduce((sum, w, i) => sum + w * linear(rgb[i] / 255), 0.05);
    return [...document.querySelectorAll("article *")]
        .filter((e) => [...e.childNodes].some((n) => n.nodeName === "#text" && n.data.trim()))
        .filter((e) => e.checkVisibility({visibilityProperty: true, opacityProperty: true}))
        .filter((e) => {
            const ratio = light(channels(getComputedStyle(e).color)) / light(behind(e));
            return Math.max(ratio, 1 / ratio) < 4.5;
        })
        .map((e) => e.textContent);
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
        page = playwright.chromium.launch(executable_path=program).new_page(
            viewport=PHONE, color_scheme="dark", permissions=["clipboard-read", "clipboard-write"]
        )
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
        surveys[name] |= {"cut_off": tab.evaluate(CUT_OFF), "faint": tab.evaluate(FAINT)}
        tab.set_viewport_size(LAPTOP)
        surveys[name]["long_lines"] = tab.evaluate(OVERFLOWING)
        tab.set_viewport_size(PHONE)
    return surveys


def download(tab, root, name):
    return nbformat.reads(tab.request.get(f"{root}_sources/{name}.ipynb").text(), as_version=4)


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


def test_what_is_cut_off_on_a_phone_says_that_it_scrolls(site):
    boxes = [(name, box) for name, page in site.items() for box in page["cut_off"]]
    assert site["evidence/default"]["cut_off"]
    assert [(name, box["text"][:60]) for name, box in boxes if not box["hinted"]] == []


@pytest.mark.parametrize("name", ["start/python", "start/r", "theory/failures"])
def test_printed_summaries_and_sentences_fit_a_phone(site, name):
    assert [box["text"] for box in site[name]["cut_off"] if box["printed"]] == []


def test_wrapping_leaves_a_printed_result_as_it_was(site):
    built = BeautifulSoup((SITE / "start" / "python.html").read_text("utf-8"), "html.parser")
    printed = [pre.text for pre in built.select(".cell_output pre")]
    assert printed
    assert [text for text in printed if text not in site["start/python"]["text"]] == []


def test_text_can_be_read_in_the_dark_theme(site, tab, root):
    tab.goto(f"{root}analyses/question.html")
    assert tab.get_attribute("html", "data-theme") == "dark"
    tab.locator("table.nnscit caption").first.evaluate("e => e.style.removeProperty('color')")
    assert tab.evaluate(FAINT) == ["Conditional independence test"]
    assert {name: page["faint"] for name, page in site.items() if page["faint"]} == {}


def test_code_fits_its_box_on_a_laptop(site, tab, root):
    tab.set_viewport_size(LAPTOP)
    tab.goto(f"{root}start/python.html")
    tab.locator("article .cell_input pre").first.evaluate("e => e.textContent = 'x'.repeat(90)")
    planted = tab.evaluate(OVERFLOWING)
    tab.set_viewport_size(PHONE)
    assert planted == ["x" * 90]
    assert {name: page["long_lines"] for name, page in site.items() if page["long_lines"]} == {}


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


def test_no_two_pages_have_the_same_title(site):
    titles = Counter(page["title"] for page in site.values())
    assert [title for title, count in titles.items() if count > 1] == []


@pytest.mark.parametrize(
    ("words", "target"),
    [
        ("Donsker", "theory/information.html"),
        ("Sentences for a paper", "theory/guarantees.html#sentences-for-a-paper"),
        ("Poor overlap", "reference/troubleshooting.html#poor-overlap"),
    ],
)
def test_search_leads_to_the_right_place(tab, root, words, target):
    tab.goto(f"{root}search.html")
    box = tab.locator("main input[name=q]").first
    box.fill(words)
    box.press("Enter")
    tab.locator(f"#search-results a[href='{target}']").click()
    tab.wait_for_url(root + target)
    assert words in tab.inner_text("article")


def test_the_copy_button_takes_an_example_without_its_prompts_and_output(tab, root):
    tab.goto(f"{root}reference/python.html")
    example = tab.locator("div.highlight:has(.go)").filter(has_text=re.compile(r"\n\.\.\. ")).first
    example.locator("button.copybtn").dispatch_event("click")
    copied = tab.evaluate("navigator.clipboard.readText()")
    steps = doctest.DocTestParser().get_examples(example.locator("pre").text_content())
    assert copied.split() == "".join(step.source for step in steps).split()


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_page_can_be_downloaded_as_a_notebook(site, root, tab, name):
    assert f"{root}_sources/{name}.ipynb" in site[name]["links"]
    notebook = download(tab, root, name)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    shown = SOURCES[name].count("{code-cell}") - SOURCES[name].count("remove-cell")
    assert len(code) == shown + (name in OF_SAVED)
    assert notebook.metadata.kernelspec.name in ("python3", "ir")


@pytest.mark.parametrize("name", RUN)
def test_a_downloaded_notebook_runs_outside_the_repository(tab, root, name, tmp_path):
    notebook = download(tab, root, name)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code:
        cell.outputs = []
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert any(cell.outputs for cell in code)


@pytest.mark.parametrize("name", OF_SAVED)
def test_a_downloaded_notebook_holds_its_saved_results(tab, root, name, capsys):
    code = [cell.source for cell in download(tab, root, name).cells if cell.cell_type == "code"]
    exec("\n".join(code), {})
    assert "Markdown" in capsys.readouterr().out


def test_no_download_needs_a_name_from_a_cell_that_it_leaves_out():
    files = [SITE / "_sources" / f"{name}.ipynb" for name in NOTEBOOKS]
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select=F821"]
    done = subprocess.run([*command, *files], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_commands_under_the_evidence_measure_the_peers_too(site):
    assert "python -m benchmarks.real" in site["evidence/default"]["text"]
    assert [name for name in OF_SAVED if "--methods" in site[name]["text"]] == []


@pytest.mark.parametrize("name", SOLVED_IN_CODE)
def test_a_theory_chapter_hides_its_solutions_until_asked(tab, root, name):
    tab.goto(f"{root}{name}.html")
    cell = tab.locator("#an-exercise .tag_hide-cell").first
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
