// The headline figures: of the last intervals while the cell runs, and then of the whole run.

import { byId, write, writeList } from "./dom.js";
import { count, counted, fixed, known, mean, percent, ratio, sum } from "./numbers.js";

const RECENT = 200;

const TILES = {
  rate: (figures) => fixed(figures.sum_rate, 2),
  share: (figures) => percent(ratio(figures.sum_rate, figures.sum_rate_perfect)),
  sgcs: (figures) => fixed(figures.sgcs, 3),
  "on-time": (figures) => percent(figures.on_time_fraction),
};

export function showTiles({ clock, scenario, score_every }, summary, rows) {
  const run = summary ?? {};
  const warm = rows.filter((row) => row.interval >= scenario.warmup);
  const recent = (warm.length ? warm : rows).slice(-Math.max(RECENT, score_every));
  const finished = clock.state === "finished";
  const figures = figuresOf(recent);
  const changes = run.cell_changes ? [`over ${counted(run.cell_changes, "change")}`] : [];
  for (const [id, spell] of Object.entries(TILES)) {
    const lately = [`last ${counted(recent.length, "interval")}`, `whole run ${spell(run)}`];
    const layers = id === "sgcs" && run.sgcs_layers?.length > 1 ? [byLayer(run.sgcs_layers)] : [];
    if (layers.length) lately[1] = `whole run ${layers[0]}`;
    if (id === "on-time" && clock.mode === "lockstep") tile(id, "–", ["no deadline in lockstep"]);
    else if (finished) tile(id, spell(run), ["whole run", ...changes, ...layers]);
    else tile(id, spell(figures), recent.length ? lately : []);
  }
  write(byId("sgcs-of"), scenario.rank > 1 ? " of layer 0" : "");
  showBits(run);
}

const byLayer = (sgcs) => `by layer ${sgcs.map((value) => fixed(value, 3)).join(", ")}`;

/** `users` counts the reports that were due, which between two reports is none. */
function figuresOf(rows) {
  const column = (name) => rows.map((row) => row[name]);
  return {
    sum_rate: mean(column("sum_rate")),
    sum_rate_perfect: mean(column("sum_rate_perfect")),
    sgcs: mean(column("sgcs")),
    on_time_fraction: ratio(sum(column("on_time")), sum(column("users"))),
  };
}

function showBits({ bits_per_report: bits, bits_per_second }) {
  const notes = known(bits) ? [`${fixed(bits_per_second / 1e3, 1)} kbit/s a user, on average`] : [];
  tile("bits", Number.isInteger(bits) ? count(bits) : fixed(bits, 1), notes);
}

function tile(id, figure, notes) {
  write(byId(id), figure);
  writeList(byId(`${id}-note`), notes, "span");
}
