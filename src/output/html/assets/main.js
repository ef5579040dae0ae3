// Puts the page together, and redraws it as the reader chooses a time or a node.

const SLIDER_STEPS = 1000;
/** In CSS pixels: about the text width of A4 and of Letter. */
const PAPER_WIDTH = 700;

const panes = { topology: el("div", ""), axis: el("div", ""), charts: el("div", "charts"), tables: el("div", "tables") };
const slider = Object.assign(el("input", ""), { type: "range", min: "0", max: String(SLIDER_STEPS), ariaLabel: "Time" });
const nodeMenu = Object.assign(el("select", ""), { ariaLabel: "Node" });
const clock = el("output", "");
let drawnWidth = 0;

function heading() {
  const { capture, files } = data;
  const worst = data.incidents.items.length > 0 ? "error"
    : data.findings.items.find((finding) => finding.severity !== "note")?.severity ?? (capture.messages === 0 ? "warning" : null);
  const count = files.items.length + files.omitted;
  return el("header", "",
    el("p", "brand", el("b", "", "diascope"), " Diameter incident and overload report"),
    el("h1", worst ?? "clean", el("span", "sign", worst ? SIGNS[worst] : "✔"), " ", data.verdict),
    aside(count > 3 ? counted(count, "file") : files.items.join(", "),
      `: ${counted(capture.messages, "message")} in ${counted(capture.packets, "packet")}`,
      capture.start && `, ${figure(capture.duration)} s from ${capture.start.slice(0, 19).replace("T", " ")} UTC`,
      `. ${counted(data.nodes.items.length + data.nodes.omitted, "node")}, ${counted(data.episodes.items.length + data.episodes.omitted, "overload episode")}.`,
      capture.window && ` Findings, episodes and traffic are of ${seconds(data.from)} to ${seconds(data.to)}.`));
}

/** @param {number} time */
function chooseTime(time) {
  chosen.time = Math.min(data.to, Math.max(data.from, time));
  slider.value = String(Math.round(shareOfAxis(chosen.time) * SLIDER_STEPS));
  slider.ariaValueText = seconds(chosen.time);
  const date = data.capture.start && new Date(Date.parse(data.capture.start) + chosen.time * 1e3);
  refill(clock, el("b", "", `${chosen.time.toFixed(3)} s`), date && ` ${date.toISOString().slice(11, 23)} UTC`);
  for (const cursor of panes.charts.querySelectorAll(".cursor")) cursor.setAttribute("transform", `translate(${scale(drawnWidth)(chosen.time)})`);
  refill(panes.tables, nodeTables());
}

/** @param {string} name */
function chooseNode(name) {
  chosen.node = nodeMenu.value = name;
  draw(drawnWidth);
}

/** @param {number} width */
function draw(width) {
  drawnWidth = Math.max(width, 200);
  refill(panes.topology, topology(drawnWidth, chooseNode));
  refill(panes.axis, axis(drawnWidth));
  refill(panes.charts, charts(drawnWidth), axis(drawnWidth));
  chooseTime(chosen.time);
}

/** The page opens on the worst incident or finding, or else in the middle of the first episode. */
function firstTime() {
  const [finding, episode] = [data.findings.items[0], data.episodes.items[0]];
  const [incident] = data.incidents.items;
  if (incident) return (incident.start + (incident.end ?? data.to)) / 2;
  if (finding) return (finding.first_time + finding.last_time) / 2;
  return episode ? (episode.start + (episode.end ?? data.to)) / 2 : data.to;
}

function build() {
  const hasNodes = data.nodes.items.length > 0;
  const names = data.nodes.items.map((node) => node.name).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  append(nodeMenu, [new Option("All nodes", ""), names.map((name) => new Option(name, name))]);
  /** @type {[string, Child][]} */
  const all = [
    ["Incidents", incidentsPart()],
    ["Findings", findingsPart()],
    ["Topology", hasNodes && [panes.topology, omitted(data.nodes, "node"),
      aside("Requests go mostly from left to right. ✖ marks the cause of an incident or a node with an error, ▲ a warning, ◆ a node that reported overload, and a dashed box an inferred name. ",
        "Support seen: DOIC (D), the rate algorithm (R), peer reports (P), load (L). ", el("span", "on-screen", "Click a node to narrow the timeline to it."))]],
    ["Timeline", hasNodes && [el("div", "controls", el("div", "choices", clock, nodeMenu), slider, panes.axis), panes.charts, panes.tables]],
    ["Failures", failuresTable()],
    ["Peers", peersList()],
    ["Episodes", episodesPart()],
    ["Traffic", trafficPart()],
    ["Capture quality", qualityPart()],
  ];
  const parts = all.filter(([, content]) => content).map(([title, content]) =>
    ({ title, section: Object.assign(el("section", "", el("h2", "", title), content), { id: title.toLowerCase().replace(" ", "-") }) }));
  const links = parts.map(({ title, section }) => Object.assign(el("a", "", title), { href: `#${section.id}` }));
  return el("main", "", heading(), el("nav", "", links), parts.map((part) => part.section),
    el("footer", "aside", `diascope ${data.version}. Times are seconds since the first packet, and frames are numbered as in Wireshark.`));
}

/** @param {HTMLElement} page */
function listen(page) {
  /** @param {number} share */
  const chooseShare = (share) => chooseTime(share >= 1 ? data.to : data.from + Math.round(share * (data.to - data.from) * 1e3) / 1e3);
  slider.addEventListener("input", () => chooseShare(slider.valueAsNumber / SLIDER_STEPS));
  nodeMenu.addEventListener("change", () => chooseNode(nodeMenu.value));
  panes.charts.addEventListener("click", (event) =>
    chooseShare((event.clientX - panes.charts.getBoundingClientRect().left - LEFT) / (drawnWidth - LEFT - RIGHT)));
  addEventListener("resize", () => page.clientWidth !== drawnWidth && draw(page.clientWidth));
  // Paper cannot be unfolded.
  addEventListener("beforeprint", () => {
    const folded = [...page.querySelectorAll("details")].filter((details) => !details.open);
    folded.forEach((details) => (details.open = true));
    draw(PAPER_WIDTH);
    addEventListener("afterprint", () => {
      folded.forEach((details) => (details.open = false));
      draw(page.clientWidth);
    }, { once: true });
  });
}

const page = document.body.appendChild(build());
chosen.time = firstTime();
draw(page.clientWidth);
listen(page);
