// The front's table is part of the HTML, so that it needs no script to be read. This links it.
import { byId } from "./dom.js";
import { later } from "./later.js";
import { onRow, sorted, turn } from "./sorting.js";

export function linkFrontTable(runs) {
  const table = byId("front-table");
  const body = table.tBodies[0];
  const lines = [...body.rows];
  const rowOf = new Map(lines.map((line) => [line, runs.ids.indexOf(Number(line.dataset.run))]));

  for (const heading of table.tHead.rows[0].cells) {
    heading.onclick = () => {
      const text = (line) => line.cells[heading.cellIndex].dataset.value;
      const numeric = lines.every((line) => !Number.isNaN(Number(text(line))));
      const number = (line) => Number.parseFloat(text(line));
      body.append(...sorted(lines, numeric ? number : text, turn(heading)));
    };
  }

  function update() {
    for (const [line, row] of rowOf) {
      line.hidden = !runs.passes[row];
      line.classList.toggle("picked", row === runs.chosen);
    }
  }

  /** Within the table alone: the page stays where it is. */
  function reveal() {
    const box = table.parentNode;
    const top = body.querySelector(".picked")?.offsetTop;
    const seen =
      top >= box.scrollTop + table.tHead.offsetHeight &&
      top < box.scrollTop + box.clientHeight - 10;
    if (top !== undefined && !seen) box.scrollTop = top - box.clientHeight / 2;
  }

  onRow(body, (line) => runs.choose(rowOf.get(line)));
  runs.on("choose", () => {
    update();
    reveal();
  });
  runs.on("filter", () => later(update));
  update();
  reveal();
}
