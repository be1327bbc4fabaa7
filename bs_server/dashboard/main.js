// Joins the station's answers to the panels that show them.

import { BandPanel } from "./bandpanel.js";
import { Choice } from "./choice.js";
import { Controls } from "./controls.js";
import { byId, write } from "./dom.js";
import { sayInNulls, showNulls } from "./nulls.js";
import { sayInPattern, showPattern } from "./pattern.js";
import { Player } from "./player.js";
import { Poller } from "./poller.js";
import { showRate } from "./rate.js";
import { Series } from "./series.js";
import { hasBand } from "./sizes.js";
import { showStatus, showUnreachable } from "./status.js";
import { showTiles } from "./tiles.js";
import { Arrivals } from "./timing.js";
import { UserTable } from "./users.js";

const TRACK_INTERVALS = 40;
const FIGURES = ["users", "intervals", "summary", "band", "beam", "track", "timing"];

/** All that is known of one run. A station that restarts gets a new one. */
const newRun = (antenna) => ({
  series: new Series(),
  arrivals: new Arrivals(),
  summary: null,
  users: [],
  changes: [],
  chosen: null,
  antenna,
});

let cell = null;
let run = newRun(0);

const table = new UserTable((id) => id !== run.chosen && choose(id));
const choice = new Choice(() => {
  band.redraw();
  aim();
});
const band = new BandPanel(choice);
const player = new Player(() => poller.refresh("track"));
const controls = new Controls((changed, text) => {
  takeCell(changed);
  run.changes.push({ interval: changed.clock.interval, text });
  poller.refresh("cell");
});

/** Figures stand still unless the clock runs; `takeCell` asks again when it has moved. */
const whileRunning = (ms) => (cell.clock.state === "running" ? ms : Infinity);
const ofChosen = (route) => (run.chosen === null ? null : `users/${run.chosen}/${route}`);
const ofChoice = (route, more = {}) => {
  const query = new URLSearchParams([...choice.entries, ...Object.entries(more)]).toString();
  return ofChosen(query ? `${route}?${query}` : route);
};
const recheckUsers = () => poller.refresh("users");
const awaited = () => (run.chosen === null ? "There is no user to show." : "Loading…");

const feeds = {
  cell: {
    path: () => "cell",
    take(answer) {
      takeCell(answer);
      return cell.clock.state === "waiting" ? 1000 : 2000;
    },
  },
  users: {
    path: () => "users",
    take(users) {
      run.users = users;
      if (users.some((user) => user.id === run.chosen)) table.show(cell, users, run.chosen);
      else choose(users[0]?.id ?? null);
      return whileRunning(2000);
    },
  },
  intervals: {
    path: () => run.series.path(cell?.clock.interval ?? 0),
    take(page) {
      const behind = run.series.take(page);
      showFigures();
      return behind ? 0 : whileRunning(1000);
    },
  },
  summary: {
    path: () => "summary",
    take(summary) {
      run.summary = summary;
      showTiles(cell, summary, run.series.rows);
      return whileRunning(4000);
    },
  },
  band: {
    path: () => (cell && hasBand(cell.scenario) ? ofChosen("band") : null),
    refused: recheckUsers,
    take(answer) {
      band.show(answer);
      return whileRunning(2000);
    },
  },
  beam: {
    path: () => ofChoice("beam"),
    refused: recheckUsers,
    take(beam) {
      if (beam.users.length) for (const show of [showPattern, showNulls]) show(cell, beam);
      else sayForBeam("This user has no beam:", "it is not being served.");
      return whileRunning(2000);
    },
  },
  track: {
    path: () =>
      player.hungry ? ofChoice("track", { antenna: run.antenna, limit: TRACK_INTERVALS }) : null,
    refused: recheckUsers,
    take(track) {
      player.load(cell, track);
      return whileRunning(1000);
    },
  },
  timing: {
    path: () => "timing",
    take(timing) {
      run.arrivals.show(cell, timing);
      return cell.clock.mode === "lockstep" ? Infinity : whileRunning(2000);
    },
  },
};

const poller = new Poller(feeds, () => {
  showUnreachable();
  controls.disable();
});

function takeCell(answer) {
  const before = cell;
  cell = answer;
  if (cell.clock.run !== before?.clock.run) {
    // The first antennas show a trellis poorly: from its start state only some points are open.
    run = newRun(Math.floor(cell.scenario.antennas / 2));
    Object.assign(byId("antenna"), { value: run.antenna, max: cell.scenario.antennas - 1 });
    choice.reset(cell.scenario);
    band.reset(cell.scenario);
    choose(null);
    showFigures();
    poller.refresh(...FIGURES);
  } else if (cell.clock.state !== before.clock.state) {
    poller.refresh(...FIGURES);
  } else if (cell.users !== before.users) {
    recheckUsers();
  }
  showStatus(cell);
  controls.show(cell);
}

function showFigures() {
  showTiles(cell, run.summary, run.series.rows);
  const scoreEvery = Math.max(cell.score_every, run.summary?.score_every ?? 1);
  showRate(cell, run.series.rows, run.changes, scoreEvery);
}

function sayForBeam(...lines) {
  sayInPattern(...lines);
  sayInNulls(...lines);
}

function choose(id) {
  run.chosen = id;
  table.show(cell, run.users, id);
  write(byId("band-user"), id === null ? "" : `user ${id}`);
  band.say(awaited());
  poller.refresh("band");
  aim();
}

/** Turns the panels of one beam to the chosen user, subband and layer. */
function aim() {
  const parts = run.chosen === null ? [] : [["user", run.chosen], ...choice.entries];
  const tag = parts.map((part) => part.join(" ")).join(", ");
  for (const title of document.querySelectorAll(".chosen")) write(title, tag);
  player.clear(awaited());
  sayForBeam(awaited());
  poller.refresh("track", "beam");
}

byId("antenna").addEventListener("change", ({ target }) => {
  if (!target.reportValidity()) target.value = run.antenna;
  run.antenna = target.valueAsNumber;
  if (run.chosen !== null) player.clear("Loading…");
  poller.refresh("track");
});

poller.run();
