// What is too wide for the screen either wraps, or says that it scrolls. book.css has the styles.

// A label, and the gap that leads to its value.
const LABEL = /^(Note: |\S.*? {2,})(?=\S)/;
const SCROLLING = [
  "pre",
  ".pst-scrollable-table-container",
  ".output.text_html",
  "mjx-container[display]",
];

function element(tag, className, textContent) {
  return Object.assign(document.createElement(tag), { className, textContent });
}

// Make each printed line a block, so that a value can wrap under itself and not under its label.
function letWrap(pre) {
  const lines = pre.textContent.replace(/\n$/, "").split("\n");
  const blocks = [];
  let indent = 0;
  let tableWidth = null;
  lines.forEach((line, i) => {
    if (indent && line.search(/\S/) === indent) {
      blocks.at(-1).append(element("span", "fold", `\n${" ".repeat(indent)}`), line.trimStart());
      return;
    }
    // R and pandas indent a table's header, and pad its rows to the same length.
    const header = line.startsWith(" ") && line.length === lines[i + 1]?.length;
    tableWidth = header || line.length === tableWidth ? line.length : null;
    const kind = tableWidth ? "columns" : /^=+$/.test(line) ? "rule" : "words";
    indent = kind === "words" ? (line.match(LABEL)?.[0].length ?? 0) : 0;
    blocks.push(element("span", `line ${kind}`, line));
    blocks.at(-1).style.setProperty("--indent", `${indent}ch`);
  });
  blocks.forEach((block) => block.append("\n"));
  pre.replaceChildren(...blocks);
}

// A phone draws no scroll bar, and a table that is cut between two columns looks whole.
function announceScrolling(box) {
  const hint = element("div", "scroll-hint", "Scroll sideways for more →");
  hint.hidden = true;
  (box.closest("div.math") ?? box).before(hint);
  new ResizeObserver(() => (hint.hidden = box.scrollWidth <= box.clientWidth + 1)).observe(box);
}

document.addEventListener("DOMContentLoaded", async () => {
  const article = document.querySelector("article");
  article?.querySelectorAll(".cell_output pre").forEach(letWrap);
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  article?.querySelectorAll(SCROLLING.join()).forEach(announceScrolling);
});
