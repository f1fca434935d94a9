// Keeps the history of the sensors on the screen, so that only what is new need be asked for.

import { secondsOf } from "./format.js";

const KINDS = ["estimates", "measurements", "inputs", "truths"];
const SEAM = 1; // seconds at the start of a reply that are left unused, as its series start unevenly
const LEAST_OVERLAP = 2;
const MOST_OVERLAP = 32;

/** The periods that a trend can span. The service keeps 3,000 estimates. */
export const SPANS = [300, 600, 3000];

export function spanOf(place) {
  return SPANS.find((span) => String(span) === place.span) ?? SPANS[1];
}

export function secondsIn(span, sensor) {
  return span * Math.max(sensor.period, 0.01);
}

export class Pasts {
  #byName = new Map();
  #started;
  #takenAt;
  #overlap = LEAST_OVERLAP; // for samples, which arrive after their time
  #complete = false;
  #asked;

  /** For each of `KINDS`, a map from a signal's name to its points. */
  of(name) {
    return this.#byName.get(name).series;
  }

  /** How much history the next request needs. Undefined for the whole span. */
  secondsWanted() {
    const elapsed = (performance.now() - this.#takenAt) / 1000;
    this.#asked = this.#complete ? Math.ceil(elapsed + this.#overlap + SEAM) : undefined;
    return this.#asked;
  }

  startOver() {
    this.#complete = false;
  }

  take({ rows, started, now }) {
    const restarted = !(Math.abs(started - this.#started) < 0.5);
    const known = restarted || !this.#asked ? new Map() : this.#byName;
    [this.#byName, this.#started, this.#takenAt] = [new Map(), started, performance.now()];
    this.#complete = true;
    for (const row of rows.filter((each) => each.history)) {
      const past = this.#extended(known.get(row.sensor.name), row);
      forget(past.series, now - secondsIn(SPANS.at(-1), row.sensor));
      this.#byName.set(row.sensor.name, past);
    }
  }

  /** If the reply leaves a hole, the next request asks for the whole span. */
  #extended(before, { sensor, history, samples }) {
    const ends = Object.values(history.estimates).map((points) => points.at(-1) ?? sensor);
    const time = Math.max(...ends.map((point) => secondsOf(point.time)));
    if (!before) {
      if (this.#asked) this.#complete = false;
      return { series: joined(undefined, history, -Infinity), samples, time };
    }
    const seam = time - this.#asked + SEAM;
    const series = joined(before.series, history, seam);
    const cameLate = samples - before.samples > countSamples(series) - countSamples(before.series);
    const reloaded = samples < before.samples;
    if (cameLate) this.#overlap = Math.min(2 * this.#overlap, MOST_OVERLAP);
    if (cameLate || reloaded || seam > before.time + sensor.period) this.#complete = false;
    return { series, samples, time };
  }
}

/** The old points up to the seam, and the reply's from there on. */
function joined(old, history, seam) {
  const join = (kind, name, points) => [
    ...(old?.[kind].get(name) ?? []).filter((point) => point.time < seam),
    ...points
      .map((point) => ({ ...point, time: secondsOf(point.time) }))
      .filter((point) => point.time >= seam),
  ];
  const ofKind = (kind) =>
    new Map(Object.entries(history[kind]).map(([name, all]) => [name, join(kind, name, all)]));
  return Object.fromEntries(KINDS.map((kind) => [kind, ofKind(kind)]));
}

function countSamples({ measurements, inputs }) {
  return [...measurements.values(), ...inputs.values()].reduce((sum, all) => sum + all.length, 0);
}

function forget(series, start) {
  for (const byName of Object.values(series)) {
    for (const [name, points] of byName) byName.set(name, since(points, start));
  }
}

/** With the last point before `start`, from which a line enters the chart. */
export function since(points, start) {
  return points.slice(
    Math.max(
      0,
      points.findLastIndex((point) => point.time < start),
    ),
  );
}
