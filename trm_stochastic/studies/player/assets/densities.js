// Colour each piece of road by its share of the jam density.

// The scale of the package's figures, which is free of red so that red lights stand out on it.
const DENSITY_COLOURS = ["#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#253494", "#081d58"];

const DENSITY_PALETTE = Array.from({ length: 256 }, (_, level) => {
  const place = (level / 255) * (DENSITY_COLOURS.length - 1);
  const below = Math.min(Math.floor(place), DENSITY_COLOURS.length - 2);
  const channel = (colour, n) => parseInt(DENSITY_COLOURS[colour].slice(1 + 2 * n, 3 + 2 * n), 16);
  const blend = (n) => Math.round(channel(below, n) + (place - below) * (channel(below + 1, n) - channel(below, n)));
  return `rgb(${[0, 1, 2].map(blend)})`;
});

// A function that blends rows of values between the two records around a time.
function blendAt(times, time) {
  const before = lastUpTo(time, times.length, (n) => times[n]);
  const after = Math.min(before + 1, times.length - 1);
  const share = after > before ? clamp((time - times[before]) / (times[after] - times[before]), 0, 1) : 0;
  return (values, width = 1, column = 0) =>
    (1 - share) * values[before * width + column] + share * values[after * width + column];
}

class Densities {
  constructor({ times, cuts, layers }, streets) {
    Object.assign(this, { times, layers });
    this.pieces = streets.roads.flatMap((road, number) =>
      cuts[number].slice(1).map((end, n) => ({ road, begin: cuts[number][n], end })),
    );
  }

  // The share of the jam density in each piece, in 255 steps.
  levels(layer, time) {
    const blend = blendAt(this.times, time);
    return this.pieces.map((_, n) => Math.round(blend(this.layers[layer], this.pieces.length, n)));
  }

  draw(pen, camera, layer, time) {
    if (this.laidFor !== camera.state) {
      this.laidFor = camera.state;
      this.paths = this.pieces.map((piece) => (camera.sees(piece.road.box) ? this.pathsOf(piece, camera) : []));
    }
    this.levels(layer, time).forEach((level, n) => {
      pen.fillStyle = DENSITY_PALETTE[level];
      for (const path of this.paths[n]) pen.fill(path);
    });
  }

  pathsOf({ road, begin, end }, camera) {
    if (road.isCompartment) {
      const disc = new Path2D();
      disc.arc(...camera.toScreen(road.line.at(begin, 0)), camera.lanePixels, 0, 2 * Math.PI);
      return [disc];
    }
    // Pieces overlap by a pixel, or the road would show through between them.
    const reach = Math.min(end + 1 / camera.zoom, road.line.end);
    return road.surface(begin, reach, camera.stretch).map((shape) => camera.trace(new Path2D(), shape));
  }
}
