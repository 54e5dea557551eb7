// Pan, zoom and click by mouse, pen or fingers.

const MOST_PIXELS_OF_A_CLICK = 5;

function followGestures(canvas, camera, { onMove, onClick, onHover }) {
  const pointers = new Map();
  let travelled = 0;
  const pixelOf = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const grip = () => {
    const [a, b = a] = [...pointers.values()];
    return { middle: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], spread: Math.hypot(a[0] - b[0], a[1] - b[1]) };
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, pixelOf(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return onHover(pixelOf(event));
    const before = grip();
    pointers.set(event.pointerId, pixelOf(event));
    const after = grip();
    const [right, down] = [0, 1].map((n) => after.middle[n] - before.middle[n]);
    travelled += Math.hypot(right, down);
    camera.pan(right, down);
    if (before.spread && after.spread) camera.zoomBy(after.spread / before.spread, after.middle);
    onMove();
  });
  canvas.addEventListener("pointerup", (event) => {
    const isTouch = event.pointerType === "touch";
    if (pointers.delete(event.pointerId) && travelled <= MOST_PIXELS_OF_A_CLICK * (isTouch ? 2 : 1)) {
      onClick(pixelOf(event), isTouch ? 14 : 5);
    }
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("dblclick", (event) => {
    camera.zoomBy(2, pixelOf(event));
    onMove();
  });
  canvas.addEventListener("wheel", (event) => {
    // Within a report the wheel scrolls the report, until the map has been clicked.
    if (window.parent !== window && !document.hasFocus() && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    camera.zoomBy(Math.exp(-clamp(pixels, -300, 300) / 400), pixelOf(event));
    onMove();
  }, { passive: false });
}
