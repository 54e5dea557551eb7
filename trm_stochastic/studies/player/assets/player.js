// Put the parts together, and draw the map whenever something has changed.

const SPEED_OF_VEHICLES = 5;
const SECONDS_TO_PLAY_DENSITIES = 30;
const PAN_PIXELS = 60;
const NEAR_JUNCTION = 80; // metres

class Player {
  constructor(data) {
    this.data = data;
    this.canvas = byId("map");
    this.streets = new Streets(data.map);
    this.signals = new Signals(this.streets);
    this.densities = new Densities(data.densities, this.streets);
    this.traffic = data.traffic && new Traffic(data.traffic);
    // Wide lanes would swallow the stop lines of a junction, and dwarf the vehicles.
    const widest = this.traffic || this.signals.turns.length ? 5 : 14;
    const leastLanePixels = clamp(26 / this.streets.roads.length ** 0.42, 1, widest);
    this.camera = new Camera(this.streets.box, data.map.laneWidth, leastLanePixels);
    this.clock = new Clock(() => this.redraw());
    this.chart = data.charts && new Chart(data, (time) => this.clock.seek(time), () => this.redraw());
    this.panel = new Panel(data, this.chart, (place) => this.choose(place, true));
    this.wholeNetwork = data.places.length - 1;

    this.openOnLoneJunction();
    this.describe();
    this.listen();
    this.choose(this.wholeNetwork);
    this.showLayer(byId("layer").value);
    this.clock.seek(data.opensAt ?? 0);
    byId("controls").hidden = !data.charts;
    if (data.charts && !matchMedia("(prefers-reduced-motion: reduce)").matches) this.playOnceSeen();
  }

  // Where all happens in one spot, the page opens near enough to tell the vehicles apart.
  openOnLoneJunction() {
    const [left, bottom, right, top] = boxAround(this.streets.junctions.flatMap((outline) => outline.points(1)));
    if (!this.traffic || !this.streets.junctions.length || Math.max(right - left, top - bottom) > NEAR_JUNCTION) return;
    const near = [left - NEAR_JUNCTION, bottom - NEAR_JUNCTION, right + NEAR_JUNCTION, top + NEAR_JUNCTION];
    this.camera.fit(near.map((edge, n) => (n < 2 ? Math.max : Math.min)(edge, this.streets.box[n])));
  }

  describe() {
    const { subtitle, notices, replicas, method } = this.data;
    byId("subtitle").textContent = subtitle;
    byId("notices").append(...notices.map((notice) => element("li", notice)));
    byId("notices").hidden = !notices.length;
    byId("colour-bar").style.background = `linear-gradient(90deg, ${DENSITY_COLOURS})`;
    const run = replicas > 1 ? "the first run" : "the run";
    const names = {
      vehicles: `Vehicles of ${run}`,
      first: `Density of ${run}`,
      mean: replicas ? `Mean density of ${replicas.toLocaleString("en")} runs` : `Density by ${method}`,
      limit: "Density of the mean field",
    };
    const layers = [...(this.traffic ? ["vehicles"] : []), ...Object.keys(this.densities.layers)];
    byId("layer").append(...layers.map((layer) => new Option(names[layer], layer)));
  }

  listen() {
    const { camera, canvas } = this;
    new ResizeObserver(() => {
      camera.resize(canvas.clientWidth, canvas.clientHeight);
      this.draw();
    }).observe(canvas);
    followGestures(canvas, camera, {
      onMove: () => this.redraw(),
      onClick: (pixel, slack) => this.choose(placeAt(this.streets, camera, pixel, slack) ?? this.wholeNetwork),
      onHover: (pixel) => {
        const place = this.data.places[placeAt(this.streets, camera, pixel, 5)];
        canvas.classList.toggle("over-place", Boolean(place));
        canvas.title = place ? (place.label ?? place.name) : "";
      },
    });
    byId("layer").addEventListener("change", (event) => this.showLayer(event.target.value));
    for (const [id, key] of [["zoom-in", "+"], ["zoom-out", "-"], ["zoom-fit", "0"]]) {
      byId(id).addEventListener("click", () => this.press(key));
    }
    document.addEventListener("keydown", (event) => {
      const isOfControl = event.target.matches("select") || (event.key === " " && event.target.matches("button, summary"));
      if (isOfControl || event.ctrlKey || event.metaKey || event.altKey) return;
      if (this.press(event.shiftKey && event.key.startsWith("Arrow") ? `Shift ${event.key}` : event.key)) event.preventDefault();
    });
  }

