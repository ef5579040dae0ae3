// Every node's tables at the chosen time.

const IDLE_LOAD = 65535;
/** Rows of one table that are shown until its node is chosen. */
const MOST_ROWS = 6;

/** A thinned history is exact only at the end of a grain. @param {TableHistory<unknown>} history */
function exactTime({ grain }) {
  if (grain === 0 || chosen.time >= data.to) return chosen.time;
  return data.from + Math.floor((chosen.time - data.from) / grain) * grain;
}

/**
 * Each entry that exists by now, with its last change, by node.
 * @template {OverloadEntry | LoadEntry} T @param {TableHistory<T>} history
 */
function held(history) {
  const time = exactTime(history);
  /** @type {Map<string, {entry: T, change: T["changes"][number]}[]>} */
  const nodes = new Map();
  for (const entry of history.entries.items) {
    const change = entry.changes.findLast(([at]) => at <= time);
    if (change) nodes.set(entry.node, [...(nodes.get(entry.node) ?? []), { entry, change }]);
  }
  return nodes;
}

/** @param {Frame} frame */
const frameText = (frame) =>
  typeof frame === "number" ? String(frame) : `${frame[0]} in ${data.files.items[frame[1]]?.split("/").pop() ?? `file ${frame[1] + 1}`}`;

/** @param {string[]} headings @param {Child[][]} rows */
function someRows(headings, rows) {
  const most = chosen.node ? Infinity : MOST_ROWS;
  return rows.length > 0 && [table(headings, rows.slice(0, most)),
    rows.length > most && aside(`Choose this node for ${rows.length - most} more.`)];
}

/** @param {{entry: OverloadEntry, change: OverloadEntry["changes"][number]}} held @returns {Child[]} */
function overloadRow({ entry, change: [, frame, status, sequence, level, expires] }) {
  return [
    [`${entry.type} ${short(entry.subject)}`, entry.target && ` for ${short(entry.target)}`, el("small", "", application(entry.application))],
    status === "active" ? [el("b", "active", level), el("small", "", `until ${seconds(expires)}`)] : [status, el("small", "", `at ${seconds(expires)}`)],
    sequence, frameText(frame),
  ];
}

/** @param {{entry: LoadEntry, change: LoadEntry["changes"][number]}} held @returns {Child[]} */
const loadRow = ({ entry, change: [, frame, value] }) =>
  [`${entry.type} ${short(entry.source)}`, `${Math.round(100 * (1 - value / IDLE_LOAD))} %`, String(value), frameText(frame)];

/** @param {TableHistory<unknown>} history @param {string} name */
const caveats = (history, name) => [
  history.grain > 0 && aside(`The ${name} entries change too often to keep whole, and are as of ${history.grain < 0.1 ? `${exactTime(history).toFixed(3)} s` : seconds(exactTime(history))}. diascope state --at gives any instant.`),
  !history.whole && aside(`Some ${name} entries are left out to keep this file small; diascope state has them all.`),
];

/** @returns {Child} */
function nodeTables() {
  const [overload, load] = [held(data.overloadTables), held(data.loadTables)];
  const names = [...new Set([...data.nodes.items.map((node) => node.name), ...overload.keys(), ...load.keys()])]
    .filter((name) => !chosen.node || name === chosen.node).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const empty = names.filter((name) => !overload.has(name) && !load.has(name));
  const cards = names.filter((name) => !empty.includes(name)).map((name) => {
    const entries = (overload.get(name) ?? []).sort((a, b) => Number(b.change[2] === "active") - Number(a.change[2] === "active"));
    return el("div", "card", el("h4", "", faultSign(name), name),
      someRows(["Reacting to", "Asked", "#Sequence", "#Frame"], entries.filter(({ entry }) => entry.reacting).map(overloadRow)),
      someRows(["Reporting", "Asks", "#Sequence", "#Frame"], entries.filter(({ entry }) => !entry.reacting).map(overloadRow)),
      someRows(["Load of", "Busy", "#Value", "#Frame"], (load.get(name) ?? []).map(loadRow)));
  });
  return [
    el("h3", "", `Overload control state (OCS) and load at  ${chosen.time.toFixed(3)} s`),
    caveats(data.overloadTables, "overload"), caveats(data.loadTables, "load"),
    el("div", "cards", cards),
    empty.length > 0 && aside(`Empty: ${empty.map(short).join(", ")}.`),
  ];
}
