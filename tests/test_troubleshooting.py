import ast
import re
from pathlib import Path

import nnscit

PACKAGE = Path(nnscit.__file__).parent
PAGE = (PACKAGE.parent / "book" / "reference" / "troubleshooting.md").read_text()


def test_each_heading_has_words_that_a_message_prints():
    nodes = (
        node for path in PACKAGE.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))
    )
    texts = [node.value for node in nodes if isinstance(node, ast.Constant)]
    printed = "\n".join(text for text in texts if isinstance(text, str)).lower()
    headings = re.findall(r"^### (.*)", PAGE, re.MULTILINE)
    assert len(headings) > 20
    assert [heading for heading in headings if heading.lower() not in printed] == []
