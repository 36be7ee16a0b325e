// Sorting a table by a click on a heading.

const collator = new Intl.Collator("en", { numeric: true });

/** Marks this heading alone as sorted. Returns 1 for ascending, or -1 if it already was. */
export function turn(heading) {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  return direction;
}

/** A sorted copy. Keys are all numbers or all texts, and NaN comes last either way. */
export function sorted(items, keyOf, direction) {
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b);
  return items
    .map((item) => [keyOf(item), item])
    .sort(([a], [b]) => Number.isNaN(a) - Number.isNaN(b) || direction * compare(a, b) || 0)
    .map(([, item]) => item);
}

/** Calls back with a row of the table that is clicked, or entered by keyboard. */
export function onRow(body, choose) {
  body.onclick = ({ target }) => target.closest("tr") && choose(target.closest("tr"));
  body.onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    body.onclick(event);
  };
}
