// Which place lies under the pointer, and how a chosen one is marked.
// Places are numbered as in places.py: the roads, the turns, the junctions and the whole network.

function distanceToLine([x, y], points) {
  let least = Infinity;
  for (let n = 1; n < points.length; n++) {
    const [[x0, y0], [x1, y1]] = [points[n - 1], points[n]];
    const share = clamp(((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1), 0, 1);
    least = Math.min(least, Math.hypot(x - x0 - share * (x1 - x0), y - y0 - share * (y1 - y0)));
  }
  return least;
}

function isInside([x, y], outline) {
  const sides = outline.map(([x0, y0], n) => {
    const [x1, y1] = outline[(n + 1) % outline.length];
    return (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0);
  });
  return sides.every((side) => side >= 0);
}

// `slack` is how many pixels a click may miss by.
function placeAt(streets, camera, pixel, slack) {
  const { roads, turns, junctions } = streets;
  const { stretch, zoom } = camera;
  const point = camera.toMap(pixel);
  const margin = 40 * stretch + slack / zoom;
  const isNear = (box) =>
    point[0] > box[0] - margin && point[0] < box[2] + margin && point[1] > box[1] - margin && point[1] < box[3] + margin;
  const junction = junctions.findIndex((outline) => isInside(point, outline.points(stretch)));
  let best = junction < 0 ? null : roads.length + turns.length + junction;
  // Within a junction only a click on a turn's own way means the turn.
  let least = junction < 0 ? slack + camera.lanePixels / 2 : Math.max(3, 0.25 * camera.lanePixels);
  const consider = (place, points) => {
    const pixels = distanceToLine(point, points) * zoom;
    if (pixels < least) [best, least] = [place, pixels];
  };
  roads.forEach((road, number) => {
    if (!isNear(road.box) || (junction >= 0 && !road.isCompartment)) return;
    road.laneStarts.forEach((start, lane) =>
      consider(number, road.line.between(start, road.line.end, road.edge(lane + 0.5) * stretch)),
    );
  });
  turns.forEach((turn, number) => {
    if (zoom < 0.9 || !isNear(turn.box)) return;
    for (const way of turn.ways) consider(roads.length + number, way.points(stretch));
  });
  return best;
}

// The shapes of a road or a junction, or the lines of a turn with the lanes that lead to it.
function shapesOf({ roads, turns, junctions }, place, stretch) {
  const road = roads[place];
  if (road) return { areas: road.surface(road.line.begin, road.line.end, stretch), lines: [] };
  const turn = turns[place - roads.length];
  if (turn) {
    const { line } = turn.road;
    const lead = (lane) => line.between(Math.max(line.end - 20, line.begin), line.end, turn.road.edge(lane + 0.5) * stretch);
    return { areas: [], lines: turn.ways.map((way, n) => [...lead(turn.lanes[n]), ...way.points(stretch)]) };
  }
  const junction = junctions[place - roads.length - turns.length];
  return { areas: junction ? [junction.points(stretch)] : [], lines: [] };
}

// An area has a rim, which lies under the streets so that it hides no density.
function drawRim(pen, camera, { areas }) {
  for (const area of areas) camera.stroke(pen, [...area, area[0]], COLOURS.chosen, 7 + 0.14 * camera.lanePixels);
}

function drawMark(pen, camera, { areas, lines }, isFilled) {
  for (const area of isFilled ? areas : []) camera.fill(pen, area, COLOURS.chosen + "38");
  for (const line of lines) camera.stroke(pen, line, COLOURS.chosen + "b0", Math.max(3, 0.8 * camera.lanePixels));
}
