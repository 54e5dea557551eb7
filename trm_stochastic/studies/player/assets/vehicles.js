// Draw the vehicles, and the counts of those that wait to enter.

function drawVehicles(pen, camera, vehicles) {
  const { lanePixels } = camera;
  for (const vehicle of vehicles) {
    const [x, y] = camera.toScreen(vehicle.front);
    if (x < -200 || y < -200 || x > camera.width + 200 || y > camera.height + 200) continue;
    const [backX, backY] = camera.toScreen(vehicle.back);
    const length = Math.max(Math.hypot(x - backX, y - backY), 3.2);
    const width = Math.max(lanePixels * (vehicle.isHeavy ? 0.74 : 0.58), 2.8);
    pen.save();
    pen.translate(x, y);
    pen.rotate(Math.atan2(y - backY, x - backX));
    pen.fillStyle = vehicle.isStanding ? COLOURS.standing : COLOURS.moving;
    if (length < 10) pen.fillRect(-length, -width / 2, length, width);
    else drawBody(pen, length, width, vehicle.isHeavy);
    pen.restore();
  }
}

// With its front at the origin, heading right.
function drawBody(pen, length, width, isHeavy) {
  pen.beginPath();
  pen.roundRect(-length, -width / 2, length, width, width * (isHeavy ? 0.1 : 0.3));
  pen.fill();
  pen.fillStyle = "#1d232b99";
  const windows = isHeavy ? [[0.24, 0.06]] : [[0.4, 0.15], [0.86, 0.09]];
  for (const [behind, size] of windows) pen.fillRect(-behind * length, -0.39 * width, size * length, 0.78 * width);
}

function drawWaiting(pen, camera, places) {
  pen.font = "bold 12px system-ui, sans-serif";
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  for (const { spot, count, isHeldUp } of places) {
    if (!isHeldUp) continue;
    const text = `+${count.toLocaleString("en")}`;
    const [x, y] = camera.toScreen(spot.point(0, camera.stretch));
    const width = pen.measureText(text).width + 10;
    pen.fillStyle = COLOURS.waiting;
    pen.beginPath();
    pen.roundRect(x - width / 2, y - 9, width, 18, 9);
    pen.fill();
    pen.fillStyle = "white";
    pen.fillText(text, x, y + 1);
  }
}
