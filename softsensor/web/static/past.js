// Keeps the history of the sensors on the screen, so that only what is new need be asked for.

import { secondsOf } from "./format.js";

const KINDS = ["estimates", "measurements", "inputs", "truths"];
const SEAM = 1; // seconds at the start of a reply that are left unused, as its series start unevenly
const LEAST_OVERLAP = 2;
const MOST_OVERLAP = 32;

/** The seconds that a trend can show. The service keeps 3,000 estimates. */
export function spansOf(sensor) {
  return [300, 600, 3000].map((periods) => periods * Math.max(sensor.period, 0.01));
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

  /** How much history the next request needs. Undefined for all. */
  secondsWanted() {
    const elapsed = (performance.now() - this.#takenAt) / 1000;
    this.#asked = this.#complete ? Math.ceil(elapsed + this.#overlap + SEAM) : undefined;
    return this.#asked;
  }

  startOver() {
    this.#complete = false;
  }

  take({ rows, started, now }) {
    const known = Math.abs(started - this.#started) < 0.5 ? this.#byName : new Map();
    [this.#byName, this.#started, this.#takenAt] = [new Map(), started, performance.now()];
    this.#complete = true;
    for (const { sensor, history, samples } of rows.filter((row) => row.history)) {
      const before = this.#asked && known.get(sensor.name);
      const time = secondsOf(sensor.time);
      const seam = before ? time - this.#asked + SEAM : -Infinity;
      const series = joined(before?.series, history, seam);
      const gained = countSamples(series) - (before ? countSamples(before.series) : 0);
      if (before && samples > before.samples + gained) {
        this.#overlap = Math.min(2 * this.#overlap, MOST_OVERLAP);
      }
      const follows = before && seam <= before.time + sensor.period && samples >= before.samples;
      if (this.#asked && !(follows && samples <= before.samples + gained)) this.#complete = false;
      forget(series, now - spansOf(sensor).at(-1));
      this.#byName.set(sensor.name, { series, samples, time });
    }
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
  return points.slice(Math.max(0, points.findLastIndex((point) => point.time < start)));
}
