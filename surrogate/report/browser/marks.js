// Many runs as marks on a canvas. `places` gives a row's pixels.

const NEAR = 10; // pixels, within which a click means a mark

export function dots(context, rows, places, radius, fill, edge) {
  context.fillStyle = fill;
  context.strokeStyle = edge ?? fill;
  context.lineWidth = 1;
  for (const row of rows) {
    const [x, y] = places(row);
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
    if (edge) context.stroke();
  }
}

export function crosses(context, rows, places, radius, colour) {
  context.strokeStyle = colour;
  context.lineWidth = 1.3;
  for (const row of rows) {
    const [x, y] = places(row);
    context.beginPath();
    for (const side of [-radius, radius]) {
      context.moveTo(x - radius, y - side);
      context.lineTo(x + radius, y + side);
    }
    context.stroke();
  }
}

/** A line for each row, through its `points`. A blank one leaves a gap. */
export function lines(context, rows, points, colour, width, opacity = 1) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity });
  for (const row of rows) {
    let joined = false;
    context.beginPath();
    for (const [x, y] of points(row)) {
      if (joined) context.lineTo(x, y);
      else context.moveTo(x, y);
      joined = Number.isFinite(y);
    }
    context.stroke();
  }
  context.globalAlpha = 1;
}

/** The row whose mark is nearest to a click, if one is near. */
export function rowAt(rows, places, [across, up], near = NEAR) {
  let found;
  let least = near;
  for (const row of rows) {
    const [x, y] = places(row);
    const distance = Math.hypot(x - across, y - up);
    if (distance < least) [found, least] = [row, distance];
  }
  return found;
}

/** At most so many, evenly. */
export function thinned(rows, most) {
  if (rows.length <= most) return rows;
  return Array.from({ length: most }, (_, at) => rows[Math.floor((at * rows.length) / most)]);
}
