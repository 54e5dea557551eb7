// What each light and each turn's signal shows: a bar at the stop line, and the ways that are open.

// In the order of their numbers in lamps.py.
const ASPECTS = ["red", "amber", "green", "permitted"];

class Signals {
  constructor(streets) {
    this.streets = streets;
    this.turns = streets.turns.filter((turn) => turn.lamp !== null);
    this.exist = this.turns.length + streets.lights.length > 0;
    // The turns that share a lane share its stop line, in the order in which they fan out.
    const inLane = new Map();
    for (const turn of [...this.turns].sort((a, b) => a.bend - b.bend)) {
      for (const lane of turn.lanes) {
        const key = `${turn.from} ${lane}`;
        inLane.set(key, [...(inLane.get(key) ?? []), { turn, lane }]);
      }
    }
    this.bars = [...inLane.values()].flatMap((sharing) =>
      sharing.map(({ turn, lane }, n) => ({
        turn,
        edges: [n, n + 1].map((part) => turn.road.edge(lane + 0.04 + (0.92 * part) / sharing.length)),
      })),
    );
  }

  // Of anything that has a lamp, or else null.
  aspect({ lamp }, time) {
    if (lamp === null) return null;
    const { times, shows } = this.streets.lamps[lamp];
    return ASPECTS[shows[lastUpTo(time, times.length, (n) => times[n])]];
  }

  // These lie under the vehicles.
  drawOpenWays(pen, camera, time) {
    if (camera.zoom < 0.9) return;
    const pixels = Math.max(1, 0.09 * camera.lanePixels);
    for (const turn of this.turns) {
      const aspect = this.aspect(turn, time);
      if (aspect === "red" || !camera.sees(turn.box)) continue;
      const dashes = aspect === "permitted" ? [2.5 * pixels, 2.5 * pixels] : [];
      for (const way of turn.ways) camera.stroke(pen, way.points(camera.stretch), COLOURS[aspect] + "d0", pixels, dashes);
    }
  }

  // The middle of a bar's stop line lies just beyond the front of the first vehicle.
  barPoints({ turn, edges }, camera) {
    const { line } = turn.road;
    return edges.map((edge) => line.at(line.end + this.barPixels(camera) / 2 / camera.zoom, edge * camera.stretch));
  }

  barPixels(camera) {
    return Math.max(3, 0.3 * camera.lanePixels);
  }

  // A striped bar on the kerb, for as long as a restriction holds.
  drawRestrictions(pen, camera, time) {
    for (const restriction of this.streets.restrictions) {
      if (this.aspect(restriction, time) !== "red") continue;
      const road = this.streets.roads[restriction.road];
      const [begin, end] = restriction.stations;
      const pixel = 1 / camera.zoom;
      const kerb = road.edgesAt(end)[1] * camera.stretch;
      const bar = road.line.between(begin - 9 * pixel, end + 9 * pixel, kerb + 7 * pixel);
      camera.stroke(pen, bar, COLOURS.ink, 6);
      camera.stroke(pen, bar, COLOURS.amber, 6, [4, 4]);
      Object.assign(pen, { font: "bold 11px system-ui, sans-serif", textAlign: "center", fillStyle: COLOURS.ink });
      pen.fillText(restriction.name, ...camera.toScreen(road.line.at((begin + end) / 2, kerb + 24 * pixel)), 200);
    }
  }

  drawStopLines(pen, camera, time) {
    const pixels = this.barPixels(camera);
    for (const bar of this.bars) {
      if (!camera.sees(bar.turn.box)) continue;
      camera.stroke(pen, this.barPoints(bar, camera), COLOURS[this.aspect(bar.turn, time)], pixels);
    }
    for (const light of this.streets.lights) {
      const road = this.streets.roads[light.road];
      const station = light.station + pixels / 2 / camera.zoom;
      const colour = COLOURS[this.aspect(light, time)];
      camera.stroke(pen, road.across(station, camera.stretch), colour, pixels);
      const beside = road.edgesAt(station)[1] * camera.stretch + 11 / camera.zoom;
      const head = new Path2D();
      head.arc(...camera.toScreen(road.line.at(station, beside)), 6, 0, 2 * Math.PI);
      Object.assign(pen, { fillStyle: colour, strokeStyle: COLOURS.ink, lineWidth: 1.5 });
      pen.fill(head);
      pen.stroke(head);
    }
  }
}
