// The contour of a quantity over two inputs, with the others held at their sliders.
import { Chart, within } from "./chart.js";
import { BAD, key, rampLegend } from "./colours.js";
import { gridMaker } from "./contour_grid.js";
import { paintContours } from "./contour_paint.js";
import { byId, chooser, write } from "./dom.js";
import { count, digits, labelText, short, titled, withUnit } from "./format.js";
import { crosses, dots, rowAt } from "./marks.js";
import { numberOf } from "./model.js";
import { positionText } from "./readout.js";
import { pointer } from "./vendor/d3.js";

const MOST_RUNS = 300;
const MOST_HELD = 12;

/** The two that matter most, among the active ones that make a smooth map. */
function firstPair(model) {
  const idle = model.emulator.idle(model.codes);
  const coarse = (input) => input.ruler.sweep(9).length < 9;
  const demerit = (input) => 2 * idle[input.slot] + coarse(input);
  return model.inputs.toSorted((a, b) => demerit(a) - demerit(b) || a.rank - b.rank);
}

function caption(model, pair, drawn, all) {
  const idle = model.emulator.idle(model.codes);
  const text = (input, code) => (input.labels ? labelText(input.labels[code]) : short(code, 4));
  const held = model.inputs
    .filter((input) => !pair.includes(input) && !idle[input.slot])
    .map((input) => withUnit(`${input.name} = ${text(input, model.codes[input.slot])}`, input));
  return [
    held.length > MOST_HELD && "The other inputs are held at their sliders.",
    held.length && held.length <= MOST_HELD && `Held at their sliders: ${held.join(", ")}.`,
    ...pair.map((input) => idle[input.slot] && `${input.name} is idle unless ${input.when}.`),
    drawn < all && `The ${count(drawn)} runs nearest to this slice are drawn, of ${count(all)}.`,
  ];
}

export function showContour(model, runs, neighbours) {
  const menus = byId("contour-menus");
  const [first, second] = firstPair(model);
  const goal = model.quantities.find((quantity) => quantity.name === runs.goals[0]?.name);
  const quantity = chooser(menus, "Output", model.quantities, goal, update);
  const across = chooser(menus, "Across", model.inputs, first, update);
  const up = chooser(menus, "Up", model.inputs, second, update);
  let grid;
  let view;
  let chosen;

  const chart = new Chart(byId("contour-chart"), () => {
    if (!grid) return;
    const pair = [grid.across, grid.up];
    const name = grid.quantity.name + positionText(grid.quantity);
    const height = Math.round(Math.min(Math.max(0.62 * chart.available, 280), 440));
    chart.begin(`The predicted ${name} over ${pair[0].name} and ${pair[1].name}`, height);
    const [x, y] = chart.frame(...pair.flatMap((input) => [input, [input.low, input.high]]));
    const context = chart.contextWithin(x, y);
    const { ends, writeLabels } = paintContours(context, grid, x, y);
    context.restore(); // a run on a bound is drawn whole

    const places = (row) => [x(neighbours.code(pair[0], row)), y(neighbours.code(pair[1], row))];
    const distances = neighbours.distances(pair);
    const placed = neighbours.rows.filter((row) =>
      [x, y].every((scale, at) => within(scale, neighbours.code(pair[at], row))),
    );
    const rows = placed.sort((a, b) => distances[a] - distances[b]).slice(0, MOST_RUNS);
    const good = rows.filter((row) => !runs.failed(row));
    const failed = rows.filter((row) => runs.failed(row));
    const near = (row) => distances[row] <= neighbours.reach / 2;
    dots(
      context,
      good.filter((row) => !near(row)),
      places,
      2.3,
      "#ffffffaa",
      "#55616e99",
    );
    dots(context, good.filter(near), places, 3.3, "#1c2530", "#fff");
    crosses(context, failed, places, 3.5, BAD);
    writeLabels();
    view = { x, y, rows, places, pair };

    const [left, top] = pair.map((input) => model.codes[input.slot]);
    const cross = `M${x(left)},${y.range()[0]}V${y.range()[1]}M${x.range()[0]},${y(top)}H${x.range()[1]}`;
    chart.layer("cursor", "path").attr("d", within(x, left) && within(y, top) ? cross : "");
    chart.ring("here", x, y, left, top, 5);
    const here = numberOf(grid.quantity, model.means(model.codes, model.needs([grid.quantity])));
    const keys = [
      ends[0] !== undefined && rampLegend(titled({ ...grid.quantity, name }), ...ends),
      key("near", model.inputs.length > 2 ? "runs near this slice" : "runs"),
      !good.every(near) && key("far", "other runs"),
      failed.length && key("cross failed", "failed runs"),
      grid.excesses.some((layer) => layer.some((at) => at > 0)) && key("hatched", "ruled out"),
      key("here", `the sliders: ${withUnit(digits(here, grid.quantity.digits), grid.quantity)}`),
    ];
    byId("contour-legend").replaceChildren(...keys.filter(Boolean));
    const notes = caption(model, pair, rows.length, placed.length);
    write(byId("contour-caption"), notes.filter(Boolean).join(" "));
  });

  const ask = gridMaker(model, (made) => {
    grid = made;
    chart.update();
  });

  function update(event) {
    // Choosing the other axis's input swaps the two.
    if (across() === up()) {
      const [, acrossMenu, upMenu] = menus.querySelectorAll("select");
      const moved = event.target === acrossMenu ? 0 : 1;
      [upMenu, acrossMenu][moved].selectedIndex = chosen[moved].slot;
    }
    chosen = [across(), up()];
    ask({ across: across(), up: up(), quantity: quantity() });
    chart.update();
  }

  chart.svg.on("click", (event) => {
    const place = pointer(event);
    const row = rowAt(view.rows, view.places, place, 4);
    const moved = (scale, at) => [view.pair[at], view.pair[at].ruler.snap(scale.invert(place[at]))];
    if (row === undefined) model.move(...[view.x, view.y].map(moved));
    else runs.choose(row);
  });
  model.on(update);
  update();
}
