// Each finding, with its explanation and the ladder of its evidence.

/** Findings that start unfolded. */
const OPEN_FINDINGS = 3;
/** Further findings of one rule are folded away together. */
const MOST_ALIKE = 3;

function findingsPart() {
  if (data.findings.items.length === 0) return null;
  /** @type {Map<string, HTMLElement[]>} */
  const kinds = new Map();
  data.findings.items.forEach((finding, index) => {
    const kind = `${finding.rule} ${finding.severity}`;
    kinds.set(kind, [...(kinds.get(kind) ?? []), findingCard(finding, index)]);
  });
  const lists = [...kinds].map(([kind, cards]) => [cards.slice(0, MOST_ALIKE),
    cards.length > MOST_ALIKE && fold(counted(cards.length - MOST_ALIKE, `more ${kind}`), false, cards.slice(MOST_ALIKE))]);
  return [lists, omitted(data.findings, "finding")];
}

/** @param {Finding} finding @param {number} index */
function findingCard(finding, index) {
  const rule = data.rules[finding.rule];
  const exhibit = data.exhibits.items[index];
  const [first, last] = [seconds(finding.first_time), seconds(finding.last_time)];
  const frames = finding.frames.map((frame, place) => frame + (finding.frame_files ? ` in ${finding.frame_files[place]}` : ""));
  const explanation = [["What it means", rule.what], ["Why it matters", rule.why], ["What to do", rule.remedy]];
  const card = el("details", `finding ${finding.severity}`,
    el("summary", "",
      el("span", "sign", `${SIGNS[finding.severity]} ${finding.severity}`), " ",
      el("code", "rule", finding.rule), " ",
      el("span", "aside", `${finding.confidence} · ${finding.source}`),
      el("span", "message", `${finding.message}.`)),
    aside(`${counted(finding.count, "message")} ${first === last ? `at ${first}` : `from ${first} to ${last}`}. `,
      `See ${frames.length === 1 ? "frame" : "frames"} ${frames.join(", ")}.`),
    el("dl", "", explanation.map(([term, text]) => el("div", "", el("dt", "", term), el("dd", "", text)))),
    exhibit ? evidence(exhibit, finding) : aside("Its ladder is left out to keep this file small; diascope flow --frame draws it."));
  return Object.assign(card, { open: index < OPEN_FINDINGS && finding.severity !== "note" });
}

/** @param {Exhibit} exhibit @param {Finding} finding */
function evidence(exhibit, finding) {
  if (exhibit.rungs.length === 0) return aside("The bytes at fault make no message, so there is no ladder.");
  const shown = exhibit.rungs.find((rung) => rung.at_fault);
  const trees = exhibit.rungs.map((rung) => rung.avps && fold(
    `Frame ${rung.frame}, ${rung.at_fault ? "at fault" : "for comparison"}`, rung === shown,
    el("pre", "avps", rung.avps.map(({ text, marked, suspected }) => {
      const remark = suspected ? "among these" : rung.at_fault ? "at fault" : "compare";
      return marked || suspected ? el("mark", "", text, el("b", "", `  ◀ ${remark}`)) : el("span", "", text);
    }))));
  return el("div", "evidence", ladder(exhibit, finding), el("div", "", trees));
}

/** @param {Exhibit} exhibit @param {Finding} finding */
function ladder({ nodes, rungs }, finding) {
  const heads = nodes.map((name) => Object.assign(
    el("span", name === finding.node ? "blamed" : "", name === finding.node && `${SIGNS[finding.severity]} `, short(name)),
    { title: name }));
  const rows = rungs.map((rung) => {
    const [from, to] = rung.lanes;
    const arrow = el("div", `arrow ${from < to ? "right" : "left"} ${rung.request ? "" : "answer"}`,
      el("b", "", rung.label));
    const notes = el("div", "notes",
      el("small", "", rung.avps && el("b", "tag", rung.at_fault ? `${SIGNS[finding.severity]} at fault ` : "compare "), rung.items.join(" · ")),
      rung.changes.map((change) => el("small", "change", `${short(nodes[from])} ${change}`)));
    // Under the arrow if there is room there, and otherwise as near to that as there is.
    const place = (from + to + 1) / 2 / nodes.length;
    notes.style.cssText = `left: ${100 * place}%; translate: ${-100 * place}%`;
    arrow.style.marginLeft = `${(100 * (Math.min(from, to) + 0.5)) / nodes.length}%`;
    arrow.style.width = `${(100 * Math.max(Math.abs(from - to), 0.5)) / nodes.length}%`;
    return el("div", `rung ${rung.at_fault ? "at-fault" : ""}`,
      el("div", "when", `#${rung.frame}`, el("br", ""), `${rung.time.toFixed(3)} s`), el("div", "lanes", arrow, notes));
  });
  const drawing = el("div", "ladder", el("div", "rung", el("div", "when"), el("div", "heads", heads)), rows);
  drawing.style.setProperty("--lanes", String(nodes.length));
  return el("div", "scroll", drawing);
}
