// An input's native slider and number box, or its menu.
import { element, menu, write } from "./dom.js";
import { bracketed, digitsFor, labelText, short, titled, withUnit } from "./format.js";

const RISING = ["End", "ArrowRight", "ArrowUp", "PageUp"];
const FALLING = ["Home", "ArrowLeft", "ArrowDown", "PageDown"];

function labelControls(model, input) {
  const select = menu(input.labels.map(labelText), { "aria-label": titled(input) });
  select.onchange = () => model.move([input, select.selectedIndex]);
  const show = (code) => {
    select.selectedIndex = code;
  };
  return { controls: [select], show };
}

function numberControls(model, input) {
  const { code, place, min, max, step } = input.ruler.slider;
  const keys = { type: "range", min, max, step, "aria-label": titled(input) };
  const slider = element("input", keys);
  const box = element("input", { type: "number", step: "any" });
  box.setAttribute("aria-label", `${titled(input)}, as a number`);
  const digits = digitsFor(input.low, input.high) + 1;
  let slid;

  slider.oninput = () => {
    slid = code(slider.valueAsNumber);
    model.move([input, slid]);
  };
  // A value near an end, or beyond it, puts the slider there, and the key then has nothing to move.
  slider.onkeydown = ({ key }) => {
    const end = slider.valueAsNumber > (min + max) / 2 ? max : min;
    const outwards = end === max ? RISING : FALLING;
    const there = Math.abs(slider.valueAsNumber - end) <= 1e-9 * (max - min);
    if (there && outwards.includes(key)) slider.oninput();
  };
  // A typed value may lie beyond the slider's ends, and is then marked as far.
  box.onchange = () => {
    const typed = box.valueAsNumber;
    const valid = Number.isFinite(typed) && (typed > 0 || !input.positive);
    if (valid) model.move([input, input.ruler.stepped ? input.ruler.snap(typed) : typed]);
    else model.move();
  };

  function show(value) {
    // Where several notches share one whole number, the keys must still get past them.
    if (value !== slid) {
      slider.value = place(input.scale === "log" ? Math.max(value, input.low) : value);
      slid = undefined;
    }
    box.value = short(value, digits);
    slider.setAttribute("aria-valuetext", withUnit(box.value, input));
  }
  return { controls: [box, slider], show };
}

/** The head of an input's card. */
export function controlsFor(model, input) {
  const { controls, show } = (input.labels ? labelControls : numberControls)(model, input);
  const unit = element("span", { className: "unit" }, bracketed(input));
  const name = element("h3", { title: titled(input) }, input.name, unit);
  const note = element("p", { className: "note" });
  const head = element("div", { className: "controls" }, name, ...controls, note);

  head.update = (idle) => {
    show(model.codes[input.slot]);
    for (const control of controls) control.disabled = idle;
    const remark = input.when ? `${idle ? "idle unless" : "only if"} ${input.when}` : input.remark;
    write(note, remark);
    note.title = remark;
  };
  return head;
}
