// A quantity and the constraints on a grid over two inputs.
import { excess } from "./conditions.js";
import { later } from "./later.js";
import { numberOf } from "./model.js";
import { scaleOf } from "./scales.js";
import { range } from "./vendor/d3.js";

const COARSE = 11;
const FINE = 61;

/** Evenly along the axis. Neighbours share a code where the input has steps or labels. */
function codesAlong(input, side) {
  const scale = scaleOf(input, [input.low, input.high], [0, side - 1]);
  const snap = input.ruler.stepped ? input.ruler.snap : Number;
  return range(side).map((at) => snap(scale.invert(at)));
}

/** Pauses after each row. Its grid has `values`, and the `excesses` and `texts` of each constraint. */
function* filling(model, { across, up, quantity }, side) {
  const needs = model.needs([quantity]);
  const codes = [...model.codes];
  const blank = () => new Float64Array(side * side);
  const grid = { across, up, quantity, side, values: blank(), excesses: model.checked.map(blank) };
  grid.texts = model.checked.map((constraint) => constraint.text);
  const [columns, rows] = [across, up].map((input) => codesAlong(input, side));
  const layers = [grid.values, ...grid.excesses];
  for (const [row, height] of rows.entries()) {
    let slots;
    codes[up.slot] = height;
    if (height === rows[row - 1]) {
      for (const layer of layers) layer.copyWithin(row * side, (row - 1) * side, row * side);
      continue;
    }
    for (const [column, code] of columns.entries()) {
      codes[across.slot] = code;
      if (code !== columns[column - 1]) slots = model.means(codes, needs);
      grid.values[row * side + column] = numberOf(quantity, slots);
      for (const [at, constraint] of model.checked.entries()) {
        grid.excesses[at][row * side + column] = excess(constraint, slots);
      }
    }
    yield;
  }
  return grid;
}

/** Returns a function that asks for a grid. `done` gets a coarse one soon, and then a fine one. */
export function gridMaker(model, done) {
  let wanted;
  let asked;
  let fine;

  function carryOn() {
    const step = fine?.next();
    if (step?.done) done(step.value);
    else if (step) later(carryOn);
  }

  function begin() {
    const coarse = filling(model, wanted, COARSE);
    let step = coarse.next();
    while (!step.done) step = coarse.next();
    done(step.value);
    fine = filling(model, wanted, FINE);
    later(carryOn);
  }

  return (choice) => {
    const { across, up, quantity } = choice;
    const held = model.codes.with(across.slot, "across").with(up.slot, "up");
    const question = String([held, quantity.slot, quantity.position]);
    if (question === asked) return;
    [asked, wanted, fine] = [question, choice, undefined];
    later(begin);
  };
}
