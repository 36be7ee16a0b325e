// Drawing waits in one queue, a few milliseconds at a time, so that the controls never stick.

const SLICE = 10;
const waiting = new Set();
let scheduled = false;

function work(milliseconds) {
  const end = performance.now() + milliseconds;
  for (const task of waiting) {
    waiting.delete(task);
    task();
    if (performance.now() > end) break;
  }
}

function schedule() {
  document.body.dataset.drawing = waiting.size > 0;
  if (scheduled || !waiting.size) return;
  scheduled = true;
  requestAnimationFrame(() => {
    scheduled = false;
    try {
      work(SLICE);
    } finally {
      schedule();
    }
  });
}

/** A task that already waits keeps its place, and runs once. */
export function later(task) {
  waiting.add(task);
  schedule();
}

export const finishNow = () => work(Number.POSITIVE_INFINITY);
