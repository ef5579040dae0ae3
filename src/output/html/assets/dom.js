// The page's data, and the only ways in which it reaches the document: as text or an attribute.

/** @type {Data} */
const data = JSON.parse(document.getElementById("data")?.textContent ?? "");
for (const episode of data.episodes.items) {
  episode.reactions = episode.rows.map(([node, heard, owed, estimated, offered, sent, [asked_reduction, achieved_reduction], [asked_rate, achieved_rate]]) =>
    ({ node, heard, owed, estimated, offered, sent, asked_reduction, achieved_reduction, asked_rate, achieved_rate }));
}

/** What the reader has chosen. An empty `node` is all of them. */
const chosen = { time: data.from, node: "" };

/** Each severity has a shape, so that none rests on its colour. */
const SIGNS = { error: "✖", warning: "▲", note: "●" };

/** @template {Element} E @param {E} element @param {Child} child @returns {E} */
function append(element, child) {
  if (Array.isArray(child)) child.forEach((each) => append(element, each));
  else if (child) element.append(child);
  return element;
}

/** @param {Element} element @param {Child[]} children */
function refill(element, ...children) {
  element.replaceChildren();
  append(element, children);
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag @param {string} className @param {Child[]} children
 */
function el(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  return append(element, children);
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {Child[]} children */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return append(element, children);
}

/** A heading that starts with "#" is over figures. @param {string[]} headings @param {Child[][]} rows */
function table(headings, rows) {
  const align = headings.map((heading) => (heading.startsWith("#") ? "figure" : ""));
  const head = headings.map((heading, index) => el("th", align[index], heading.replace("#", "")));
  const body = rows.map((row) => el("tr", "", row.map((cell, index) => el("td", align[index], cell))));
  return el("div", "scroll", el("table", "", el("thead", "", el("tr", "", head)), el("tbody", "", body)));
}

/** @param {string} summary @param {boolean} open @param {Child[]} children */
function fold(summary, open, ...children) {
  return Object.assign(el("details", "", el("summary", "", summary), children), { open });
}

/** @param {Child[]} children */
const aside = (...children) => el("p", "aside", children);

/** @param {Listed<unknown>} list @param {string} noun */
const omitted = (list, noun) =>
  list.omitted > 0 && aside(`${counted(list.omitted, "more " + noun)} left out to keep this file small; the JSON report has them all.`);

/** @param {number} value */
const figure = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 1 });
/** @param {number} count @param {string} noun */
const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
/** @param {number} time */
const seconds = (time) => `${time.toFixed(2)} s`;
/** @param {number | null | undefined} time */
const wait = (time) => (time == null ? "" : `${(time * 1e3).toFixed(time < 0.01 ? 2 : 1)} ms`);
/** @param {string} text @param {number} most */
const clip = (text, most) => (text.length > most ? text.slice(0, Math.max(most - 1, 1)) + "…" : text);

/** @param {number | null} id */
function application(id) {
  const name = data.commands.items.find((command) => command.application_id === id)?.application;
  return id === null ? "all applications" : (name?.replace("3GPP ", "") ?? `application ${id}`);
}

/** @param {string} name */
const firstLabel = (name) => (/^[\d.:]+$/.test(name) ? name : name.split(".")[0] || name);

/** @type {Map<string, string | null>} The one node that has each first label. */
const labelOwners = new Map();
for (const { name } of data.nodes.items) labelOwners.set(firstLabel(name), labelOwners.has(firstLabel(name)) ? null : name);

/** A node's first label, where that is enough to tell it by. @param {string} name */
const short = (name) => (labelOwners.get(firstLabel(name)) === name ? firstLabel(name) : name);

/** Findings come worst first. @param {string} name */
const worstFault = (name) =>
  data.findings.items.find((finding) => finding.node === name && finding.severity !== "note")?.severity;

/** @param {string} name */
function faultSign(name) {
  const severity = worstFault(name);
  return severity && el("span", `sign ${severity}`, `${SIGNS[severity]} `);
}
