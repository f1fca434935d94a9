// The chart of a learned curve against the commissioned one.

import { rangeAxis } from "./axes.js";
import { Chart, legend, runsOf } from "./chart.js";
import { html, text } from "./dom.js";
import { BAND } from "./format.js";
import { labelled } from "./parts.js";

const KNOWN_WITHIN = 0.05; // of the output's range, for the 95 % band

export function curveFigure(sensor, input) {
  const { inputs, present_input: present, learned, commissioned } = sensor.curves[input];
  const [output, { range, unit }] = Object.entries(sensor.signals)[0]; // a curve has one output
  const isKnown = ([, , half]) => half <= KNOWN_WITHIN * (range[1] - range[0]);
  const knots = ({ outputs, stds }) => inputs.map((x, i) => [x, outputs[i], BAND * stds[i]]);
  const [now, then] = [knots(learned), commissioned ? knots(commissioned) : []];
  const known = [...now, ...then].filter(isKnown).map(([, value]) => value);

  const values = rangeAxis([Math.min(...range, ...known), Math.max(...range, ...known)]);
  const chart = new Chart(rangeAxis([inputs[0], inputs.at(-1)]), values);
  chart.band("band curve", [now]);
  chart.line("line present", [
    [
      [present, values.low],
      [present, values.high],
    ],
  ]);
  chart.line("line commissioned", runsOf(then, isKnown));
  chart.line("line unknown", [now]);
  chart.line("line learned", runsOf(now, isKnown));
  chart.dots("dot knot", now.filter(isKnown));
  const inputLabel = labelled(input, sensor.inputs[input].unit);
  return html(
    "figure",
    { class: "curve" },
    html("figcaption", {}, labelled(output, unit), " at rest, against ", inputLabel),
    chart.element(`Curve of ${output} against ${input}`),
    legend([
      ["Learned, 95 % band", "band curve", "line learned", "dot knot"],
      ["Not known yet", "line unknown"],
      commissioned && ["Commissioned", "line commissioned"],
      [[text(input), " now"], "line present"],
    ]),
    !commissioned &&
      html("p", { class: "note" }, "No curve has been commissioned, so drift is not watched."),
  );
}
