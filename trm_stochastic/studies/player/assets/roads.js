// The streets themselves, which change only when the camera moves.

const MOST_NAMES = 60;

class Road {
  constructor(data, { laneWidth, taper }) {
    Object.assign(this, data, { laneWidth, taper, line: new Line(data.line), turnCount: 0 });
    this.box = boxAround(this.line.points(0));
  }

  // The metres aside of a lane's inner edge. Half a lane more is its middle.
  edge(lane) {
    return this.innerEdge + this.laneWidth * lane;
  }

  // The inner and the outer edge of the lanes that have begun by a station.
  edgesAt(station) {
    const hasBegun = (start) => start <= station + 0.02;
    return [this.edge(this.laneStarts.findIndex(hasBegun)), this.edge(this.laneStarts.findLastIndex(hasBegun) + 1)];
  }

  across(station, stretch) {
    return this.edgesAt(station).map((edge) => this.line.at(station, edge * stretch));
  }

  strip(begin, end, [inner, outer], stretch) {
    return [...this.line.between(begin, end, inner * stretch), ...this.line.between(begin, end, outer * stretch).reverse()];
  }

  // Shapes that together cover the road between two stations, with its pockets and their tapers.
  surface(begin, end, stretch) {
    const shapes = [this.strip(begin, end, this.edgesAt(begin), stretch)];
    const [inner] = this.edgesAt(this.line.begin);
    this.laneStarts.forEach((start, lane) => {
      if (start <= begin + 0.02 || start >= end) return;
      const edges = [this.edge(lane), this.edge(lane + 1)];
      const joined = edges[0] < inner ? inner : this.edgesAt(this.line.begin)[1];
      const tip = this.line.at(Math.max(start - this.taper - 4, begin), joined * stretch);
      const mouth = Math.max(start - 4, begin);
      const far = edges[0] < inner ? edges[0] : edges[1];
      shapes.push(this.strip(mouth, end, edges, stretch));
      shapes.push([tip, this.line.at(mouth, far * stretch), this.line.at(mouth + 0.5, joined * stretch)]);
    });
    return shapes;
  }

  middle(stretch) {
    const [inner, outer] = this.edgesAt(this.line.begin);
    return this.line.points((stretch * (inner + outer)) / 2);
  }
}

class Streets {
  constructor(map) {
    Object.assign(this, map);
    this.roads = map.roads.map((road) => new Road(road, map));
    this.turns = map.turns.map((turn) => {
      const ways = turn.ways.map((way) => new Line(way));
      return { ...turn, ways, road: this.roads[turn.from], box: boxAround(ways[0].points(1)) };
    });
    for (const { road } of this.turns) road.turnCount++;
    this.junctions = map.junctions.map(({ outline }) => new Line(outline));
    this.ramps = map.ramps.map((ramp) => ({ ...ramp, line: new Line(ramp.line) }));
    this.box = boxAround(this.roads.flatMap((road) => road.line.points(0)));
    this.picture = document.createElement("canvas");
  }

  draw(pen, camera) {
    if (this.drawnFor !== camera.state) {
      this.drawnFor = camera.state;
      this.paint(penOf(this.picture, camera.width, camera.height), camera);
    }
    pen.drawImage(this.picture, 0, 0, camera.width, camera.height);
  }

  paint(pen, camera) {
    const { stretch, lanePixels } = camera;
    const roads = this.roads.filter((road) => camera.sees(road.box));
    // From afar, the ends of the roads cover the junctions.
    const isNear = camera.zoom > 0.15;
    const turns = isNear ? this.turns.filter((turn) => camera.sees(turn.box)) : [];
    const pave = (shape) => {
      camera.fill(pen, shape, COLOURS.road);
      camera.stroke(pen, [...shape, shape[0]], COLOURS.road, Math.max(1, 0.14 * lanePixels));
    };
    const outlines = isNear || lanePixels > 2 ? this.junctions.map((junction) => junction.points(stretch)) : [];
    outlines.filter((outline) => camera.sees(boxAround(outline))).forEach(pave);
    for (const line of [...turns.flatMap((turn) => turn.ways), ...this.ramps.map((ramp) => ramp.line)]) {
      camera.stroke(pen, line.points(stretch), COLOURS.road, 1.1 * lanePixels);
    }
    for (const road of roads) road.surface(road.line.begin, road.line.end, stretch).forEach(pave);
    if (lanePixels >= 4.5) roads.forEach((road) => this.paintMarkings(pen, camera, road));
    if (camera.zoom >= 2.5) turns.forEach((turn) => this.paintArrows(pen, camera, turn));
    this.paintNames(pen, camera, roads);
  }

