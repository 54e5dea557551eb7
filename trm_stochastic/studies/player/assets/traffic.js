// Where the vehicles are at any time, from the visits that traffic.py writes.

const CAR_LENGTH = 4.6;
const MOST_OF_SPACING = 0.8;
const STANDING_SPEED = 1;

class Traffic {
  constructor(data) {
    Object.assign(this, data);
    this.courses = data.courses.map((course) => new Line(course));
    this.firstSample = new Int32Array(this.start.length);
    let sample = 0;
    this.samples.forEach((count, visit) => {
      this.firstSample[visit] = sample;
      for (let n = 1; n < count; n++) this.steps[sample + n] += this.steps[sample + n - 1];
      sample += count;
    });
  }

  // The station of a vehicle's front, and its speed. Between samples it moves evenly.
  motion(visit, time) {
    const course = this.courses[this.course[visit]];
    const firstStep = Math.ceil((this.start[visit] - this.span[0]) / this.step);
    const sample = (n) => {
      if (n < 0) return [this.start[visit], course.begin];
      if (n >= this.samples[visit]) return [this.end[visit], course.end];
      const station = course.begin + this.steps[this.firstSample[visit] + n] / this.perMetre;
      return [this.span[0] + (firstStep + n) * this.step, Math.min(station, course.end)];
    };
    const passed = Math.floor((time - this.span[0]) / this.step) - firstStep;
    const [[then, from], [next, to]] = [sample(passed), sample(passed + 1)];
    const speed = next > then ? (to - from) / (next - then) : 0;
    return [from + speed * (time - then), speed];
  }

  // A vehicle's tail may still be on the course that it has left.
  pointOf(visit, station, stretch) {
    const course = this.courses[this.course[visit]];
    const before = this.before[visit];
    if (station >= course.begin || before < 0) return course.at(station, stretch);
    return this.pointOf(before, this.courses[this.course[before]].end + station - course.begin, stretch);
  }

  // A vehicle is shorter on a link that stores more than would fit, and grows as it leaves.
  lengthOf(visit, station) {
    const own = Math.min(CAR_LENGTH, MOST_OF_SPACING * this.spacing[visit]);
    const before = this.before[visit];
    if (before < 0) return own;
    const beyond = station - this.courses[this.course[visit]].begin - this.spacing[before];
    return Math.min(own, MOST_OF_SPACING * this.spacing[before] + Math.max(beyond, 0) / 2);
  }

  vehiclesAt(time, stretch = 1) {
    const vehicles = [];
    for (let visit = 0; visit < this.start.length && this.start[visit] <= time; visit++) {
      if (this.end[visit] <= time) continue;
      const [station, speed] = this.motion(visit, time);
      const { isHeavy } = this.classes[this.vehicleClass[visit]];
      const length = this.lengthOf(visit, station) * (isHeavy ? 1.2 : 1);
      vehicles.push({
        number: this.vehicle[visit],
        road: this.road[visit],
        front: this.pointOf(visit, station - 0.2, stretch),
        back: this.pointOf(visit, station - 0.2 - length, stretch),
        isStanding: speed < STANDING_SPEED,
        speed,
        isHeavy,
      });
    }
    return vehicles;
  }

  // For each place to wait, how many do, and whether any of them is held up.
  waitingAt(time) {
    const { places, place, start, end } = this.waiting;
    const found = places.map(({ spot }) => ({ spot: new Line(spot), count: 0, isHeldUp: false }));
    for (let n = 0; n < start.length; n++) {
      if (start[n] > time || end[n] <= time) continue;
      found[place[n]].count++;
      found[place[n]].isHeldUp ||= time - start[n] > 2 * places[place[n]].usualStay + 2;
    }
    return found;
  }
}
