// Incidents, findings, episodes, rates and load, each as a strip on the same time axis.

/** Room for the scale on the left and the last label on the right. The slider has the same. */
const [LEFT, RIGHT] = [52, 12];
/** Strips of one kind that are drawn until a node is chosen. */
const MOST_STRIPS = 6;
/** Reacting nodes drawn in one episode. */
const MOST_REACTIONS = 4;

/** @param {number} time */
const shareOfAxis = (time) => Math.min(1, Math.max(0, (time - data.from) / (data.to - data.from || 1)));
/** @param {number} width @returns {(time: number) => number} */
const scale = (width) => (time) => LEFT + shareOfAxis(time) * (width - LEFT - RIGHT);

/** The next of 1, 2, 5, 10 … at or above `value`. @param {number} value */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value || 1));
  return power * ([1, 2, 5].find((digit) => digit * power >= value) ?? 10);
}

/** @param {number} width */
function ticks(width) {
  const step = roundUp(((data.to - data.from) * 70) / (width - LEFT));
  const [first, last] = [Math.ceil(data.from / step), Math.floor(data.to / step)];
  return Array.from({ length: last - first + 1 }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

/** @param {number} width */
function axis(width) {
  const labels = ticks(width).map((time) => svg("text", { x: Math.min(scale(width)(time), width - 18), y: 12, "text-anchor": "middle" }, `${time} s`));
  return svg("svg", { class: "axis", viewBox: `0 0 ${width} 18`, "aria-hidden": "true" }, labels);
}

/** @param {number} width @param {number} height @param {string} title @param {Child} caption @param {Child} content */
function strip(width, height, title, caption, content) {
  const grid = ticks(width).map((time) => svg("path", { class: "grid", d: `M${scale(width)(time)} 0V${height}` }));
  return el("figure", "", el("figcaption", "", el("b", "", title), caption),
    svg("svg", { class: "strip", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
      grid, content, svg("line", { class: "cursor", y2: height })));
}

/**
 * Each point holds until the next.
 * @param {number} width @param {number} height @param {string} title @param {string} unit @param {Trace[]} traces
 */
function chart(width, height, title, unit, traces) {
  const highest = traces.reduce((most, trace) => trace.points.reduce((a, point) => Math.max(a, point[1]), most), 1);
  const top = unit === "%" ? 100 : highest > roundUp(highest) * 0.6 ? roundUp(highest) : Math.ceil(highest / roundUp(highest / 6)) * roundUp(highest / 6);
  const x = scale(width);
  /** @param {number} value */
  const y = (value) => height - 5 - (Math.max(value, 0) / top) * (height - 11);
  const rules = [0, top].map((value) => [
    svg("path", { class: "grid", d: `M${LEFT} ${y(value)}H${width - RIGHT}` }),
    svg("text", { x: LEFT - 5, y: y(value) + 4, "text-anchor": "end" }, (value >= 1e4 ? `${value / 1e3}k` : value) + unit)]);
  const lines = traces.filter((trace) => trace.points.length > 0).map(({ label, kind, points, end, area }) => {
    const steps = points.map(([time, value]) => `H${x(time)}V${y(value)}`).join("") + `H${Math.max(x(end), x(points[0][0]) + 1)}`;
    const d = area ? `M${x(points[0][0])} ${y(0)}${steps}V${y(0)}` : `M${x(points[0][0])} ${y(points[0][1])}${steps}`;
    return svg("path", { class: `trace ${kind}`, d }, svg("title", {}, label));
  });
  const keys = [...new Map(traces.map((trace) => [trace.kind, trace.label]))].map(([kind, label]) => el("span", "key",
    svg("svg", { viewBox: "0 0 24 10" }, svg("path", { class: `trace ${kind}`, d: "M0 5H24" })), label));
  return strip(width, height, title, keys, [rules, lines]);
}

/** @param {number} width */
function findingStrip(width) {
  const findings = data.findings.items.filter((finding) => !chosen.node || finding.node === chosen.node);
  const x = scale(width);
  const marks = findings.slice(0, MOST_STRIPS).map((finding, row) => {
    const [start, end, y] = [x(finding.first_time), x(finding.last_time), 13 + row * 22];
    const toLeft = start > width / 2;
    return svg("g", { class: `mark ${finding.severity}` },
      svg("rect", { x: start, y: y + 3, width: Math.max(end - start, 3), height: 4 }),
      svg("text", { x: toLeft ? end + 3 : start, y, "text-anchor": toLeft ? "end" : "start" },
        `${SIGNS[finding.severity]} ${finding.rule}, ${short(finding.node)}`));
  });
  const caption = findings.length > marks.length && el("span", "key", `the worst ${marks.length} of ${findings.length}`);
  return marks.length > 0 && strip(width, marks.length * 22 + 4, "Findings", caption, marks);
}

/** @param {Episode} episode */
const isByRate = (episode) => episode.levels.some((level) => level.algorithm === "rate");
/** @param {Episode} episode */
const episodeTitle = ({ reporter, type, subject, application_id }) =>
  `${short(reporter)}: ${type} overload${subject === reporter ? "" : ` of ${subject}`}, ${application(application_id)}`;

/** One strip for the episodes of one report. @param {number} width @param {Episode[]} episodes */
function episodeStrip(width, episodes) {
  const byRate = isByRate(episodes[0]);
  /** @param {Reaction} reaction */
  const achieved = (reaction) => (byRate ? reaction.achieved_rate : reaction.achieved_reduction);
  /** @param {Reaction} reaction */
  const shortfall = (reaction) => (achieved(reaction) ?? 0) * (byRate ? 1 : -1);
  /** @type {Trace[]} */
  const traces = episodes.map((episode) => ({
    label: byRate ? "limit asked" : "reduction asked", kind: "asked", area: true, end: episode.end ?? data.to,
    points: episode.levels.map((level) => [level.time, level.max_rate ?? level.reduction ?? 0]),
  }));
  const measured = episodes.flatMap((episode) => episode.reactions.map((reaction) => ({ reaction, end: episode.end ?? data.to })))
    .filter(({ reaction }) => achieved(reaction) !== null && [reaction.node, episodes[0].reporter, ""].includes(chosen.node))
    .sort((a, b) => shortfall(b.reaction) - shortfall(a.reaction));
  const nodes = [...new Set(measured.map(({ reaction }) => reaction.node))];
  nodes.slice(0, MOST_REACTIONS).forEach((node, index) => {
    const own = measured.filter(({ reaction }) => reaction.node === node);
    const value = own.length === 1 ? ` ${Math.round(achieved(own[0].reaction) ?? 0) + 0}${byRate ? " req/s" : " %"}` : "";
    traces.push(...own.map(({ reaction, end }) => /** @type {Trace} */ ({
      label: `${short(node)} ${byRate ? "sent" : "achieved"}${value}`, kind: `achieved-${index}`, end,
      points: [[reaction.heard, achieved(reaction) ?? 0]],
    })));
  });
  const part = nodes.length > MOST_REACTIONS ? ` (the ${MOST_REACTIONS} of ${nodes.length} nodes that cut least)` : "";
  return chart(width, 76, episodeTitle(episodes[0]) + part, byRate ? "/s" : "%", traces);
}

/** @param {number} width */
function rateStrips(width) {
  const { interval, total, nodes } = data.rates;
  const series = chosen.node ? nodes.items.find((node) => node.name === chosen.node) : total;
  if (!series) return aside("This file has no rates for that node.");
  // A last interval that is much shorter than the others would only show noise.
  const length = Math.max(1, Math.round((data.to - data.from) / interval));
  /** @param {string} label @param {string} kind @param {number[]} counts @returns {Trace} */
  const trace = (label, kind, counts) => ({
    label, kind, end: data.to, area: kind !== "received",
    points: Array.from({ length }, (_, index) => {
      const start = data.from + index * interval;
      return [start, (counts[index] ?? 0) / (Math.min(interval, data.to - start) || interval)];
    }),
  });
  const requests = [trace(chosen.node ? "sent" : "on all links", "sent", series.sent)];
  if (series.received.length > 0) requests.push(trace("received", "received", series.received));
  const whose = chosen.node && ` of ${short(chosen.node)}`;
  return [
    chart(width, 90, `Requests${whose}`, "/s", requests),
    chart(width, series.errors.length > 0 ? 56 : 30, `Errors${whose}`, "/s", [trace("answers with a result of 3000 or more", "errors", series.errors)]),
  ];
}

/** @param {number} width @param {LoadSource} load */
const loadStrip = (width, load) => chart(width, 48, `${short(load.source)}: ${load.type} load`, "%", [{
  label: `busy, at most ${Math.round(load.peak_busy)} %`, kind: "load", area: true, end: data.to,
  points: load.values.map(({ time, busy }) => [time, busy]),
}]);

/** @template T @param {T[]} all @param {string} noun @param {(item: T) => Child} draw @returns {Child} */
function someStrips(all, noun, draw) {
  const most = chosen.node ? 4 * MOST_STRIPS : MOST_STRIPS;
  return [all.slice(0, most).map(draw),
    all.length > most && aside(`${counted(all.length - most, "more " + noun)} not drawn. Choose a node to see its own.`)];
}

/** @param {number} width @returns {Child} */
function charts(width) {
  /** @type {Map<string, Episode[]>} */
  const reports = new Map();
  for (const episode of data.episodes.items) {
    const key = JSON.stringify([episode.reporter, episode.type, episode.subject, episode.application_id, isByRate(episode)]);
    if (["", episode.reporter, ...episode.reactions.map((reaction) => reaction.node)].includes(chosen.node)) {
      reports.set(key, [...(reports.get(key) ?? []), episode]);
    }
  }
  const heard = data.loadTables.entries.items.filter((entry) => entry.node === chosen.node).map((entry) => entry.source);
  const loads = data.load.items.filter((load) => !chosen.node || [chosen.node, ...heard].includes(load.source));
  return [
    incidentStrip(width),
    linkStrip(width),
    findingStrip(width),
    someStrips([...reports.values()], "report", (episodes) => episodeStrip(width, episodes)),
    omitted(data.episodes, "episode"),
    rateStrips(width),
    latencyStrip(width),
    someStrips(loads.sort((a, b) => b.peak_busy - a.peak_busy), "load", (load) => loadStrip(width, load)),
    omitted(data.load, "load"),
  ];
}
