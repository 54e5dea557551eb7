// Lines on the map, as ribbon.py writes them: each point has a station, a centre and a step aside.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// The last of `count` rising values that is at most `value`, or else the first.
function lastUpTo(value, count, valueAt) {
  let low = 0;
  let high = count;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (valueAt(middle) <= value) low = middle;
    else high = middle;
  }
  return low;
}

class Line {
  constructor(numbers) {
    this.numbers = numbers;
    this.count = numbers.length / 5;
    this.begin = numbers[0];
    this.end = numbers[numbers.length - 5];
  }

  // In metres, with the step aside taken `aside` times. The line goes straight on past its ends.
  at(station, aside) {
    const own = this.numbers;
    const a = 5 * lastUpTo(station, this.count - 1, (n) => own[5 * n]);
    const share = (station - own[a]) / (own[a + 5] - own[a] || 1);
    const blend = (n) => own[a + n] + share * (own[a + n + 5] - own[a + n]);
    return [blend(1) + aside * blend(3), blend(2) + aside * blend(4)];
  }

  point(number, aside) {
    const own = this.numbers;
    const a = 5 * number;
    return [own[a + 1] + aside * own[a + 3], own[a + 2] + aside * own[a + 4]];
  }

  points(aside) {
    return Array.from({ length: this.count }, (_, n) => this.point(n, aside));
  }

  between(begin, end, aside) {
    const points = [this.at(begin, aside)];
    const stationOf = (n) => this.numbers[5 * n];
    for (let n = lastUpTo(begin, this.count, stationOf) + 1; n < this.count && stationOf(n) < end; n++) {
      points.push(this.point(n, aside));
    }
    points.push(this.at(end, aside));
    return points;
  }
}

function boxAround(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    box[0] = Math.min(box[0], x);
    box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x);
    box[3] = Math.max(box[3], y);
  }
  return box;
}
