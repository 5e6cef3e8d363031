// Asks the daemon for its state once a second and shows it. Whatever comes from the daemon is added as text nodes.

import { distance, drawScatter, drawSky, drawTrend } from "./plots.js";

const POLL_MS = 1000;
const PATIENCE_MS = 3000;
const CN0_SCALE_DBHZ = [10, 55];
const SYSTEMS = { G: "GPS", E: "Galileo", C: "BeiDou", R: "GLONASS", J: "QZSS", S: "SBAS", I: "NavIC" };
const MODES = { "3d": "3D fix", "2d": "2D fix", time: "Time only", none: "No fix" };
const QUALITIES = { dgps: "DGPS", rtk_float: "RTK float", rtk_fixed: "RTK fixed" };

const byId = (id) => document.getElementById(id);
const words = (code) => code.replaceAll("_", " ");
/** The text for a value that may be unknown. */
const ifKnown = (value, format) => (value === undefined ? undefined : format(value));

let latest = null;
let series = "";
let samples = [];
let heardAt = performance.now();

async function poll() {
  if (!document.hidden) {
    try {
      const query = new URLSearchParams({ series, after: samples.at(-1)?.gps_s ?? 0 });
      const response = await fetch(`dashboard/state?${query}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
      if (response.ok) accept(await response.json());
      else showLost(response.status === 401 ? "The daemon asks for a token: reload the page." : undefined);
    } catch {
      showLost();
    }
  }
  setTimeout(poll, POLL_MS);
}

function accept(state) {
  const news = state.history;
  samples = news.series === series ? samples.concat(news.samples) : news.samples;
  samples = samples.filter((sample) => sample.gps_s >= samples.at(-1).gps_s - news.span_s);
  [series, latest, heardAt] = [news.series, state, performance.now()];
  byId("lost").hidden = true;
  document.body.classList.remove("stale");
  showFix(state);
  showSatellites(state);
  showLinks(state);
  showPlots();
}

/** An old position must never pass for the present one, so it goes, and the rest fades. */
function showLost(why = "Daemon lost. Trying again…") {
  setText("lost", why);
  byId("lost").hidden = false;
  document.body.classList.add("stale");
  const silence = duration((performance.now() - heardAt) / 1000);
  showVerdict("Disconnected", "bad", "", `No word from the daemon for ${silence}. What follows is out of date.`);
  showList("figures", []);
}

function showVerdict(state, tone, accuracy, detail) {
  setText("state", state);
  byId("state").className = tone;
  setText("accuracy", accuracy);
  setText("detail", detail ?? "");
  byId("detail").hidden = !detail;
  document.title = [state, latest?.status.name, "gpsd-lite"].filter(Boolean).join(" · ");
}

function showFix({ fix, status }) {
  setText("name", status.name);
  setText("version", status.version);
  const zone = fix.utc_confirmed ? "UTC" : "UTC, leap seconds unconfirmed";
  setText("time", ifKnown(fix.time, (time) => `${time.slice(0, 10)} ${time.slice(11, 21)} ${zone}`) ?? "");
  const { accuracy, integrity, satellites } = fix;
  const checked = integrity?.state === "ok";
  if (fix.reason) {
    showVerdict(`No fix: ${words(fix.reason)}`, "bad", "", fix.detail);
  } else {
    const state = [MODES[fix.mode], QUALITIES[fix.quality]].filter(Boolean).join(", ");
    const caveats = [
      integrity?.state === "unchecked" && "No satellite is to spare, so a faulty one would go unnoticed.",
      fix.base_problem && `The base is not used. ${fix.base_problem.detail}`,
    ].filter(Boolean);
    const bound = accuracy ? `± ${distance(accuracy.horizontal_m)} (95 %)` : "";
    showVerdict(state, checked && !caveats.length ? "good" : "warn", bound, caveats.join(" "));
  }
  const digits = fix.quality?.startsWith("rtk") ? 8 : 7;
  const course = ifKnown(fix.track_deg, (track) => ` to ${Math.round(track) % 360}°`) ?? "";
  const vertical = ifKnown(accuracy?.vertical_m, (bound) => ` ± ${distance(bound)}`) ?? "";
  const excluded = integrity?.excluded?.length ? `, without ${integrity.excluded.join(" ")}` : "";
  showList("figures", [
    ["Latitude", ifKnown(fix.lat_deg, (angle) => `${angle.toFixed(digits)}°`)],
    ["Longitude", ifKnown(fix.lon_deg, (angle) => `${angle.toFixed(digits)}°`)],
    ["Above sea level", ifKnown(fix.altitude_msl_m, (height) => `${height.toFixed(digits - 6)} m${vertical}`)],
    ["Speed", ifKnown(fix.speed_mps, (speed) => `${speed.toFixed(2)} m/s${course}`)],
    ["Satellites", satellites && `${satellites.used} of ${satellites.tracked}`],
    ["Integrity", integrity && integrity.state + excluded, checked && !excluded ? "" : "warn"],
    ["Protection level", ifKnown(integrity?.horizontal_protection_m, distance)],
  ]);
}

function showSatellites({ sky, status }) {
  const [weakest, strongest] = CN0_SCALE_DBHZ;
  byId("signals").replaceChildren(...sky.map((view) => {
    const bar = element("i", "");
    bar.style.setProperty("--share", Math.min(1, Math.max(0.03, (view.cn0_dbhz - weakest) / (strongest - weakest))));
    const item = element("li", `${view.name[0]} ${view.used ? "" : "unused"}`,
      element("span", "", view.cn0_dbhz.toFixed(0)), bar, element("span", "", view.name));
    item.title = describe(view);
    return item;
  }));
  const unused = {};
  for (const view of sky) if (view.why_not) (unused[words(view.why_not)] ??= []).push(view.name);
  const reasons = Object.entries(unused).map(([why, names]) => `${names.join(" ")} (${why})`);
  setText("unused", reasons.length ? `Not used: ${reasons.join("; ")}.` : "");
  const present = Object.entries(SYSTEMS).filter(([letter]) => sky.some((view) => view.name[0] === letter));
  byId("systems").replaceChildren(...present.map(([letter, name]) => element("li", letter, name)));
  byId("ages").replaceChildren(...Object.entries(status.store.ephemeris_age_s ?? {}).map(([name, age]) =>
    element("li", name[0], element("b", "", name), String(Math.round(age / 60)).replace("-", "−"))));
}

function describe(view) {
  return [
    `${view.name} on ${view.bands.join(", ")}`,
    `${view.cn0_dbhz} dB-Hz`,
    ifKnown(view.elevation_deg, (elevation) => `elevation ${elevation}°, azimuth ${view.azimuth_deg}°`),
    ifKnown(view.residual_m, (residual) => `residual ${residual} m`),
    ifKnown(view.why_not, (why) => `not used: ${words(why)}`),
  ].filter(Boolean).join("\n");
}

function showLinks({ fix, status }) {
  const { receiver, base, store, counters, outputs } = status;
  const flagged = (name, state) => [name, state, state === "ok" ? "" : "warn"];
  showList("receiver", [
    ...linkRows(receiver),
    ["Model", receiver.model],
    ["Firmware", receiver.firmware],
    ["Rate", ifKnown(receiver.rate_hz, (rate) => `${rate} Hz`)],
    ["Link", ifKnown(receiver.baud, (baud) => `${baud} baud`)],
    ["Load", ifKnown(receiver.load, (load) => `${Math.round(100 * load)} %`), receiver.load > 0.8 ? "warn" : ""],
    flagged("Antenna", receiver.antenna),
    flagged("Jamming", receiver.jamming),
    flagged("Spoofing", receiver.spoofing),
  ]);
  showList("broker", [
    ...linkRows(outputs.mqtt),
    ["Published", outputs.mqtt?.published],
    ["Backlog", outputs.mqtt?.backlog],
    ["As a base", ifKnown(outputs.mqtt?.base?.state, words)],
  ]);
  showList("base", [
    ...linkRows(base),
    ["Corrections", ifKnown(base?.age_s, (age) => `${age.toFixed(1)} s old`)],
    ["Baseline", ifKnown(fix.baseline?.enu_m, (enu) => `${Math.hypot(...enu).toFixed(3)} m`)],
    ["Ratio", fix.baseline?.ratio],
  ]);
  const dropped = Object.values(outputs).reduce((sum, output) => sum + (output.dropped ?? 0), 0);
  showList("daemon", [
    ["Up", duration(status.uptime_s)],
    ["Fixes", `${counters.fixes} of ${counters.epochs ?? 0} epochs`],
    ["Damaged frames", counters.frames_damaged],
    ["gpsd clients", outputs.gpsd?.clients],
    ["Dropped", dropped || undefined, "warn"],
    ["Store", store.problem, "bad sentence"],
    ["chrony", outputs.chrony?.problem, "bad sentence"],
    ["Recording", outputs.record?.problem, "bad sentence"],
  ]);
}

function linkRows(link) {
  if (!link) return [["State", "not configured"]];
  return [
    ["State", link.connected ? "connected" : "not connected", link.connected ? "good" : "bad"],
    ["Address", link.address],
    ["Problem", link.problem, "bad sentence"],
  ];
}

function showPlots() {
  if (!latest) return;
  drawSky(byId("sky"), latest.sky, describe);
  drawScatter(byId("scatter"), samples, latest.fix);
  drawTrend(byId("dop"), samples, ["hdop", "vdop"]);
  drawTrend(byId("residuals"), samples, ["residual_rms_m", "residual_largest_m"]);
}

/** Rows of name, value and tone. One whose value is unknown is left out. */
function showList(id, rows) {
  byId(id).replaceChildren(...rows.filter(([, value]) => value !== undefined).map(([name, value, tone]) =>
    element("div", "", element("dt", "", name), element("dd", tone ?? "", String(value)))));
}

function duration(seconds) {
  const [size, unit] = [[86400, "days"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit}`;
}

/** Unchanged text is left alone, or a screen reader would announce it every second. */
function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

history.replaceState(null, "", location.pathname); // a token in the address has become a cookie
addEventListener("resize", showPlots);
poll();
