// The panel beside the map, which tells of the chosen place.

const KINDS = { network: "Network", junction: "Junctions", road: "Roads", compartment: "Compartments", turn: "Turns" };
const ASPECT_WORDS = { red: "red", amber: "amber", green: "green", permitted: "green, giving way" };

class Panel {
  constructor(data, chart, onChoose) {
    Object.assign(this, { data, chart, onChoose });
    const list = byId("place");
    for (const [kind, label] of Object.entries(KINDS)) {
      const group = Object.assign(element("optgroup"), { label });
      data.places.forEach((place, number) => {
        if (place.kind === kind) group.append(new Option(place.label ?? place.name, number));
      });
      if (group.children.length) list.append(group);
    }
    list.addEventListener("change", () => onChoose(Number(list.value)));
    byId("notes").append(...data.notes.map((note) => element("p", note)));
  }

  show(number) {
    const place = (this.place = this.data.places[number]);
    const isFlow = place.kind === "turn" || place.kind === "junction";
    byId("place").value = number;
    byId("place-name").textContent = place.label ?? place.name;
    byId("figure").hidden = !this.chart?.choose(number, isFlow);
    this.showMeasures(place.measures ?? []);
    byId("turns").replaceChildren(...place.turns.map((turn) => {
      const { label, name } = this.data.places[turn];
      const button = element("button", label ?? name);
      button.addEventListener("click", () => {
        this.onChoose(turn);
        byId("place").focus();
      });
      return button;
    }));
  }

  showMeasures(rows) {
    const { measuredRuns, replicas, method } = this.data;
    const runs = `${measuredRuns < replicas ? "first " : ""}${measuredRuns.toLocaleString("en")} run${measuredRuns === 1 ? "" : "s"}`;
    const headings = ["", replicas ? runs : method, "mean field"].slice(0, rows[0]?.length);
    const row = (cells, tag) => {
      const line = element("tr");
      line.append(...cells.map((cell, n) => element(n ? tag : "th", cell)));
      return line;
    };
    byId("measures").replaceChildren(...(rows.length ? [row(headings, "th"), ...rows.map((cells) => row(cells, "td"))] : []));
  }

  // What changes as the run plays.
  update(time, aspect) {
    const { kind, label, name } = this.place;
    let words = kind === "network" ? "Click a road, a turn or a junction." : kind[0].toUpperCase() + kind.slice(1);
    if (label) words += ` ${name}`;
    byId("place-kind").textContent = aspect ? `${words}, now ${ASPECT_WORDS[aspect]}` : words;
    if (!byId("figure").hidden) this.chart.draw(time);
  }
}
