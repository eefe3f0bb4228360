"""Offer each page that has code as an .ipynb file.

The theme does that only for a book that has a public repository and launch buttons.
"""

from pathlib import Path

import nbformat


def offer_notebook(app, pagename, templatename, context, doctree):
    """Copy the page's notebook into the site, less the checks that the page does not show."""
    if "kernelspec" not in app.env.metadata.get(pagename, {}):
        return
    name = f"{pagename}.ipynb"
    notebook = nbformat.read(Path(app.env.mystnb_config.output_folder, name), as_version=4)
    notebook.cells = [c for c in notebook.cells if "remove-cell" not in c.metadata.get("tags", ())]
    target = Path(app.outdir, "_sources", name)
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, target)
    context["ipynb_source"] = name


def setup(app):
    # The theme makes its buttons at priority 501.
    app.connect("html-page-context", offer_notebook, priority=400)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
