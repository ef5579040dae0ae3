// The nodes in columns, from clients to servers, and the links between them.

/** @type {Record<string, string>} */
const SUPPORT = { doic: "DOIC", rate: "rate", peer: "peer", load: "load" };
/** A column longer than this has boxes of one line. */
const ROOMY_COLUMN = 8;

/** @param {Peer} node */
const supportOf = (node) => node.support.map((name) => SUPPORT[name]).join(" ") || "no DOIC seen";

/** Clients, then agents by their distance from a client, then servers. @returns {Peer[][]} */
function columns() {
  const [nodes, links] = [data.nodes.items, data.links.items];
  /** @param {"from" | "to"} side @param {Peer} node */
  const requests = (side, node) => links.reduce((sum, link) => sum + (link[side] === node.name ? link.requests : 0), 0);
  const ends = nodes.filter((node) => !node.roles.includes("agent"));
  const result = [ends.filter((node) => requests("from", node) >= requests("to", node))];
  let agents = nodes.filter((node) => node.roles.includes("agent"));
  while (agents.length > 0) {
    const before = new Set(result[result.length - 1].map((node) => node.name));
    const next = agents.filter((agent) => links.some((link) => link.to === agent.name && before.has(link.from)));
    result.push(next.length > 0 ? next : agents);
    agents = next.length > 0 ? agents.filter((agent) => !next.includes(agent)) : [];
  }
  result.push(ends.filter((node) => !result[0].includes(node)));
  return untangled(result.filter((column) => column.length > 0));
}

/** Puts each node near its neighbours, so that few links cross. @param {Peer[][]} all */
function untangled(all) {
  all.forEach((column) => column.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true })));
  const anchor = all[all.length > 2 ? 1 : 0] ?? [];
  const places = new Map(anchor.map((node, index) => [node.name, index]));
  for (const column of all.filter((each) => each !== anchor)) {
    const pull = new Map(column.map((node) => {
      const others = data.links.items.flatMap(({ from, to }) => (from === node.name ? [to] : to === node.name ? [from] : []));
      const known = others.flatMap((other) => places.get(other) ?? []);
      return [node, known.reduce((sum, place) => sum + place, 0) / (known.length || 1)];
    }));
    column.sort((a, b) => (pull.get(a) ?? 0) - (pull.get(b) ?? 0));
  }
  return all;
}

/** @param {number} room @param {(name: string) => void} choose */
function topology(room, choose) {
  const all = columns();
  const width = Math.max(room, all.length * 125 - 30);
  const boxWidth = Math.min(250, (width / all.length) * 0.82);
  /** @param {Peer[]} column */
  const boxHeight = (column) => (column.length > ROOMY_COLUMN ? 20 : 56);
  const height = Math.max(0, ...all.map((column) => column.length * boxHeight(column) * 1.2));
  /** @type {Map<string, Box>} */
  const boxes = new Map();
  all.forEach((column, index) => column.forEach((node, row) => boxes.set(node.name, {
    x: 2 + (all.length > 1 ? (index * (width - boxWidth - 4)) / (all.length - 1) : 0),
    y: ((row + 0.5) * height) / column.length,
    width: boxWidth,
    height: boxHeight(column),
  })));
  const busiest = Math.max(1, ...data.links.items.map((link) => link.requests));
  const thickest = data.links.items.length > 30 ? 1 : 3;
  const lines = data.links.items.map((link) => {
    const [from, to] = [boxes.get(link.from), boxes.get(link.to)];
    const state = !chosen.node ? "" : [link.from, link.to].includes(chosen.node) ? "chosen" : "faded";
    return from && to && svg("path",
      { class: `link ${state} ${isTroubled(link) ? "troubled" : ""}`, d: curve(from, to), "stroke-width": 0.7 + (thickest * link.requests) / busiest },
      svg("title", {}, `${link.from} → ${link.to}: ${counted(link.requests, "request")}`));
  });
  const shapes = all.flat().map((node) => {
    const box = boxes.get(node.name);
    return box && nodeShape(node, box, choose);
  });
  const drawing = svg("svg", { viewBox: `0 0 ${width} ${height}`, width, role: "group", "aria-label": "Topology" }, lines, shapes);
  return el("div", "scroll topology", drawing);
}

/** @param {Box} one @param {Box} other */
function curve(one, other) {
  const [left, right] = one.x <= other.x ? [one, other] : [other, one];
  if (left.x === right.x) {
    const [x, bulge] = left.x < left.width ? [left.x + left.width, 30] : [left.x, -30];
    return `M${x} ${left.y}C${x + bulge} ${left.y} ${x + bulge} ${right.y} ${x} ${right.y}`;
  }
  const [start, middle] = [left.x + left.width, (left.x + left.width + right.x) / 2];
  return `M${start} ${left.y}C${middle} ${left.y} ${middle} ${right.y} ${right.x} ${right.y}`;
}

/** @param {Peer} node @param {Box} box @param {(name: string) => void} choose */
function nodeShape(node, box, choose) {
  const [incident, overloaded] = [incidentAt(node.name), wasOverloaded(node.name)];
  const fault = incident ? "error" : worstFault(node.name);
  const marks = [incident && `cause: ${incident.kind}`, worstFault(node.name) && "at fault", overloaded && "overloaded"].filter(Boolean);
  const roles = node.roles.join(", ") || "peer";
  const letters = Math.floor((box.width - 16) / 7.2);
  const sign = (fault ? `${SIGNS[fault]} ` : "") + (overloaded ? "◆ " : "");
  /** @param {string} kind @param {number} y @param {string} text */
  const line = (kind, y, text) => svg("text", { class: kind, x: 8, y }, text);
  const initials = node.support.map((name) => name[0].toUpperCase()).join("");
  const texts = box.height > 20
    ? [line("name", 18, clip(sign + (node.name.length + 2 > letters ? short(node.name) : node.name), letters)),
      line("", 33, letters > 15 ? clip([roles, ...marks].join(" · "), letters + 3) : roles),
      line("", 48, supportOf(node).length > letters + 3 ? initials || "–" : supportOf(node))]
    : [line("name", 14, clip(sign + short(node.name), letters - (box.width > 200 ? 11 : 5))),
      svg("text", { x: box.width - 6, y: 14, "text-anchor": "end" }, box.width > 200 && `${node.roles[0] ?? "peer"} · `, initials || "–")];
  const shape = svg("g",
    { class: `node ${fault ?? ""} ${overloaded ? "overloaded" : ""} ${node.name === chosen.node ? "chosen" : ""}`, transform: `translate(${box.x} ${box.y - box.height / 2})` },
    svg("title", {}, `${node.name} (${node.addresses.join(", ")}): ${[roles, ...marks].join(", ")}; ${supportOf(node)}`),
    svg("rect", { width: box.width, height: box.height, rx: 5, "stroke-dasharray": node.inferred ? "4 3" : "none" }), texts);
  shape.addEventListener("click", () => choose(node.name === chosen.node ? "" : node.name));
  return shape;
}
