// Turns fingers, a mouse and keys into moves of a chart. Places are shares of the plot's width.

import { plotSpan } from "./chart-drawing.js";

const KEYS = { ArrowLeft: [1, -0.2], ArrowRight: [1, 0.2], "+": [0.5, 0], "=": [0.5, 0], "-": [2, 0] };
const TAP_PX = 5;

// `change(scale, around, shift)` stretches the time around a place, and then shifts it.
export function follow(svg, change, point) {
  const pointers = new Map();
  let hasMoved = false;

  const place = (clientX) => {
    const { left, width } = plotSpan(svg);
    return (clientX - svg.getBoundingClientRect().left - left) / width;
  };
  const grip = () => {
    const [a, b = a] = pointers.values();
    return { middle: (a.x + b.x) / 2, apart: Math.max(Math.hypot(a.x - b.x, a.y - b.y), 20) };
  };

  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    if (!pointers.size) hasMoved = false;
    pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
    point(place(event.clientX));
  });
  svg.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return point(place(event.clientX));
    const { x, y } = pointers.get(event.pointerId);
    // Until it has moved, it may be a press on an alert's link.
    if (!hasMoved && Math.hypot(event.clientX - x, event.clientY - y) < TAP_PX) return;
    hasMoved = true;
    // Each redraw replaces the shape under the finger, and would end the gesture.
    for (const id of pointers.keys()) svg.setPointerCapture(id);
    const before = grip();
    pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
    const after = grip();
    change(before.apart / after.apart, place(before.middle), place(before.middle) - place(after.middle));
  });
  for (const ending of ["pointerup", "pointercancel"]) {
    addEventListener(ending, (event) => pointers.delete(event.pointerId));
  }
  svg.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && point(null));
  svg.addEventListener("dblclick", (event) => change(event.shiftKey ? 4 : 0.25, place(event.clientX), 0));
  svg.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaMode ? 30 : 1;
      // A touchpad's pinch comes as small turns of the wheel, with Ctrl.
      const turn = Math.max(-1, Math.min(event.deltaY * pixels * (event.ctrlKey ? 0.01 : 0.003), 1));
      change(Math.exp(turn), place(event.clientX), (event.deltaX * pixels) / svg.clientWidth);
    },
    { passive: false },
  );
  svg.addEventListener("keydown", (event) => {
    if (!(event.key in KEYS) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    change(KEYS[event.key][0], 0.5, KEYS[event.key][1]);
  });
}
