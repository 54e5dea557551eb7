// Read the block of data that packing.py writes, and what the page and its style declare.

const ARRAY_TYPES = {
  uint8: Uint8Array, int16: Int16Array, int32: Int32Array, float32: Float32Array, float64: Float64Array,
};

async function unpack(text) {
  const letters = atob(text);
  const compressed = new Uint8Array(letters.length);
  for (let n = 0; n < letters.length; n++) compressed[n] = letters.charCodeAt(n);
  const stream = new Blob([compressed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const length = new DataView(buffer).getUint32(0, true);
  const json = new TextDecoder().decode(new Uint8Array(buffer, 8, length));
  return JSON.parse(json, (_, value) =>
    value?.arrayOf ? new ARRAY_TYPES[value.arrayOf](buffer, 8 + length + value.offset, value.length) : value,
  );
}

const byId = (id) => document.getElementById(id);

// A user's names reach the page only through here and through the canvas, so they stay text.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

const COLOURS = Object.fromEntries(
  ["ink", "faint", "rule", "runs", "ground", "road", "marking", "chosen", "moving", "standing", "waiting",
    "red", "amber", "green", "permitted"]
    .map((name) => [name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim()]),
);