  // Returns whether the key means anything.
  press(key) {
    const { camera, clock } = this;
    const action = {
      " ": () => clock.play(!clock.isPlaying),
      ArrowLeft: () => clock.seek(clock.time - clock.speed),
      ArrowRight: () => clock.seek(clock.time + clock.speed),
      Home: () => clock.seek(-Infinity),
      End: () => clock.seek(Infinity),
      "Shift ArrowLeft": () => camera.pan(PAN_PIXELS, 0),
      "Shift ArrowRight": () => camera.pan(-PAN_PIXELS, 0),
      "Shift ArrowUp": () => camera.pan(0, PAN_PIXELS),
      "Shift ArrowDown": () => camera.pan(0, -PAN_PIXELS),
      "+": () => camera.zoomBy(1.5),
      "=": () => camera.zoomBy(1.5),
      "-": () => camera.zoomBy(1 / 1.5),
      0: () => camera.fit(),
      Escape: () => this.choose(this.wholeNetwork),
    }[key];
    action?.();
    this.redraw();
    return Boolean(action);
  }

  // Within a report, the run would be over before the reader has come to it.
  playOnceSeen() {
    const observer = new IntersectionObserver((entries) => {
      if (!entries.some((entry) => entry.isIntersecting)) return;
      observer.disconnect();
      this.clock.play(true);
    }, { threshold: 0.3 });
    observer.observe(this.canvas);
  }

  showLayer(layer) {
    const { times } = this.densities;
    const isVehicles = layer === "vehicles";
    if (!this.layer || isVehicles !== (this.layer === "vehicles")) {
      this.clock.setSpeedNear(isVehicles ? SPEED_OF_VEHICLES : (times.at(-1) - times[0]) / SECONDS_TO_PLAY_DENSITIES);
    }
    this.layer = layer;
    // Under feedback each run has signals of its own, which a mean does not follow.
    const isOwn = isVehicles || layer === "first" || (layer === "mean" && !this.data.replicas);
    this.hasOwnLamps = Boolean(this.data.charts) && (isOwn || !this.data.hasFeedback);
    this.showsSignals = this.signals.exist && this.hasOwnLamps;
    byId("key-vehicles").hidden = !isVehicles;
    byId("key-density").hidden = isVehicles;
    byId("key-signals").hidden = !this.showsSignals;
    for (const aspect of ["amber", "permitted"]) {
      const isShown = this.streets.lamps.some(({ shows }) => shows.includes(ASPECTS.indexOf(aspect)));
      document.querySelector(`#key-signals .${aspect}`).parentElement.hidden = !isShown;
    }
    this.clock.setSpan(isVehicles ? this.traffic.span : [times[0], times.at(-1)]);
  }

  choose(place, bringsIntoView = false) {
    const { camera } = this;
    this.place = place;
    this.panel.show(place);
    this.chart?.setNear(this.signals.exist && place < this.streets.roads.length);
    const { areas, lines } = shapesOf(this.streets, place, 1);
    const box = boxAround([...areas, ...lines].flat());
    if (bringsIntoView && place !== this.wholeNetwork && !camera.sees(box)) {
      camera.fit(box.map((edge, n) => edge + (n < 2 ? -60 : 60)));
    }
    this.redraw();
  }

  // However many things change within a frame, it is drawn once.
  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.draw();
    });
  }

  draw() {
    const { camera, streets, signals, layer } = this;
    const { time } = this.clock;
    const pen = penOf(this.canvas);
    const chosen = shapesOf(streets, this.place, camera.stretch);
    drawRim(pen, camera, chosen);
    streets.draw(pen, camera);
    if (layer !== "vehicles") this.densities.draw(pen, camera, layer, time);
    drawMark(pen, camera, chosen, layer === "vehicles");
    if (this.showsSignals) {
      signals.drawOpenWays(pen, camera, time);
      signals.drawStopLines(pen, camera, time);
    }
    if (this.hasOwnLamps) signals.drawRestrictions(pen, camera, time);
    const totals = layer === "vehicles" ? this.drawTraffic(pen, time) : this.totals(time);
    const [onRoads, waiting] = totals.map((count) => Math.round(count).toLocaleString("en"));
    byId("totals").textContent = totals.length ? `${onRoads} on the roads, ${waiting} waiting to enter` : "";
    const metres = roundStep(50 / camera.zoom);
    byId("scale-bar").textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
    byId("scale-bar").style.width = `${metres * camera.zoom}px`;
    const turn = streets.turns[this.place - streets.roads.length];
    this.panel.update(time, turn && this.showsSignals ? signals.aspect(turn, time) : null);
  }

  // Returns how many vehicles are on the roads, and how many wait to enter.
  drawTraffic(pen, time) {
    const vehicles = this.traffic.vehiclesAt(time, this.camera.stretch);
    const waiting = this.traffic.waitingAt(time);
    drawVehicles(pen, this.camera, vehicles);
    drawWaiting(pen, this.camera, waiting);
    return [vehicles.length, waiting.reduce((sum, { count }) => sum + count, 0)];
  }

  totals(time) {
    const blend = blendAt(this.densities.times, time);
    return (this.data.totals[this.layer] ?? []).map((values) => blend(values));
  }
}

if (window.DecompressionStream) {
  // A script that drives the page, such as a test, finds it here.
  window.player = new Player(await unpack(byId("data").textContent));
} else {
  byId("subtitle").textContent = "This browser is too old to play the run.";
}
