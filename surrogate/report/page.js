"use strict";
const table = document.getElementById("front-table");

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function pick(run) {
  for (const item of document.querySelectorAll("[data-run]")) {
    item.classList.toggle("picked", item.dataset.run === run);
  }
  const cells = table.querySelector("tr.picked").cells;
  const inputs = [...table.querySelectorAll("th[data-input]")].map((heading) =>
    element("div", element("dt", heading.textContent), element("dd", cells[heading.cellIndex].dataset.value)));
  const suggested = run === table.dataset.suggested ? ", the suggested choice" : "";
  const title = element("strong", `Run ${run} (${cells[cells.length - 1].textContent})${suggested}`);
  document.getElementById("picked").replaceChildren(title, element("dl", ...inputs));
}

function sortBy(heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const value = (row) => row.cells[heading.cellIndex].dataset.value;
  const rows = [...table.tBodies[0].rows];
  const numeric = rows.every((row) => !Number.isNaN(Number(value(row))));
  rows.sort((a, b) => direction * (numeric ? value(a) - value(b) : value(a).localeCompare(value(b))));
  table.tBodies[0].append(...rows);
}

if (table) {
  for (const heading of table.tHead.rows[0].cells) heading.addEventListener("click", () => sortBy(heading));
  for (const item of document.querySelectorAll("[data-run]")) {
    item.addEventListener("click", () => pick(item.dataset.run));
    item.addEventListener("keydown", (event) => event.key === "Enter" && pick(item.dataset.run));
  }
  pick(table.dataset.suggested);
}
