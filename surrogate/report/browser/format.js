// Numbers and names as text.

const grouped = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

export const count = (value) => grouped.format(value);

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

/** To so many digits, with any zeros at the end. A whole part is never rounded away. */
export function digits(value, wanted = 5) {
  if (!Number.isFinite(value)) return "";
  const size = Math.abs(value);
  if (size >= 1e9 || (size < 1e-4 && size > 0)) return value.toExponential(wanted - 1);
  return size >= 10 ** wanted - 0.5 ? value.toFixed(0) : value.toPrecision(wanted);
}

/** The same without those zeros. */
export function short(value, wanted = 5) {
  if (Number.isSafeInteger(value) && Math.abs(value) < 1e12) return String(value);
  return digits(value, wanted)
    .replace(/(\.\d*?)0+(?=e|$)/, "$1")
    .replace(/\.(?=e|$)/, "");
}

/** At least five, and more for values that vary little beside their size. */
export function digitsFor(low, high) {
  const ratio = Math.max(Math.abs(low), Math.abs(high)) / (high - low);
  return Number.isFinite(ratio) ? Math.min(5 + Math.floor(Math.log10(Math.max(ratio, 1))), 15) : 5;
}

function unsignedTick(size) {
  if (size >= 1e9 || (size < 1e-3 && size > 0)) return size.toExponential().replace("e+", "e");
  if (size >= 1e6 && size % 1e4 === 0) return `${size / 1e6}M`;
  return size >= 1e4 && size % 100 === 0 ? `${size / 1e3}k` : String(size);
}

export function tick(value) {
  return (value < 0 ? "−" : "") + unsignedTick(Number(Math.abs(value).toPrecision(14)));
}

/** Such as " (kg)", unless the name holds that already. */
export function bracketed({ name, unit }) {
  const said = !unit || name.includes(`(${unit})`) || name.includes(`[${unit}]`);
  return said ? "" : ` (${unit})`;
}

export const titled = (item) => item.name + bracketed(item);

export const withUnit = (text, item) => (text && item.unit ? `${text} ${item.unit}` : text);

/** As Python writes it. */
export function labelText(label) {
  if (typeof label !== "boolean") return String(label);
  return label ? "True" : "False";
}

export function clipped(text, longest) {
  const letters = [...text];
  if (letters.length <= longest) return text;
  const end = Math.floor(longest / 3);
  return `${letters.slice(0, longest - 1 - end).join("")}…${letters.slice(-end || 1e9).join("")}`;
}
