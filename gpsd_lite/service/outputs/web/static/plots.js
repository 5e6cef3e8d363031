// The dashboard's plots. Each is drawn afresh in the pixels its element has, so text keeps its size on any screen.

const EARTH_RADIUS_M = 6371000; // good to 0.5 %, for offsets on a plot
const RADIANS = Math.PI / 180;
const GAP_S = 30; // a curve is broken where no epoch came for this long

export function drawSky(svg, sky, describe) {
  const { x, y, radius } = disc(svg, 16);
  const at = (azimuth, elevation) => {
    const reach = radius * (1 - elevation / 90);
    return [x + reach * Math.sin(azimuth * RADIANS), y - reach * Math.cos(azimuth * RADIANS)];
  };
  const placed = sky.filter((view) => "elevation_deg" in view);
  const centres = placed.map((view) => at(view.azimuth_deg, Math.max(0, view.elevation_deg)));
  const marks = [30, 60].map((elevation) => [x + 13, at(0, elevation)[1] - 7, `${elevation}°`]);
  const names = nameSpots(centres, marks);
  const satellites = placed.map((view, index) => {
    const [cx, cy] = centres[index];
    const kind = view.used ? "" : view.why_not === "excluded" ? "unused faulty" : "unused";
    return shape("g", { class: `satellite ${view.name[0]} ${kind}` },
      shape("title", {}, describe(view)), shape("circle", { cx, cy, r: 5 }), label(...names[index], view.name));
  });
  svg.replaceChildren(
    ...rings(x, y, radius, [1, 2 / 3, 1 / 3]),
    ...[..."NESW"].map((point, index) => label(...at(90 * index, -900 / radius), point)),
    ...marks.map((mark) => label(...mark)),
    ...(sky.length && !placed.length ? [label(x, y + radius / 2, "Directions come with the first fix.")] : []),
    ...satellites,
  );
}

/** For each dot, the side on which its name covers least of the other dots and names, and of the scale's marks. */
function nameSpots(centres, marks) {
  const boxes = [...centres.map(([x, y]) => ({ x, y, halfWidth: 5 })), ...marks.map(([x, y]) => ({ x, y, halfWidth: 10 }))];
  const cover = ([x, y]) => boxes.reduce((sum, box) =>
    sum + Math.max(0, 10 + box.halfWidth - Math.abs(x - box.x)) * Math.max(0, 10 - Math.abs(y - box.y)), 0);
  return centres.map(([x, y]) => {
    const sides = [[x, y + 11], [x, y - 11], [x + 17, y], [x - 17, y]];
    const best = sides.reduce((chosen, side) => (cover(side) < cover(chosen) ? side : chosen));
    boxes.push({ x: best[0], y: best[1], halfWidth: 10 });
    return best;
  });
}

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

export function distance(metres) {
  if (metres >= 1000) return `${tidy(metres / 1000)} km`;
  return metres < 1 ? `${tidy(metres * 100, 2)} cm` : `${tidy(metres, metres < 100 ? 2 : 3)} m`;
}

const tidy = (value, digits = 3) => String(Number(value.toPrecision(digits)));

/** To the next number whose half is round too. */
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 3, 4, 6, 8].find((step) => step * decade >= value) ?? 10);
}

function disc(svg, margin) {
  const [x, y] = [svg.clientWidth / 2, svg.clientHeight / 2];
  return { x, y, radius: Math.max(1, Math.min(x, y) - margin) };
}

function rings(x, y, radius, shares) {
  return [
    shape("path", { class: "grid", d: `M${x - radius} ${y}h${2 * radius}M${x} ${y - radius}v${2 * radius}` }),
    ...shares.map((share) => shape("circle", { class: "grid", cx: x, cy: y, r: share * radius })),
  ];
}

function label(x, y, text, anchor = "") {
  return shape("text", { x, y, class: anchor }, text);
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
