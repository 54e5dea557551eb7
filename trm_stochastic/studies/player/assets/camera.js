// Which part of the map is in view, and drawing in its metres.

const MOST_PIXELS_PER_METRE = 40;

// Give a canvas the pixels of the screen, and return a pen that counts in those of the page.
function penOf(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const ratio = window.devicePixelRatio;
  const pixels = [width, height].map((side) => Math.max(Math.round(side * ratio), 1));
  if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) [canvas.width, canvas.height] = pixels;
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = "round";
  return pen;
}

class Camera {
  constructor(box, laneWidth, leastLanePixels) {
    Object.assign(this, { box, laneWidth, leastLanePixels, width: 1, height: 1 });
    this.fit();
  }

  // The factor on all widths, by which lanes stay visible from afar.
  get stretch() {
    return Math.max(1, this.leastLanePixels / (this.laneWidth * this.zoom));
  }

  get lanePixels() {
    return this.laneWidth * this.zoom * this.stretch;
  }

  get state() {
    return [this.x, this.y, this.zoom, this.width, this.height, window.devicePixelRatio].join();
  }

  resize(width, height) {
    Object.assign(this, { width, height });
    if (this.fitted) this.fit(this.fitted);
  }

  zoomFor([left, bottom, right, top]) {
    const room = (pixels) => Math.max(pixels - 90, pixels / 2);
    return Math.min(room(this.width) / (right - left + 10), room(this.height) / (top - bottom + 10));
  }

  fit(box = this.box) {
    this.x = (box[0] + box[2]) / 2;
    this.y = (box[1] + box[3]) / 2;
    this.zoom = Math.min(this.zoomFor(box), MOST_PIXELS_PER_METRE);
    this.fitted = box;
  }

  pan(right, down) {
    this.x -= right / this.zoom;
    this.y += down / this.zoom;
    this.fitted = null;
  }

  // The place under the given pixel stays there.
  zoomBy(factor, pixel = [this.width / 2, this.height / 2]) {
    const held = this.toMap(pixel);
    this.zoom = clamp(this.zoom * factor, this.zoomFor(this.box) / 4, MOST_PIXELS_PER_METRE);
    const moved = this.toScreen(held);
    this.pan(pixel[0] - moved[0], pixel[1] - moved[1]);
  }

  toScreen([x, y]) {
    return [this.width / 2 + (x - this.x) * this.zoom, this.height / 2 - (y - this.y) * this.zoom];
  }

  toMap([right, down]) {
    return [this.x + (right - this.width / 2) / this.zoom, this.y - (down - this.height / 2) / this.zoom];
  }

  sees([left, bottom, right, top]) {
    const margin = 8 * this.lanePixels;
    const [x0, y0] = this.toScreen([left, top]);
    const [x1, y1] = this.toScreen([right, bottom]);
    return x1 > -margin && y1 > -margin && x0 < this.width + margin && y0 < this.height + margin;
  }

  // Add a line through these points of the map to a path or a pen.
  trace(path, points) {
    points.forEach((point, n) => path[n ? "lineTo" : "moveTo"](...this.toScreen(point)));
    return path;
  }

  stroke(pen, points, colour, pixels, dashes = []) {
    pen.strokeStyle = colour;
    pen.lineWidth = pixels;
    pen.setLineDash(dashes);
    pen.stroke(this.trace(new Path2D(), points));
    pen.setLineDash([]);
  }

  fill(pen, points, colour) {
    pen.fillStyle = colour;
    pen.fill(this.trace(new Path2D(), points));
  }
}
