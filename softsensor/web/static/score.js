// How much better the estimate is than holding the last reading.

import { html, text } from "./dom.js";
import { duration, number } from "./format.js";

const FEWEST_READINGS = 5; // for a score that means anything
const FEWEST_INSTANTS = 20;

/** The service's own score: the errors in foretelling each new reading. Null while it is young. */
export function readingScore(score) {
  if (!score || score.readings < FEWEST_READINGS || score.prediction_rmse === null) return null;
  return { estimate: score.prediction_rmse, holding: score.holding_rmse };
}

/** For the demo, which knows the truth: the errors at the instants of a trend's Good estimates. */
export function truthBars(points, unit, times) {
  const span = duration(times.high - times.low);
  return scoreBars(truthScore(points), unit, `True RMS error while Good, last ${span}`);
}

function truthScore({ estimates, readings, truths }) {
  let [count, squares, heldSquares, after, held] = [0, 0, 0, 0, -1];
  for (const { time, value, quality } of estimates) {
    while (truths[after]?.time < time) after++;
    while (readings[held + 1]?.time <= time) held++;
    const [from, to] = [truths[after - 1], truths[after]];
    if (quality !== "good" || !from || !to || held < 0) continue;
    const truth =
      from.value + ((to.value - from.value) * (time - from.time)) / (to.time - from.time);
    count += 1;
    squares += (value - truth) ** 2;
    heldSquares += (readings[held].value - truth) ** 2;
  }
  if (count < FEWEST_INSTANTS) return null;
  return { estimate: Math.sqrt(squares / count), holding: Math.sqrt(heldSquares / count) };
}

export function verdict({ estimate, holding }) {
  const ratio = Math.max(estimate, holding) / Math.min(estimate, holding);
  if (!(ratio >= 1.1)) return "About the same";
  const times = ratio < 1000 ? `${number(ratio)} ×` : "Far";
  return `${times} ${estimate < holding ? "better" : "worse"}`;
}

/** Two bars on one scale. */
export function scoreBars(score, unit, caption) {
  if (!score) return html("div", { class: "score" }, html("p", { class: "note" }, "No score yet."));
  const max = Math.max(score.estimate, score.holding) || 1;
  const bar = (label, value) => [
    html("span", {}, label),
    html("progress", { value: value / max, "aria-hidden": true }),
    html("span", { class: "figure" }, number(value), " ", text(unit)),
  ];
  const words = verdict(score);
  return html(
    "div",
    { class: "score" },
    html(
      "p",
      {},
      html("strong", {}, words),
      words.startsWith("About") ? " as holding" : " than holding",
    ),
    html("div", { class: "bars" }, bar("Estimate", score.estimate), bar("Holding", score.holding)),
    html("p", { class: "note" }, caption),
  );
}
