// The last ten minutes: positions, and values against time.

import { distance, tidy } from "./dom.js";
import { RADIANS, disc, label, rings, shape } from "./svg.js";

const EARTH_RADIUS_M = 6371000; // good to 0.5 %, for offsets on a plot
const GAP_S = 45; // a curve is broken where no epoch came for this long

export function drawScatter(svg, samples, fix) {
  const { x, y, radius } = disc(svg, 16);
  const located = samples.filter((sample) => "lat_deg" in sample);
  const current = fix.mode === "2d" || fix.mode === "3d";
  const centre = current ? fix : located.at(-1);
  if (!centre) return svg.replaceChildren(...rings(x, y, radius, [1, 0.5]));

  const metresPerDegree = EARTH_RADIUS_M * RADIANS;
  const offsets = located.map((sample) => [
    (((sample.lon_deg - centre.lon_deg + 540) % 360) - 180) * metresPerDegree * Math.cos(centre.lat_deg * RADIANS),
    (sample.lat_deg - centre.lat_deg) * metresPerDegree,
  ]);
  const boundM = (current && fix.accuracy?.horizontal_m) || 0;
  const reachM = roundUp(Math.max(0.02, 1.1 * boundM, ...offsets.map((offset) => Math.hypot(...offset))));
  const scale = radius / reachM;
  const dots = offsets.map(([east, north]) => `M${x + east * scale} ${y - north * scale}h0`);
  svg.replaceChildren(
    ...rings(x, y, radius, [1, 0.5]),
    label(x, y - radius - 10, "N"),
    ...[1, 0.5].map((share) => label(x + 3, y + share * radius + 8, distance(share * reachM), "start")),
    shape("circle", { class: "bound", cx: x, cy: y, r: boundM * scale }),
    shape("path", { class: "dots first", d: dots.join("") }),
    shape("circle", { class: "latest", cx: x, cy: y, r: current ? 3.5 : 0 }),
  );
}

/** Two of the samples' values against time. The axis grows with the history, by whole minutes. */
export function drawTrend(svg, samples, keys) {
  const [left, right, top, bottom] = [30, svg.clientWidth - 4, 7, svg.clientHeight - 20];
  const end = samples.at(-1)?.gps_s ?? 0;
  const minutes = 2 * Math.max(1, Math.ceil((end - (samples[0]?.gps_s ?? 0)) / 120));
  const most = roundUp(Math.max(0.01, ...samples.flatMap((sample) => keys.map((key) => sample[key] ?? 0))));
  const x = (gpsS) => right - ((right - left) * (end - gpsS)) / (60 * minutes);
  const y = (value) => bottom - ((bottom - top) * value) / most;
  const curve = (key) => samples.map((sample, index) => {
    if (!(key in sample)) return "";
    const before = samples[index - 1];
    const joined = before && key in before && sample.gps_s - before.gps_s < GAP_S;
    return `${joined ? "L" : "M"}${x(sample.gps_s)} ${y(sample[key])}h0`;
  }).join("");
  const curves = keys.map(curve);
  const levels = [0, most / 2, most];
  svg.replaceChildren(
    shape("path", { class: "grid", d: levels.map((level) => `M${left} ${y(level)}H${right}`).join("") }),
    ...(curves.some(Boolean) ? levels : []).map((level) => label(left - 5, y(level), tidy(level), "end")),
    label(left, bottom + 12, `−${minutes} min`, "start"),
    label((left + right) / 2, bottom + 12, `−${minutes / 2} min`),
    label(right, bottom + 12, "latest", "end"),
    ...curves.map((d, index) => shape("path", { class: `curve ${index ? "second" : "first"}`, d })),
  );
}

/** To the next number whose half is round too. */
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 3, 4, 6, 8].find((step) => step * decade >= value) ?? 10);
}
