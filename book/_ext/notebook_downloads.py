"""Offer each page that has code as an .ipynb file.

The theme does that only for a book that has a public repository and launch buttons.
"""

import re
from pathlib import Path

import nbformat

BOOK = Path(__file__).parents[1]
RESULTS = BOOK.parent / "benchmarks" / "results"
IMPORT_OF_SAVED = re.compile(r"^from (evidence\.)?saved import .*\n?", re.MULTILINE)
# In saved.py, the function that reads from the repository, as far as the next blank lines.
READER = re.compile(r"^def read\(name\):.*?(?=\n\n\n)", re.MULTILINE | re.DOTALL)


def embed_saved(notebook):
    """Replace imports of saved.py by a folded cell, with its code and the results in use."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    code = "\n".join(cell.source for cell in cells)
    if not IMPORT_OF_SAVED.search(code):
        return
    named = sorted(path for path in RESULTS.glob("*.json") if f'"{path.stem}"' in code)
    files = {path.stem: path.read_text() for path in named}
    reader = f"def read(name):\n    return {files!r}[name]"
    source = READER.sub(lambda _: reader, (BOOK / "evidence" / "saved.py").read_text())
    folded = nbformat.v4.new_code_cell(source, metadata={"jupyter": {"source_hidden": True}})
    notebook.cells.insert(notebook.cells.index(cells[0]), folded)
    for cell in cells:
        cell.source = IMPORT_OF_SAVED.sub("", cell.source)


def offer_notebook(app, pagename, templatename, context, doctree):
    """Copy the page's notebook into the site, less the checks that the page does not show."""
    if "kernelspec" not in app.env.metadata.get(pagename, {}):
        return
    name = f"{pagename}.ipynb"
    notebook = nbformat.read(Path(app.env.mystnb_config.output_folder, name), as_version=4)
    notebook.cells = [c for c in notebook.cells if "remove-cell" not in c.metadata.get("tags", ())]
    embed_saved(notebook)
    target = Path(app.outdir, "_sources", name)
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, target)
    context["ipynb_source"] = name


def setup(app):
    # The theme makes its buttons at priority 501.
    app.connect("html-page-context", offer_notebook, priority=400)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
