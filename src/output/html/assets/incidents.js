// Each incident, and what it did to latency and to the links over time.

/** Incidents that start unfolded. */
const OPEN_INCIDENTS = 3;

/** The worst incident that began at a node. @param {string} name */
const incidentAt = (name) => data.incidents.items.find((incident) => incident.node === name || incident.peer === name);

/** Whether a node reported overload. @param {string} name */
const wasOverloaded = (name) => data.episodes.items.some((episode) => episode.reporter === name);

/** @param {Link} link */
const isTroubled = ({ from, to }) =>
  data.incidents.items.some(({ node, peer }) => (node === to && peer === from) || (node === from && peer === to));

/** @param {number} start @param {number | null} end */
const period = (start, end) => (end === start ? `at ${seconds(start)}` : `from ${seconds(start)} to ${end === null ? "the end" : seconds(end)}`);

function incidentsPart() {
  return data.incidents.items.length > 0 && [data.incidents.items.map(incidentCard), omitted(data.incidents, "incident")];
}

/** @param {Incident} incident @param {number} index */
function incidentCard(incident, index) {
  const frames = incident.frames.map((frame, place) => frame + (incident.frame_files ? ` in ${incident.frame_files[place]}` : ""));
  /** @type {[string, string[]][]} */
  const parts = [
    ["Trigger", incident.triggers.map((trigger) => trigger.message)],
    ["Effects", incident.effects.map((effect) => effect.message)],
    ["Around it", incident.notes],
    ["What to look at next", [data.kinds[incident.kind].next]],
  ];
  const card = el("details", "finding incident error",
    el("summary", "",
      el("span", "sign", `${SIGNS.error} incident`), " ", el("code", "rule", incident.kind), " ",
      el("span", "aside", `${incident.confidence} · ${period(incident.start, incident.end)}`),
      el("span", "message", incident.message)),
    aside(incident.requests > 0 && `${counted(incident.requests, "request")} suffered, and ${figure(incident.failed)} failed. `,
      `See ${frames.length === 1 ? "frame" : "frames"} ${frames.join(", ")}.`),
    el("dl", "", parts.filter(([, lines]) => lines.length > 0)
      .map(([term, lines]) => el("div", "", el("dt", "", term), lines.map((line) => el("dd", "", line))))));
  return Object.assign(card, { open: index < OPEN_INCIDENTS });
}

/**
 * A row for each, with a bar for each of its spans.
 * @param {number} width @param {string} title @param {{label: string, spans: [number, number | null][]}[]} rows
 */
function spanStrip(width, title, rows) {
  const x = scale(width);
  const marks = rows.slice(0, MOST_STRIPS).map(({ label, spans }, row) => {
    const [start, y] = [x(spans[0][0]), 13 + row * 22];
    const toLeft = start > width / 2;
    return svg("g", { class: "mark error" },
      spans.map(([from, to]) => svg("rect", { x: x(from), y: y + 3, width: Math.max(x(to ?? data.to) - x(from), 3), height: 4 })),
      svg("text", { x: toLeft ? x(spans[0][1] ?? data.to) + 3 : start, y, "text-anchor": toLeft ? "end" : "start" }, label));
  });
  const caption = rows.length > marks.length && el("span", "key", `${marks.length} of ${rows.length}`);
  return marks.length > 0 && strip(width, marks.length * 22 + 4, title, caption, marks);
}

/** @param {number} width */
function incidentStrip(width) {
  const incidents = data.incidents.items.filter((incident) => ["", incident.node, incident.peer].includes(chosen.node));
  return spanStrip(width, "Incidents", incidents.map(({ kind, node, start, end }) =>
    ({ label: `${SIGNS.error} ${kind}, ${short(node)}`, spans: [[start, end]] })));
}

/** @param {number} width */
function linkStrip(width) {
  const peers = data.peers.items.filter(({ nodes, down }) => down.length > 0 && (!chosen.node || nodes.includes(chosen.node)));
  return spanStrip(width, "Links down", peers.map(({ nodes, down }) => ({ label: nodes.map(short).join(" – "), spans: down })));
}

/** Of the chosen node, or else of the worst incident's, beside that of all links. @param {number} width */
function latencyStrip(width) {
  const { interval, total, nodes } = data.rates;
  /** One for each run of intervals with answers. @param {Series} series @param {string} label @param {string} kind */
  const traces = ({ latency }, label, kind) => {
    /** @type {Trace[]} */
    const runs = [];
    latency.forEach((mean, index) => {
      if (mean === 0) return;
      if (!latency[index - 1]) runs.push({ label, kind, end: 0, area: kind !== "received", points: [] });
      const [run, start] = [runs[runs.length - 1], data.from + index * interval];
      run.points.push([start, mean]);
      run.end = Math.min(data.to, start + interval);
    });
    return runs;
  };
  const own = nodes.items.find((node) => node.name === (chosen.node || data.incidents.items[0]?.node) && node.latency.length > 0);
  const all = traces(total, "mean on all links", own ? "received" : "latency");
  return all.length > 0 && chart(width, 76, "Latency in ms", "", own ? [...traces(own, `mean of ${short(own.name)}`, "latency"), ...all] : all);
}

function failuresTable() {
  const rows = data.failures.items.map((failure) =>
    [figure(failure.count), `${failure.code} ${failure.name ?? ""}`, failure.node, failure.error_message, failure.failed_avp]);
  return rows.length > 0 && [table(["#Failures", "Result", "From", "Error-Message", "Failed-AVP"], rows), omitted(data.failures, "failure")];
}

function peersList() {
  const items = data.peers.items.map((peering) => el("li", "", peering.events.join(" ")));
  return items.length > 0 && [el("ul", "", items), omitted(data.peers, "pair")];
}
