// The first card: what kind of fix there is, how far to trust it, and what the owner should do.

import { byId, distance, duration, element, ifKnown, show, showRows, words } from "./dom.js";

const POOR_M = 15; // too rough to say which house
const USELESS_M = 100;
const SETTLING_S = 60;
const SETTLING_SHARE = 0.85; // of the bound of a minute ago
const MODES = { "3d": "3D fix", "2d": "2D fix", time: "Time only" };
const QUALITIES = { dgps: "DGPS", rtk_float: "RTK float", rtk_fixed: "RTK fixed" };
const CORRECTIONS = { sbas: "SBAS", has: "Galileo HAS", ssr: "SSR", precise: "precise orbits and clocks" };

let coordinates = "";

export function showFix({ fix, base, survey, status }, samples) {
  const boundM = fix.accuracy?.horizontal_m;
  const troubles = troublesOf(fix, status);
  const kind = QUALITIES[fix.quality] ?? MODES[fix.mode];
  const state = fix.reason ? `No fix: ${words(fix.reason)}` : boundM > POOR_M ? `Poor ${kind}` : kind;
  const tone = fix.reason || boundM > USELESS_M ? "bad" : troubles.length ? "warn" : "good";
  showVerdict(state, tone, troubles, fix);
  document.title = [status.outputs.demo && "Simulated", state, status.name, "gpsd-lite"].filter(Boolean).join(" · ");
  const notes = [
    status.base && baseNote(fix, base),
    fix.baseline && ["The accuracy is relative to the base: an error in its position is in this one too."],
    correctionsNote(fix, status.corrections ?? {}),
    settlingNote(fix, samples),
    survey?.state === "surveying" && [`Surveying this base's position: ${surveyProgress(survey)}.`],
  ];
  show("notes", ...notes.filter(Boolean).map(([text, className]) => element("li", className ?? "", text)));
  showFigures(fix);
}

/** An old position must never pass for the present one, so it goes. */
export function showNoNews(state, detail) {
  showVerdict(state, "stale", [["", detail]], {});
  document.title = `${state} · gpsd-lite`;
  show("notes");
  showFigures({});
}

function showVerdict(state, tone, troubles, { mode, quality, accuracy }) {
  byId("fix").dataset.tone = tone;
  byId("fix").dataset.quality = mode === "3d" ? quality : "";
  show("state", state);
  show("accuracy", ...(accuracy ? [`± ${distance(accuracy.horizontal_m)}`, element("small", "", " (95 %)")] : []));
  show("detail", ...troubles.map(([name, text]) => element("li", "", element("b", "", name && `${name}. `), text)));
}

/** Pairs of a heading and a sentence. */
function troublesOf({ reason, detail, accuracy, integrity, base_problem: problem, warnings = [] }, { corrections }) {
  const heading = (code) => words(code).replace(/^./, (letter) => letter.toUpperCase());
  return [
    reason && ["", detail],
    ...warnings.map((warning) => [heading(warning.reason), warning.detail]),
    problem && ["The base is not used", problem.detail],
    corrections?.problem && ["Corrections", corrections.problem],
    accuracy?.horizontal_m > POOR_M && ["This position is only rough", "Give the antenna more open sky."],
    integrity?.state === "unchecked" && ["Unchecked", "No satellite is to spare, so a faulty one would go unnoticed."],
  ].filter(Boolean);
}

function baseNote(fix, lastUsed) {
  if (!lastUsed) return ["Base not used yet", "base warn"];
  const age = ifKnown(lastUsed.age_s, (age) => (age < 10 ? `${age.toFixed(1)} s` : duration(age)));
  const facts = [`${distance(lastUsed.length_m)} away`, age && `corrections ${age} old`].filter(Boolean).join(", ");
  if (!fix.baseline) return [`Base last used ${facts}`, "base warn"];
  return [`Base ${facts}`, isBaseLate(fix) ? "base warn" : "base"];
}

export const isBaseLate = (fix) => fix.warnings?.some((warning) => warning.reason === "base_late");

function correctionsNote(fix, { satellites, age_s: age, ionosphere }) {
  const facts = [satellites && `${satellites} satellites`, ifKnown(age, (seconds) => `${duration(seconds)} old`)];
  const source = fix.corrections && [`Corrected by ${CORRECTIONS[fix.corrections]}`, ...facts].filter(Boolean).join(", ");
  const sentences = [source, ionosphere && !fix.reason && "The ionosphere is that of SBAS"].filter(Boolean);
  return sentences.length ? [`${sentences.join(". ")}.`] : undefined;
}

