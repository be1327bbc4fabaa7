// The masthead and the notices: which cell this is, and what state it is in.

import { byId, write, writeList } from "./dom.js";
import { brief, count, counted } from "./numbers.js";

const CHANNELS = {
  "gauss-markov": "Gauss-Markov",
  spatial: "Spatial",
  winner2: "WINNER II",
  uma: "TR 38.901 UMa",
  umi: "TR 38.901 UMi",
};
const STATES = { waiting: "Waiting", running: "Live", finished: "Finished" };

export function showStatus(cell) {
  const { clock, scenario, warnings } = cell;
  const end = scenario.intervals ? ` of ${count(scenario.intervals)}` : "";
  showState(clock.state, STATES[clock.state], noticeOf(cell));
  write(byId("interval"), `interval ${count(clock.interval)}${end}`);
  writeList(byId("scenario"), describe(cell));
  showWarnings(warnings);
}

export function showUnreachable() {
  showState("unreachable", "Unreachable", [
    "Station unreachable.",
    "Any figures below are the last that it gave. This page keeps trying.",
  ]);
  showWarnings([]);
}

function showState(state, name, [title = "", text = "", command = ""]) {
  document.body.dataset.state = state;
  write(byId("state"), name);
  write(byId("notice-title"), title);
  write(byId("notice-text"), text);
  write(byId("notice-command"), command);
  byId("notice").hidden = !title;
}

function showWarnings(warnings) {
  writeList(byId("warnings"), warnings);
  byId("warnings").hidden = !warnings.length;
}

function noticeOf({ clock, scenario, users, token_required }) {
  if (clock.state === "finished") {
    return ["The run has finished.", `It lasted ${counted(clock.interval, "interval")}.`];
  }
  if (clock.state === "running" && users) return [];
  const wanted = clock.state === "waiting" ? Math.max(scenario.users - users, 1) : 1;
  const address = new URL(".", location.href).href.replace(/\/$/, "");
  const command = `${token_required ? "TCQLAB_TOKEN=… " : ""}tcqlab ue --url ${address}`;
  const title = users
    ? `${users} of ${scenario.users} users are here.`
    : `No users ${clock.state === "waiting" ? "yet" : "now"}.`;
  const text = wanted > 1 || users ? `The clock starts with ${wanted} more:` : "Start a handset:";
  return [title, text, `${command} --count ${wanted}`];
}

function describe({ scenario, clock, users, score_every }) {
  const { antennas, array, trace, channel, epsilon, speed_kmh, bit_error_rate } = scenario;
  const { preset, elements_per_port, indoor_share, rx_antennas, rank, report_every } = scenario;
  const elements = elements_per_port > 1 ? ` of ${elements_per_port} elements` : "";
  const indoors = indoor_share ? `, ${brief(100 * indoor_share)}% indoors at 3 km/h` : "";
  const pace = epsilon === null ? `${brief(speed_kmh)} km/h` : `ε = ${brief(epsilon)}`;
  const motion = pace + indoors;
  return [
    ...(preset ? [`Based on ${preset}`] : []),
    `${counted(antennas, "antenna")}${elements}, ${array.replaceAll("x", "×").toUpperCase()}`,
    counted(users, "user"),
    ...(rx_antennas > 1 ? [`${rx_antennas} receive antennas, ${counted(rank, "layer")}`] : []),
    trace ? `Trace ${trace.split(/[\\/]/).pop()}` : `${CHANNELS[channel] ?? channel}, ${motion}`,
    `${brief(scenario.carrier_ghz)} GHz`,
    ...(scenario.subcarriers > 1 ? [describeBand(scenario)] : []),
    `${brief(clock.interval_ms)} ms, ${clock.mode === "lockstep" ? "lockstep" : "real time"}`,
    ...(report_every > 1 ? [`A report every ${count(report_every)} intervals`] : []),
    ...(score_every > 1 ? [`One interval in ${count(score_every)} is scored`] : []),
    ...(bit_error_rate ? [`Bit error rate ${brief(bit_error_rate)}`] : []),
  ];
}

function describeBand({ subcarriers, spacing_khz, subbands }) {
  const grid = `${count(subcarriers)} subcarriers ${brief(spacing_khz)} kHz apart`;
  return `${grid}, ${counted(subbands, "subband")}`;
}
