// Plots by azimuth and elevation: the satellites now, and what a day of them has shown of the surroundings.

import { element, show } from "./dom.js";
import { RADIANS, disc, label, rings, shape } from "./svg.js";

const DOT_PX = 5;
const NAME_PX = [12, 6.5]; // half the width and height of a satellite's name
/** Where a name may stand from its dot, the best place first. */
const SIDES_PX = [[0, 13], [0, -13], [19, 0], [-19, 0], [16, 12], [-16, 12], [16, -12], [-16, -12]];
/** The four limits between five shades, from the best to the worst. */
const MEASURES = {
  cn0_dbhz: { limits: [45, 40, 35, 30], isWorse: (value, limit) => value < limit, unit: "dB-Hz" },
  multipath_m: { limits: [0.25, 0.5, 1, 2], isWorse: (value, limit) => value > limit, unit: "m" },
};

/** The frame of such a plot, and the pixel of each direction in it. */
function dome(svg) {
  const { x, y, radius } = disc(svg, 18);
  const at = (azimuth, elevation) => {
    const reach = radius * (1 - elevation / 90);
    return [x + reach * Math.sin(azimuth * RADIANS), y - reach * Math.cos(azimuth * RADIANS)];
  };
  const marks = [
    ...[..."NESW"].map((point, index) => [...at(90 * index, -1080 / radius), point]),
    ...[30, 60].map((elevation) => [x + 14, at(0, elevation)[1] - 8, `${elevation}°`]),
  ];
  return { at, radius, marks, grid: rings(x, y, radius, [1, 2 / 3, 1 / 3]) };
}

export function drawSky(svg, sky, chosen) {
  const { at, marks, grid } = dome(svg);
  const placed = sky.filter((view) => "elevation_deg" in view);
  const centres = placed.map((view) => at(view.azimuth_deg, Math.max(0, view.elevation_deg)));
  const claim = spaceAround(centres);
  const scale = marks.filter(claim).map((mark) => label(...mark));
  const satellites = placed.map(({ name, used, why_not: whyNot }, index) => {
    const [cx, cy] = centres[index];
    const spot = SIDES_PX.map(([right, down]) => [cx + right, cy + down])
      .find(([x, y]) => x > NAME_PX[0] && x < svg.clientWidth - NAME_PX[0] && claim([x, y]));
    const kinds = [name[0], !used && "unused", whyNot === "excluded" && "faulty", name === chosen && "chosen"];
    return shape("g", { class: `satellite ${kinds.filter(Boolean).join(" ")}`, "data-key": name },
      shape("circle", { cx, cy, r: name === chosen ? 8 : DOT_PX }), ...(spot ? [label(...spot, name)] : []));
  });
  svg.replaceChildren(...grid, ...scale, ...satellites);
}

/** A function that takes a spot for a name if it is free of dots and names. A dot with no room goes without. */
function spaceAround(centres) {
  const taken = centres.map((centre) => [...centre, DOT_PX, DOT_PX]);
  return ([x, y]) => {
    const isFree = taken.every(([otherX, otherY, halfWidth, halfHeight]) =>
      Math.abs(x - otherX) >= halfWidth + NAME_PX[0] || Math.abs(y - otherY) >= halfHeight + NAME_PX[1]);
    if (isFree) taken.push([x, y, ...NAME_PX]);
    return isFree;
  };
}

export function drawDirections(svg, { cells, steps_deg: steps }, measure) {
  const { at, radius, marks, grid } = dome(svg);
  const { limits, isWorse, unit } = MEASURES[measure];
  const patches = cells.filter((cell) => measure in cell).map((cell) => {
    const [from, low] = [cell.azimuth_deg, cell.elevation_deg];
    const [to, high] = [from + steps[0], low + steps[1]];
    const arc = (elevation, sweep, azimuth) =>
      `A${Array(2).fill(radius * (1 - elevation / 90))} 0 0 ${sweep} ${at(azimuth, elevation)}`;
    const shade = limits.filter((limit) => isWorse(cell[measure], limit)).length;
    const d = `M${at(from, low)}${arc(low, 1, to)}L${at(to, high)}${arc(high, 0, from)}z`;
    return shape("path", { class: `cell shade${shade}`, d }, shape("title", {}, `${cell[measure]} ${unit}`));
  });
  svg.replaceChildren(...patches, ...grid, ...marks.map((mark) => label(...mark, "haloed")));
  const ticks = limits.map((limit) => element("span", "", String(limit)));
  show(`${svg.id}-scale`, ...[...ticks, unit].map((text, shade) => element("li", `shade${shade}`, text)));
}