function surveyProgress({ accuracy_m: accuracyM, target_m: targetM, remaining_s: remainingS }) {
  return [
    ifKnown(accuracyM, (metres) => `± ${distance(metres)} so far`),
    ifKnown(targetM, (metres) => `aiming at ± ${distance(metres)}`),
    remainingS && `${targetM ? "at least " : ""}${duration(remainingS)} to go`,
  ].filter(Boolean).join(", ");
}

function settlingNote(fix, samples) {
  const recent = samples.filter((sample) => sample.gps_s >= samples.at(-1).gps_s - SETTLING_S);
  const thenM = recent[0]?.horizontal_m;
  const alike = recent.every((sample) => sample.quality === fix.quality);
  if (!(alike && fix.quality !== "rtk_fixed" && fix.accuracy?.horizontal_m < SETTLING_SHARE * thenM)) return undefined;
  return [`Still converging: it was ± ${distance(thenM)}, ${duration(recent.at(-1).gps_s - recent[0].gps_s)} ago.`];
}

function showFigures(fix) {
  const { accuracy, integrity, satellites } = fix;
  const digits = accuracy?.horizontal_m < 0.5 ? 8 : 7;
  const course = ifKnown(fix.track_deg, (track) => ` to ${Math.round(track) % 360}°`) ?? "";
  const vertical = ifKnown(accuracy?.vertical_m, (bound) => ` ± ${distance(bound)}`) ?? "";
  const turn = ifKnown(accuracy?.heading_deg, (bound) => ` ± ${bound.toFixed(1)}°`) ?? "";
  const excluded = integrity?.excluded?.length ? `, without ${integrity.excluded.join(" ")}` : "";
  showRows("figures", [
    ["Latitude", ifKnown(fix.lat_deg, (angle) => `${angle.toFixed(digits)}°`), "coordinate"],
    ["Longitude", ifKnown(fix.lon_deg, (angle) => `${angle.toFixed(digits)}°`), "coordinate"],
    ["Above sea level", ifKnown(fix.altitude_msl_m, (height) => `${height.toFixed(digits - 6)} m${vertical}`)],
    ["Speed", ifKnown(fix.speed_mps, (speed) => `${speed.toFixed(2)} m/s${course}`)],
    ["Heading", ifKnown(fix.heading_deg, (heading) => `${heading.toFixed(1)}°${turn}`)],
    ["Pitch", ifKnown(fix.pitch_deg, (pitch) => `${pitch.toFixed(1)}°`)],
    ["Satellites", satellites && `${satellites.used} of ${satellites.tracked}`],
    ["Integrity", integrity && integrity.state + excluded, integrity?.state === "ok" && !excluded ? "" : "warn"],
    ["Protection level", ifKnown(integrity?.horizontal_protection_m, distance)],
  ]);
  byId("protection").hidden = integrity?.horizontal_protection_m === undefined;
  byId("actions").hidden = fix.lat_deg === undefined;
  coordinates = ifKnown(fix.lat_deg, (lat) => `${lat.toFixed(digits)},${fix.lon_deg.toFixed(digits)}`) ?? "";
  byId("map").href = mapAddress();
}

/** Android hands geo: to its map. Apple's devices do not, and a desktop may have no map of its own. */
function mapAddress() {
  if (/Android/.test(navigator.userAgent)) return `geo:${coordinates}?q=${coordinates}`;
  if (/iPhone|iPad|Macintosh/.test(navigator.userAgent)) return `https://maps.apple.com/?q=${coordinates}`;
  return `https://www.openstreetmap.org/?mlat=${coordinates.replace(",", "&mlon=")}&zoom=18`;
}

/** By the old command, because browsers keep navigator.clipboard from pages that come by plain HTTP. */
byId("copy").addEventListener("click", () => {
  const field = Object.assign(element("input", "unseen"), { value: coordinates, readOnly: true });
  document.body.append(field);
  field.select();
  show("copy", document.execCommand("copy") ? "Copied" : "Not copied");
  field.remove();
  byId("copy").focus();
  setTimeout(() => show("copy", "Copy position"), 1500);
});
