// Each quantity's prediction and band, as text.
import { checkbox, element, write } from "./dom.js";
import { digits, short, withUnit } from "./format.js";
import { numberOf } from "./model.js";
import { cellText } from "./runs.js";

/** Such as "[3, 5]" or " at 0.25": where in a curve or a field the profiler looks. */
export function positionText({ places, position, shape, axis, hasAxis }) {
  if (!places) return "";
  if (hasAxis) return ` at ${short(axis[position], 4)}`;
  const strides = shape.map((_, at) => shape.slice(at + 1).reduce((a, b) => a * b, 1));
  return `[${shape.map((size, at) => Math.floor(places[position] / strides[at]) % size).join(", ")}]`;
}

/** `toggle` is told whether its profiles are wanted. */
export function tileFor(quantity, runs, toggle) {
  const name = element("span", { className: "name" });
  const head = checkbox(name, quantity.profiled, toggle);
  head.title = `Draw the profiles of ${quantity.name}`;
  const value = element("span", { className: "value" });
  const unit = element("span", { className: "unit" }, quantity.unit ? ` ${quantity.unit}` : "");
  const band = element("div", { className: "band" });
  const trust = element("div", { className: quantity.poor ? "trust poor" : "trust" });
  const keys = { className: "tile", "data-output": quantity.name };
  const tile = element("div", keys, head, element("div", {}, value, unit), band, trust);
  const column = runs.column(quantity.name);

  /** `row` is the run that lies at this very point, if one does. */
  tile.update = (slots, row) => {
    const [mean, low, high] = [slots.mean, slots.low, slots.high].map((each) =>
      digits(numberOf(quantity, each), quantity.digits),
    );
    write(name, quantity.name + positionText(quantity));
    write(value, mean || "none here");
    write(
      band,
      mean ? `${quantity.rough ? "roughly" : "95%:"} ${low} to ${high}` : "beyond its end",
    );
    const given = row !== undefined && column?.role === "output" && column.values;
    const measured = given && withUnit(cellText(column, row), quantity);
    const run =
      measured && `run ${runs.ids[row]} ${runs.predicted(row) ? "predicted" : "gave"} ${measured}`;
    write(trust, [quantity.trust, run].filter(Boolean).join(" · "));
  };
  return tile;
}
