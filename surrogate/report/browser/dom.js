// Elements are built, and never parsed from text, so a user's names cannot become markup.

export const byId = (id) => document.getElementById(id);

/** Keys with a hyphen are attributes, and the others properties. */
export function element(tag, keys = {}, ...children) {
  const made = document.createElement(tag);
  for (const [key, value] of Object.entries(keys)) {
    if (key.includes("-")) made.setAttribute(key, value);
    else made[key] = value;
  }
  made.append(...children);
  return made;
}

/** Its value is the position of the chosen text. */
export function menu(texts, keys = {}) {
  const options = texts.map((text, value) => element("option", { value }, text));
  return element("select", keys, ...options);
}

/** A labelled menu of `items`, added to `parent`. Returns a function that gives the chosen one. */
export function chooser(parent, label, items, first, onchange) {
  const names = items.map((item) => item.name);
  const select = menu(names, { onchange, "aria-label": label });
  select.selectedIndex = Math.max(items.indexOf(first), 0);
  parent.append(element("label", {}, `${label} `, select));
  return () => items[select.selectedIndex];
}

export function checkbox(label, checked, onchange) {
  const box = element("input", { type: "checkbox", checked });
  box.onchange = () => onchange(box.checked);
  return element("label", { className: "check" }, box, label);
}

/** Leaves the same text alone, so that a screen reader does not say it again. */
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}
