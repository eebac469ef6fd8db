"use strict";
// Unpacks what store.py packed.

const DATA = JSON.parse(document.getElementById("data").textContent);
const MISSING = -(2 ** 31);
const MOST_CACHED = 100;
const cachedChunks = new Map();

async function unpack(number, step) {
  const text = atob(document.getElementById(`chunk-${number}`).textContent);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const n = planes.length / 4;
  const values = new Float64Array(n);
  for (let i = 0, value = 0; i < n; i++) {
    const word = planes[i] | (planes[n + i] << 8) | (planes[2 * n + i] << 16) | (planes[3 * n + i] << 24);
    value = (value + ((word >>> 1) ^ -(word & 1))) | 0;
    values[i] = value === MISSING ? NaN : value * step;
  }
  return values;
}

function chunkOf(series, index) {
  const number = series.first + index;
  const chunk = cachedChunks.get(number) ?? unpack(number, series.step);
  cachedChunks.delete(number);
  cachedChunks.set(number, chunk);
  if (cachedChunks.size > MOST_CACHED) cachedChunks.delete(cachedChunks.keys().next().value);
  return chunk;
}

async function readSeries(series, start = 0, stop = series.length) {
  const values = new Float64Array(stop - start);
  for (let at = start; at < stop; ) {
    const offset = at % series.chunk;
    const chunk = await chunkOf(series, (at - offset) / series.chunk);
    const part = chunk.subarray(offset, offset + stop - at);
    values.set(part, at - start);
    at += part.length;
  }
  return values;
}

async function readColumns(columns) {
  const read = async ([name, series]) => [name, await readSeries(series)];
  return Object.fromEntries(await Promise.all(Object.entries(columns).map(read)));
}

// The samples between two times; if there are many, the lowest and highest of each of `columns`.
async function readTrack(track, from, to, columns) {
  const perColumn = ((to - from) * track.fs) / columns;
  let level = 0;
  while (level < track.levels.length && track.fold ** (level + 1) <= perColumn) level++;
  const [lows, highs] = level ? track.levels[level - 1] : [track.samples, track.samples];
  const rate = track.fs / track.fold ** level;
  const group = level || perColumn > 4 ? Math.max(1, Math.floor(perColumn / track.fold ** level)) : 0;
  const start = clamp(Math.floor(((from - track.start) * rate) / (group || 1)) * (group || 1), 0, lows.length);
  const stop = clamp(Math.ceil((to - track.start) * rate) + 1, start, lows.length);
  const [low, high] = await Promise.all([readSeries(lows, start, stop), readSeries(highs, start, stop)]);
  const time = (index) => track.start + (start + index) / rate;
  if (!group) return { x: Array.from(low, (_, i) => time(i)), y: Array.from(low), exact: true };
  const x = [];
  const y = [];
  for (let first = 0; first < low.length; first += group) {
    let [least, most] = [first, first];
    for (let i = first + 1; i < Math.min(first + group, low.length); i++) {
      if (low[i] < low[least] || Number.isNaN(low[least])) least = i;
      if (high[i] > high[most] || Number.isNaN(high[most])) most = i;
    }
    x.push(time(Math.min(least, most)), time(Math.max(least, most)));
    y.push(...(least <= most ? [low[least], high[most]] : [high[most], low[least]]));
  }
  return { x, y, exact: false };
}

function clamp(value, lowest, highest) {
  return Math.min(Math.max(value, lowest), highest);
}

// How many of the sorted `values` are under `limit`.
function countBelow(values, limit) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

function indicesBetween(times, from, to) {
  const first = countBelow(times, from);
  return Array.from({ length: countBelow(times, to) - first }, (_, i) => first + i);
}
