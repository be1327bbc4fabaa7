// The sum rate over time, against perfect knowledge of the channel.

import { fixed, known, mean } from "./numbers.js";
import { Chart, axes, box, frame, label, path, roundStep, segment } from "./plot.js";

const PIXELS_A_POINT = 2.5;
const chart = new Chart("rate-chart");

/**
 * `changes` holds { interval, text } for each change made from this page. A point spans at least
 * `scoreEvery` intervals, so that those which the station chose not to score leave no gap.
 */
export function showRate({ scenario }, rows, changes, scoreEvery) {
  const scored = rows.filter((row) => known(row.sum_rate));
  if (!scored.length) {
    if (rows.some((row) => row.users)) {
      return chart.say("These intervals have no true rate:", "a handset sent no probe.");
    }
    return chart.say("No interval has been scored.");
  }
  const seconds = (interval) => (interval * scenario.interval_ms) / 1e3;
  const [first, last] = [rows[0].interval, rows.at(-1).interval];
  const highest = Math.max(1e-6, ...scored.map((r) => Math.max(r.sum_rate, r.sum_rate_perfect)));
  const step = roundStep(highest, 10);
  const top = step * Math.ceil((1.04 * highest) / step);
  const newest = scored.at(-1);
  const description =
    `Sum rate over time: ${fixed(newest.sum_rate, 2)} bit/s/Hz in interval ${newest.interval}, ` +
    `against ${fixed(newest.sum_rate_perfect, 2)} with perfect knowledge.`;

  chart.draw(description, (width, height) => {
    const [x, y] = frame(width, height, [seconds(first), seconds(last + 1)], [0, top]);
    const size = Math.max(Math.ceil(((last + 1 - first) * PIXELS_A_POINT) / width), scoreEvery);
    const groups = grouped(rows, size);
    const curve = (name) =>
      groups.map((group) => {
        const level = mean(group.map((row) => row[name]));
        return known(level) ? [x(seconds(mean(group.map((r) => r.interval)))), y(level)] : null;
      });
    const achieved = curve("sum_rate");
    const warm = x(seconds(Math.min(scenario.warmup, last + 1)));
    const title = size > 1 ? `time, s (means of ${size} intervals)` : "time, s";
    const shown = changes.filter(({ interval }) => interval >= first && interval <= last);
    return [
      ...(warm > x.from ? [box(x.from, y.to, warm, y.from, "shade")] : []),
      ...axes(x, y, { title }, { title: "bit/s/Hz" }),
      path(underneath(achieved, y.from), "wash station"),
      path(curve("sum_rate_perfect"), "line thin dashes truth"),
      path(achieved, "line station"),
      ...(warm > x.from + 56 ? [label(x.from + 5, y.to + 13, "warm-up", "start", "halo")] : []),
      ...shown.flatMap(({ interval, text }, i) => flag(x(seconds(interval)), text, i % 3, x, y)),
    ];
  });
}

/** Groups begin at multiples of `size`, so that a point keeps its value as the chart moves. */
function grouped(rows, size) {
  const origin = Math.floor(rows[0].interval / size);
  const groups = [];
  for (const row of rows) (groups[Math.floor(row.interval / size) - origin] ??= []).push(row);
  return Array.from(groups, (group) => group ?? []);
}

/** The outline of the area under a curve, which drops to the floor on each side of a gap. */
function underneath(points, floor) {
  return points.flatMap((point, i) => {
    if (!point) return [null];
    const foot = [point[0], floor];
    return [...(points[i - 1] ? [] : [foot]), point, ...(points[i + 1] ? [] : [foot])];
  });
}

function flag(at, text, row, x, y) {
  const [shift, anchor] = at > x.to - 90 ? [-5, "end"] : [5, "start"];
  return [
    segment(at, y.to, at, y.from, "rule dashes"),
    label(at + shift, y.from - 7 - 14 * row, text, anchor, "strong"),
  ];
}
