// The cards at the foot: the receiver, the daemon, and whichever links are configured.

import { byId, distance, duration, ifKnown, showRows, words } from "./dom.js";
import { isBaseLate } from "./fix.js";

const BUSY_LINK = 0.8; // of what its baud rate carries

export function showLinks({ fix, survey, status }) {
  const { receiver, base, corrections, store, counters, outputs } = status;
  const flagged = (name, state) => [name, state, state === "ok" ? "" : "warn"];
  showCard("receiver", [
    ...linkRows(receiver),
    ["Model", receiver.model],
    ["Firmware", receiver.firmware],
    ["Rate", ifKnown(receiver.rate_hz, (rate) => `${rate} Hz`)],
    ["Link", ifKnown(receiver.baud, (baud) => `${baud} baud`)],
    ["Load", ifKnown(receiver.load, (load) => `${Math.round(100 * load)} %`), receiver.load > BUSY_LINK ? "warn" : ""],
    flagged("Antenna", receiver.antenna),
    flagged("Jamming", receiver.jamming),
    flagged("Spoofing", receiver.spoofing),
  ]);
  showCard("broker", outputs.mqtt && [
    ...linkRows(outputs.mqtt),
    ["Published", outputs.mqtt.published],
    ["Backlog", outputs.mqtt.backlog],
    ["Disk", outputs.mqtt.backlog_problem, "bad sentence"],
  ]);
  showCard("base", base && [
    ...linkRows(base, isBaseLate(fix) ? "its data is late" : fix.base_problem && "not used"),
    ["Station", fix.baseline?.station],
    ["Baseline", ifKnown(fix.baseline?.length_m, (length) => `${length.toFixed(3)} m`)],
    ["Ratio", fix.baseline?.ratio],
  ]);
  showCard("corrections", corrections?.address && linkRows(corrections));
  showCard("station", survey && stationRows(survey, outputs));
  byId("survey").hidden = survey?.state !== "surveying";
  if (!byId("survey").hidden) byId("survey").value = survey.elapsed_s / (survey.elapsed_s + survey.remaining_s);
  const { mqtt, ...others } = outputs;
  const dropped = Object.values(outputs).reduce((sum, output) => sum + (output.dropped ?? 0), 0);
  showCard("daemon", [
    ["Up", duration(status.uptime_s)],
    ["Fixes", `${counters.fixes} of ${counters.epochs ?? 0} epochs`],
    ["Damaged frames", counters.frames_damaged],
    ["gpsd clients", outputs.gpsd?.clients],
    ...destinationRows(outputs.nmea),
    ["Dropped", dropped || undefined, "warn"],
    ...Object.entries({ store, ...others }).map(([name, { problem, withheld }]) =>
      [name, problem ?? withheld, problem ? "bad sentence" : "warn sentence"]),
  ]);
}

function stationRows(survey, { rtcm }) {
  return [
    ["Position", words(survey.state)],
    ["Latitude", ifKnown(survey.lat_deg, (angle) => `${angle.toFixed(8)}°`)],
    ["Longitude", ifKnown(survey.lon_deg, (angle) => `${angle.toFixed(8)}°`)],
    ["Above the ellipsoid", ifKnown(survey.height_m, (height) => `${height.toFixed(3)} m`)],
    ["Accuracy", ifKnown(survey.accuracy_m, (metres) => `± ${distance(metres)}`)],
    ["Rovers", rtcm?.clients],
    ["RTCM 3", ifKnown(rtcm?.bytes_per_s, (rate) => `${rate} bytes/s`)],
    ...destinationRows(rtcm),
  ];
}

/** A server counts its clients, and any other destination is connected or not. */
function destinationRows(output) {
  return (output?.destinations ?? []).map(({ address, clients, connected, problem }) => {
    if (problem) return [address, problem, "bad sentence"];
    return [address, ifKnown(clients, (count) => `${count} connected`) ?? (connected ? "connected" : "not connected")];
  });
}

function linkRows(link, but) {
  const state = !link.connected ? ["not connected", "bad"] : but ? [`connected, but ${but}`, "warn"] : ["connected", "good"];
  return [["State", ...state], ["Address", link.address], ["Problem", link.problem, "bad sentence"]];
}

function showCard(id, rows) {
  byId(id).parentNode.hidden = !rows;
  showRows(id, rows ?? []);
}
