// What `../mod.rs` puts in the page. `diascope schema report` describes the parts that it shares
// with the JSON report.

interface Listed<T> { items: T[]; omitted: number }
type Severity = "error" | "warning" | "note";
type Child = Node | string | null | undefined | false | Child[];

interface Finding {
  rule: string; severity: Severity; confidence: string; node: string; count: number;
  frames: number[]; frame_files?: string[]; first_time: number; last_time: number;
  message: string; source: string;
}
interface Mention { node: string; message: string }
interface Incident {
  kind: string; node: string; peer: string | null; start: number; end: number | null; confidence: string;
  requests: number; failed: number; frames: number[]; frame_files?: string[];
  message: string; triggers: Mention[]; effects: Mention[]; notes: string[];
}
interface Failure { node: string; code: number; name: string | null; count: number; error_message: string | null; failed_avp: string | null }
interface Peering { nodes: string[]; down: [number, number | null][]; events: string[] }
interface Rung {
  frame: number; time: number; lanes: [number, number]; request: boolean; label: string;
  items: string[]; changes: string[]; at_fault?: boolean; avps?: { text: string; marked: boolean; suspected: boolean }[];
}
interface Exhibit { nodes: string[]; rungs: Rung[] }

interface Reaction {
  node: string; heard: number; owed: boolean; estimated: boolean; offered: number | null; sent: number;
  asked_reduction: number | null; achieved_reduction: number | null;
  asked_rate: number | null; achieved_rate: number | null;
}
interface Outcomes {
  answers: number;
  results: { code: number | null; name: string | null; count: number }[];
  response_time: { p50: number; p99: number } | null;
}
interface Episode {
  reporter: string; type: string; application_id: number | null; subject: string;
  start: number; end: number | null; ending: string;
  rows: [node: string, heard: number, owed: boolean, estimated: boolean, offered: number | null, sent: number,
    reduction: (number | null)[], rate: (number | null)[]][];
  /** Made from `rows` as the page loads. */
  reactions: Reaction[];
  levels: { time: number; algorithm: string; reduction?: number; max_rate?: number }[];
}
interface LoadSource { source: string; type: string; peak_busy: number; values: { time: number; busy: number }[] }
interface Peer { name: string; addresses: string[]; inferred: boolean; roles: string[]; support: string[] }
interface Link {
  from: string; to: string; transport: string; requests: number; failed: number; unanswered: number;
  mean_response_time: number | null;
}
interface Command extends Outcomes {
  application_id: number | null; application: string | null;
  command_code: number | null; command: string | null; requests: number;
}
interface Series { name: string; sent: number[]; received: number[]; errors: number[]; latency: number[] }

/** A packet's number, with its file's index where there are several. */
type Frame = number | [number, number];
interface OverloadEntry {
  node: string; reacting: boolean; type: string; application: number | null; subject: string; target: string | null;
  changes: [time: number, frame: Frame, status: string, sequence: string, level: string, expires: number][];
}
interface LoadEntry {
  node: string; type: string; source: string;
  changes: [time: number, frame: Frame, value: number][];
}
/** `grain` is 0 where every change is kept. */
interface TableHistory<T> { grain: number; whole: boolean; entries: Listed<T> }

interface Data {
  version: string; verdict: string; from: number; to: number; files: Listed<string>;
  capture: { packets: number; messages: number; start: string | null; duration: number; window?: number[] };
  quality: Listed<{ message: string }>;
  incidents: Listed<Incident>; kinds: Record<string, { next: string }>;
  failures: Listed<Failure>; peers: Listed<Peering>;
  findings: Listed<Finding>; exhibits: Listed<Exhibit>;
  rules: Record<string, { what: string; why: string; remedy: string }>;
  episodes: Listed<Episode>; load: Listed<LoadSource>;
  nodes: Listed<Peer>; links: Listed<Link>; commands: Listed<Command>;
  rates: { interval: number; total: Series; nodes: Listed<Series> };
  overloadTables: TableHistory<OverloadEntry>; loadTables: TableHistory<LoadEntry>;
}

interface Trace { label: string; kind: string; points: [number, number][]; end: number; area?: boolean }
interface Box { x: number; y: number; width: number; height: number }
