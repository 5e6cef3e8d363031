// Asks the daemon for its state once a second, and sees to it that old news never passes for new.

import { byId, duration, ifKnown, show } from "./dom.js";
import { showFix, showNoNews } from "./fix.js";
import { showLinks } from "./links.js";
import { drawScatter, drawTrend } from "./plots.js";
import { showSatellites } from "./satellites.js";
import { drawDirections } from "./sky.js";

const POLL_MS = 1000;
const FRESH_MS = 2500; // one answer may be missed
const PATIENCE_MS = 3000;
const DIRECTIONS_MS = 15_000;

let latest = null;
let series = "";
let samples = [];
let directions = { cells: [] };
let directionsAt = 0;
let heardAt = Date.now(); // this clock, unlike the page's own, runs on while a laptop sleeps
let nextPoll; // undefined while a request is under way

async function poll() {
  clearTimeout(nextPoll);
  nextPoll = undefined;
  try {
    if (!document.hidden) await fetchNews();
  } catch (error) {
    if (!document.hidden) showLost(error.cause === 401 ? "The daemon asks for a token: reload the page." : undefined);
  }
  nextPoll = setTimeout(poll, POLL_MS);
}

async function fetchNews() {
  if (Math.abs(Date.now() - directionsAt) > DIRECTIONS_MS || !directions.cells.length) {
    [directions, directionsAt] = [await get("dashboard/directions"), Date.now()];
  }
  const state = await get(`dashboard/state?${new URLSearchParams({ series, after: samples.at(-1)?.gps_s ?? 0 })}`);
  if (!document.hidden) accept(state);
}

async function get(address) {
  const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(response.statusText, { cause: response.status });
  return response.json();
}

function accept(state) {
  const { fix, status, history: news } = state;
  samples = news.series === series ? samples.concat(news.samples) : news.samples;
  samples = samples.filter((sample) => sample.gps_s >= samples.at(-1).gps_s - news.span_s);
  [series, latest, heardAt] = [news.series, state, Date.now()];
  byId("lost").hidden = true;
  byId("simulated").hidden = !status.outputs.demo;
  document.body.classList.remove("stale");
  show("name", status.name);
  show("version", status.version);
  const zone = fix.utc_confirmed ? "UTC" : "UTC, leap seconds unconfirmed";
  show("time", ifKnown(fix.time, (time) => `${time.slice(0, 10)} ${time.slice(11, 21)} ${zone}`) ?? "");
  showFix(state, samples);
  showLinks(state);
  showPlots();
}

function showStale(state, detail) {
  document.body.classList.add("stale");
  showNoNews(state, `${detail} What follows is out of date.`);
}

function showLost(why = "Daemon lost. Trying again…") {
  show("lost", why);
  byId("lost").hidden = false;
  showStale("Disconnected", `No word from the daemon for ${duration((Date.now() - heardAt) / 1000)}.`);
}

function showPlots() {
  if (!latest) return;
  showSatellites(latest);
  drawScatter(byId("scatter"), samples, latest.fix);
  drawDirections(byId("strength"), directions, "cn0_dbhz");
  drawDirections(byId("multipath"), directions, "multipath_m");
  drawTrend(byId("bounds"), samples, ["horizontal_m", "vertical_m"]);
  drawTrend(byId("dop"), samples, ["hdop", "vdop"]);
  drawTrend(byId("residuals"), samples, ["residual_rms_m", "residual_largest_m"]);
}

history.replaceState(null, "", location.pathname); // a token in the address has become a cookie
addEventListener("resize", showPlots);
document.addEventListener("visibilitychange", () => {
  if (document.hidden) showStale("Paused", "The page asks for nothing while it is hidden.");
  else if (nextPoll !== undefined) poll();
});
setInterval(() => {
  const seemsLive = !document.body.classList.contains("stale");
  if (seemsLive && Date.now() - heardAt > FRESH_MS) showStale("Waiting", "The daemon is slow to answer.");
}, POLL_MS / 4);
poll();
