/** @import { Hub } from "./hub.js" */

const MINUTES = 60;
const HEIGHT = 24;
// A single lost request must be seen too.
const LEAST_HEIGHT = 3;

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, `${value}`);
  return made;
}

/**
 * Draw a bar a minute, whose red part is the share of the requests that were lost.
 * @param {Hub} hub
 * @param {[answered: number, lost: number][]} minutes
 */
export function lastHourChart(hub, minutes) {
  const paths = { answered: "", lost: "" };
  const totals = { requests: 0, lost: 0 };
  minutes.slice(-MINUTES).forEach(([answered, lost], index, { length }) => {
    const foot = `M${MINUTES - length + index + 0.5} ${HEIGHT}`;
    if (answered) paths.answered += `${foot}v-${HEIGHT}`;
    if (lost) {
      paths.lost += `${foot}v-${Math.max((HEIGHT * lost) / (answered + lost), LEAST_HEIGHT)}`;
    }
    totals.requests += answered + lost;
    totals.lost += lost;
  });
  const title = shape("title", {});
  title.textContent = hub.text("line.chart", totals);
  const viewBox = `0 0 ${MINUTES} ${HEIGHT}`;
  const chart = shape("svg", { viewBox, preserveAspectRatio: "none", role: "img" });
  chart.append(
    title,
    shape("path", { d: paths.answered, class: "answered" }),
    shape("path", { d: paths.lost, class: "lost" }),
  );
  return chart;
}
