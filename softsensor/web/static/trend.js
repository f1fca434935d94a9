// The charts against time: a signal's estimate with its readings, and an input.

import { valueAxis } from "./axes.js";
import { Chart, clamp, legend, runsOf } from "./chart.js";
import { BAND } from "./format.js";
import { since } from "./past.js";

/** One signal's points within a time axis. */
export function visible(past, name, times) {
  const of = (byName) => since(byName.get(name) ?? [], times.low);
  return {
    estimates: of(past.estimates),
    readings: of(past.measurements),
    truths: of(past.truths),
  };
}

/** What the scale must hold. A spike or a wild, doubtful estimate would flatten all else. */
export function extent({ estimates, readings, truths }, range) {
  const [low, high] = range ?? [-Infinity, Infinity];
  const edges = ({ value, std, quality }) => {
    if (quality === "good") return [value - BAND * std, value + BAND * std];
    return quality === "uncertain" ? clamp(value, low, high) : value;
  };
  const believed = readings.filter((point) => !isRejected(point));
  return [...estimates, ...believed, ...truths].filter(hasValue).flatMap(edges);
}

export function estimateTrend({ estimates, readings, truths }, { name, period, times, values }) {
  const chart = new Chart(times, values);
  const apart = (last, next) => next.time - last.time > 2 * period + 1;
  const stretches = (quality) =>
    runsOf(withEnds(estimates, quality), (point) => point.drawn, apart).map((run) =>
      run.map(({ time, value, std }) => [time, value, BAND * std]),
    );
  const [good, uncertain] = [stretches("good"), stretches("uncertain")];
  const bad = runsOf(estimates, (point) => point.quality === "bad", apart);

  chart.shade(
    "shade bad",
    bad.map((run) => [run[0].time, run.at(-1).time + period]),
  );
  chart.area("holding-error", holdingError(readings, truths));
  chart.band("band uncertain", uncertain);
  chart.band("band good", good);
  if (truths.length) chart.line("line held", steps(readings, times.high));
  chart.line("line uncertain", uncertain);
  chart.line("line good", good);
  chart.line(
    "line truth",
    runsOf(truths, hasValue, apart).map((run) => run.map(place)),
  );
  chart.dots("dot reading", readings.filter((point) => !isRejected(point)).map(place));
  chart.crosses("cross rejected", readings.filter(isRejected).map(place));
  return chart.element(`Trend of ${name}`);
}

export function inputTrend(points, { name, range, times, end }) {
  const shown = since(points, times.low);
  const values = shown.filter(hasValue).map((point) => point.value);
  const chart = new Chart(times, valueAxis(values, range, 2));
  const spans = shown.map((point, index) => [point.time, shown[index + 1]?.time ?? end]);
  chart.shade(
    "shade bad",
    spans.filter((_, index) => !hasValue(shown[index])),
  );
  chart.line("line input", steps(shown, end));
  return chart.element(`Trend of ${name}`);
}

export function trendLegend(withTruth) {
  return legend([
    ["Estimate, 95 % band", "band good", "line good"],
    withTruth && ["True value", "line truth"],
    withTruth ? ["Reading, held", "line held", "dot reading"] : ["Reading", "dot reading"],
    withTruth && ["Error of holding", "holding-error"],
    ["Rejected", "cross rejected"],
    ["Uncertain", "band uncertain", "line uncertain"],
    ["Bad", "shade bad"],
  ]);
}

/** Marks the points of one quality. An Uncertain stretch reaches out to its Good neighbours. */
function withEnds(estimates, quality) {
  const doubtful = (point) => point?.quality === "uncertain";
  return estimates.map((point, index) => {
    const beside = doubtful(estimates[index - 1]) || doubtful(estimates[index + 1]);
    const drawn = point.quality === quality || (quality === "uncertain" && beside);
    return { ...point, drawn: drawn && hasValue(point) };
  });
}

/** The outlines between each held reading and the truth. */
function holdingError(readings, truths) {
  return readings.flatMap(({ time, value }, index) => {
    const until = readings[index + 1]?.time ?? Infinity;
    const during = truths.filter((point) => point.time >= time && point.time <= until).map(place);
    return during.length ? [[[during[0][0], value], ...during, [during.at(-1)[0], value]]] : [];
  });
}

/** Each value holds until the next point. */
function steps(points, end) {
  const held = points.map((point, index) => ({ ...point, until: points[index + 1]?.time ?? end }));
  const corners = ({ time, until, value }) => [
    [time, value],
    [until, value],
  ];
  return runsOf(held, hasValue).map((run) => run.flatMap(corners));
}

const hasValue = (point) => point.value !== null;
const isRejected = (point) => point.outcome === "rejected";
const place = (point) => [point.time, point.value];
