// The time that is shown, with the button, the slider and the speed that steer it.

const SPEEDS = [0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000];
// After a pause of the browser the run goes on where it was, and does not jump.
const LONGEST_FRAME = 0.25;

function clockText(seconds, end) {
  if (end < 60) return `${seconds.toFixed(end < 1 ? 3 : 1)} s`;
  const whole = Math.floor(seconds + 1e-6);
  const two = (number) => String(number).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  return `${end >= 3600 ? `${Math.floor(minutes / 60)}:${two(minutes % 60)}` : minutes}:${two(whole % 60)}`;
}

class Clock {
  constructor(onChange) {
    Object.assign(this, { onChange, time: 0, span: [0, 0], isPlaying: false });
    byId("speed").append(...SPEEDS.map((speed) => new Option(`${speed}×`, speed)));
    byId("play").addEventListener("click", () => this.play(!this.isPlaying));
    byId("time").addEventListener("input", (event) => this.seek(event.target.valueAsNumber));
  }

  get speed() {
    return Number(byId("speed").value);
  }

  setSpeedNear(speed) {
    byId("speed").value = SPEEDS.findLast((each) => each <= speed) ?? SPEEDS[0];
  }

  setSpan(span) {
    this.span = span;
    [byId("time").min, byId("time").max] = span;
    this.seek(this.time);
  }

  seek(time) {
    const [begin, end] = this.span;
    this.time = clamp(time, begin, end);
    byId("time").value = this.time;
    byId("time").setAttribute("aria-valuetext", clockText(this.time, end));
    byId("clock").textContent = `${clockText(this.time, end)} / ${clockText(end, end)}`;
    this.onChange();
  }

  play(isPlaying) {
    this.isPlaying = isPlaying;
    byId("play").textContent = isPlaying ? "Pause" : "Play";
    cancelAnimationFrame(this.frame);
    if (!isPlaying) return;
    if (this.time >= this.span[1]) this.seek(this.span[0]);
    let last = null;
    const tick = (now) => {
      this.seek(this.time + this.speed * Math.min((now - (last ?? now)) / 1000, LONGEST_FRAME));
      last = now;
      if (this.time >= this.span[1]) this.play(false);
      else this.frame = requestAnimationFrame(tick);
    };
    this.frame = requestAnimationFrame(tick);
  }
}