  paintMarkings(pen, camera, road) {
    const { stretch, lanePixels } = camera;
    const { line, laneStarts } = road;
    const pixels = Math.max(0.6, 0.045 * lanePixels);
    for (let lane = 1; lane < laneStarts.length; lane++) {
      const points = line.between(Math.max(laneStarts[lane - 1], laneStarts[lane]), line.end, road.edge(lane) * stretch);
      camera.stroke(pen, points, COLOURS.marking + "a0", pixels, [0.9 * lanePixels, 1.3 * lanePixels]);
    }
    if (road.isCompartment) return;
    const inner = line.between(laneStarts[0], line.end, road.edge(0) * stretch);
    camera.stroke(pen, inner, COLOURS.marking + "a0", pixels);
    if (road.isClosed) camera.stroke(pen, road.across(line.end, stretch), COLOURS.red, 4, [4, 3]);
  }

  // On each lane of a turn, before the junction.
  paintArrows(pen, camera, { road, lanes, bend }) {
    const { line } = road;
    if (line.end - line.begin < 12 || road.turnCount < 2) return;
    const side = Math.abs(bend) < 0.6 ? 0 : Math.sign(bend);
    for (const lane of lanes) {
      const at = ([ahead, aside]) => line.at(line.end - 8 + ahead, (road.edge(lane + 0.5) + aside) * camera.stretch);
      const shaft = side ? [[0, 0], [2, 0], [2.7, 0.6 * side]] : [[0, 0], [3.6, 0]];
      const head = side ? [[2.1, 0.7 * side], [3.3, 1.25 * side], [3.2, 0.3 * side]] : [[3.5, -0.4], [5, 0], [3.5, 0.4]];
      camera.stroke(pen, shaft.map(at), "#c3c9d1", 0.06 * camera.lanePixels);
      camera.fill(pen, head.map(at), "#c3c9d1");
    }
  }

  paintNames(pen, camera, roads) {
    const { stretch, lanePixels } = camera;
    pen.font = "11px system-ui, sans-serif";
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    const taken = [];
    const write = (name, point, angle = 0) => {
      const text = name.length > 28 ? `${name.slice(0, 27)}…` : name;
      const [x, y] = camera.toScreen(point);
      const half = pen.measureText(text).width / 2;
      const [wide, high] = [Math.cos(angle), Math.sin(angle)].map((part) => half * Math.abs(part) + 6);
      const isInTheWay = (box) => Math.abs(box.x - x) < box.wide + wide && Math.abs(box.y - y) < box.high + high;
      if (taken.some(isInTheWay)) return;
      taken.push({ x, y, wide, high });
      pen.save();
      pen.translate(x, y);
      pen.rotate(angle);
      pen.fillStyle = COLOURS.faint;
      pen.fillText(text, 0, 0);
      pen.restore();
    };
    const pixel = 1 / camera.zoom;
    for (const { name, line } of this.ramps) {
      const [x, y] = line.point(0, stretch);
      write(name, [x, y - (lanePixels + 16) * pixel]);
    }
    for (const { name, road, station } of this.detectors) {
      const own = this.roads[road];
      const inner = own.edgesAt(station)[0] * stretch;
      camera.stroke(pen, [own.line.at(station, inner), own.line.at(station, inner - 8 * pixel)], COLOURS.faint, 1.5);
      write(name, own.line.at(station, inner - 17 * pixel));
    }
    for (const road of roads.length <= MOST_NAMES ? roads : []) {
      const { line, name } = road;
      if ((line.end - line.begin) * camera.zoom < Math.min(pen.measureText(name).width, 170) + 30) continue;
      const station = 0.55 * line.begin + 0.45 * line.end;
      const aside = road.edgesAt(line.end)[1] * stretch + 11 * pixel;
      const [here, ahead] = [station, station + 0.5].map((each) => line.at(each, aside));
      const angle = Math.atan2(here[1] - ahead[1], ahead[0] - here[0]);
      const isBackward = Math.abs(angle) > Math.PI / 2 + 0.01;
      const short = name.length > 24 ? `${name.slice(0, 23)}…` : name;
      write(isBackward ? `← ${short}` : `${short} →`, here, isBackward ? angle + Math.PI : angle);
    }
  }
}
