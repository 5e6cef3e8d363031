// The sky, the bars, the ephemeris ages, and all that is known of the satellite that was tapped.

import { byId, distance, element, ifKnown, show, showRows } from "./dom.js";
import { drawSky } from "./sky.js";

const CN0_SCALE_DBHZ = [10, 55];
const GOOD_DBHZ = 40; // from here on, phase is steady and subframes decode without error
const FINGER_PX = 24;
const SYSTEMS = { G: "GPS", E: "Galileo", C: "BeiDou", R: "GLONASS", J: "QZSS", S: "SBAS", I: "NavIC" };

let latest = null;
let chosen = null; // a satellite's name

export function showSatellites(state) {
  const { sky, status } = (latest = state);
  drawSky(byId("sky"), sky, chosen);
  const present = Object.entries(SYSTEMS).filter(([letter]) => sky.some((view) => view.name[0] === letter));
  show("systems", ...present.map(([letter, name]) => element("li", letter, name)));
  const unplaced = sky.filter((view) => !("elevation_deg" in view)).length;
  show("unplaced", unplaced ? `${unplaced} of ${sky.length} tracked cannot be placed in the sky yet.` : "");
  byId("signals").style.setProperty("--good", share(GOOD_DBHZ));
  show("signals", ...sky.map(bar));
  const unused = {};
  for (const view of sky) if (view.why) (unused[view.why] ??= []).push(view.name);
  show("unused", ...Object.entries(unused).map(([why, names]) =>
    element("li", "", `Not used: ${names.join(" ")} (${why}).`)));
  show("ages", ...Object.entries(status.store.ephemeris_age_s ?? {}).map(([name, age]) =>
    element("li", name[0], element("b", "", name), String(Math.round(age / 60)).replace("-", "−"))));
  showChosen(sky.find((view) => view.name === chosen));
}

function share(cn0Dbhz) {
  const [weakest, strongest] = CN0_SCALE_DBHZ;
  return Math.min(1, Math.max(0.03, (cn0Dbhz - weakest) / (strongest - weakest)));
}

function bar({ name, cn0_dbhz: cn0Dbhz, used }) {
  const column = element("i", "", element("span", "", cn0Dbhz?.toFixed(0) ?? ""));
  column.style.setProperty("--share", share(cn0Dbhz ?? 0));
  const item = element("li", `${name[0]} ${used ? "" : "unused"} ${name === chosen ? "chosen" : ""}`,
    element("button", "", column, name));
  item.dataset.key = name;
  return item;
}

function showChosen(view) {
  byId("satellite").hidden = !chosen;
  if (!chosen) return;
  show("satellite-name", `${chosen} · ${SYSTEMS[chosen[0]]}`);
  if (!view) return showRows("satellite-facts", [["State", "no longer tracked", "warn"]]);
  const strength = ({ cn0_dbhz: cn0Dbhz, has_phase: hasPhase }) =>
    (ifKnown(cn0Dbhz, (value) => `${value.toFixed(0)} dB-Hz`) ?? "tracked") + (hasPhase ? "" : ", no phase");
  showRows("satellite-facts", [
    view.used ? ["Used", "yes"] : ["Not used", view.why, "warn"],
    ...view.signals.map((signal) => [signal.band, strength(signal)]),
    ["Elevation", ifKnown(view.elevation_deg, (angle) => `${angle.toFixed(0)}°`) ?? "unknown"],
    ["Azimuth", ifKnown(view.azimuth_deg, (angle) => `${angle.toFixed(0)}°`)],
    ["Residual", ifKnown(view.residual_m, (metres) => (metres < 0 ? "−" : "+") + distance(Math.abs(metres)))],
  ]);
}

function choose(name) {
  chosen = name;
  if (latest) showSatellites(latest);
}

/** A finger is wider than a dot, so it takes the nearest. */
byId("sky").addEventListener("click", ({ clientX, clientY }) => {
  const reaches = [...byId("sky").querySelectorAll(".satellite")].map((node) => {
    const dot = node.querySelector("circle").getBoundingClientRect();
    return [Math.hypot(dot.x + dot.width / 2 - clientX, dot.y + dot.height / 2 - clientY), node.dataset.key];
  });
  choose(reaches.filter(([pixels]) => pixels < FINGER_PX).sort(([one], [other]) => one - other)[0]?.[1]);
});
byId("signals").addEventListener("click", ({ target }) => choose(target.closest("li")?.dataset.key));
byId("close").addEventListener("click", () => choose(null));
addEventListener("keydown", ({ key }) => key === "Escape" && choose(null));
