// The figures behind the drawings.

/** Episodes that start unfolded. */
const OPEN_EPISODES = 3;
/** @type {Record<string, string>} */
const ENDINGS = { ended: "ended by an OLR with validity 0", expired: "expired", zero: "fell to 0 %", ongoing: "still on when the capture ends" };

/** @param {number | null} percent @param {number | null} rate @param {string} kind @returns {Child} */
function amount(percent, rate, kind) {
  if (percent === null) return rate === null ? "unknown" : `${figure(rate)} req/s`;
  const bar = el("span", kind);
  bar.style.width = `${Math.max(percent, 0)}%`;
  return [el("span", "bar", bar), `${Math.round(percent) + 0} %`];
}

function episodesPart() {
  if (data.episodes.items.length + data.episodes.omitted === 0) return null;
  const folds = data.episodes.items.map((episode, index) => fold(
    `${episodeTitle(episode)}, from ${seconds(episode.start)}${episode.end === null ? "" : ` to ${seconds(episode.end)}`}, ${ENDINGS[episode.ending]}`,
    index < OPEN_EPISODES && episode.reactions.length <= 12,
    episode.reactions.length === 0 ? aside("No node in the capture took this report.") : table(
      ["Reacting node", "#First OLR", "Asked (mean)", "Achieved (mean)", "#Offered", "#Sent", "Remark"],
      episode.reactions.map((reaction) => [
        [faultSign(reaction.node), short(reaction.node)], seconds(reaction.heard),
        amount(reaction.asked_reduction, reaction.asked_rate, "asked"),
        amount(reaction.achieved_reduction, reaction.achieved_rate, "achieved"),
        reaction.offered === null ? "" : figure(reaction.offered), figure(reaction.sent),
        [reaction.estimated && "estimated from earlier traffic", !reaction.owed && "need not abate"].filter(Boolean).join("; "),
      ]))));
  return [folds, omitted(data.episodes, "episode")];
}

function trafficPart() {
  if (data.nodes.items.length === 0) return null;
  /** @param {Command} command */
  const results = (command) => command.results.slice(0, 4).map(({ code, name, count }) => `${figure(count)} × ${code ?? "none"}${name ? ` ${name}` : ""}`).join(", ");
  return [
    fold("Commands", true, table(["Application", "Command", "#Requests", "#Answers", "#Median", "#99th pct", "Commonest results"],
      data.commands.items.map((command) => [
        application(command.application_id), command.command ?? String(command.command_code ?? "others"),
        figure(command.requests), figure(command.answers), wait(command.response_time?.p50), wait(command.response_time?.p99), results(command),
      ])), omitted(data.commands, "command")),
    fold("Links", data.links.items.length <= 12, table(["From", "To", "Transport", "#Requests", "#Failed", "#Unanswered", "#Mean latency"],
      data.links.items.map((link) => [
        short(link.from), short(link.to), link.transport, figure(link.requests), figure(link.failed), figure(link.unanswered), wait(link.mean_response_time),
      ])), omitted(data.links, "link")),
    fold("Nodes", data.nodes.items.length <= 12, table(["Node", "Addresses", "Roles", "Support"],
      data.nodes.items.map((node) => [
        [faultSign(node.name), node.name, node.inferred && " (inferred)"], node.addresses.join(", "), node.roles.join(", "), supportOf(node),
      ])), omitted(data.nodes, "node")),
  ];
}

const qualityPart = () => data.quality.items.length > 0 &&
  [el("ul", "", data.quality.items.map((remark) => el("li", "", remark.message))), omitted(data.quality, "remark")];
