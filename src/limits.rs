//! Every bound on what input can make diascope hold. Each is far above real use, and reaching
//! one is counted and reported.

/// Longest Diameter message, in bytes.
pub const MESSAGE_BYTES: usize = 4 << 20;
/// Deepest nesting of grouped AVPs that is decoded.
pub const AVP_DEPTH: usize = 32;

/// Distinct identities, realms and first labels. The last 30 % is kept for base messages and those
/// with overload AVPs.
pub const IDENTITIES: usize = 100_000;
/// Longest identity, in bytes: a host name (RFC 1035 §2.3.4).
pub const IDENTITY_BYTES: usize = 255;
/// Reports, and loads, that are read from one message.
pub const REPORTS_PER_MESSAGE: usize = 16;
/// Connections whose endpoints are followed as nodes.
pub const TRACKED_CONNECTIONS: usize = 200_000;
/// Requests that wait for an answer.
pub const PENDING_REQUESTS: usize = 400_000;
/// Pairs of connection endpoints between which an agent relays; also sessions, in a dialect that needs them.
pub const RELAY_PAIRS: usize = 200_000;

/// Capture gaps that are remembered one by one.
pub const GAPS: u64 = 200_000;

/// Past that, the gaps of one connection endpoint. Its older ones are joined.
pub const GAPS_PER_ENDPOINT: usize = 256;
/// Entries in all nodes' overload control state, in all load tables, and in the memory of each rule.
pub const TABLE_ENTRIES: usize = 100_000;
/// Overload episodes that are described.
pub const EPISODES: usize = 5_000;
/// Reacting entries whose abatement is measured at one time.
pub const ABATEMENT_WINDOWS: usize = 20_000;
/// Such entries of one node.
pub const ABATEMENT_WINDOWS_PER_NODE: usize = 256;
/// Next hops among which one node's split is weighed.
pub const NEXT_HOPS: usize = 64;
/// Pairs of application and command whose traffic is counted apart.
pub const COMMANDS: usize = 1_000;
/// Result codes that are counted apart, for one command or episode.
pub const RESULT_CODES: usize = 64;
/// Bytes of an Error-Message that are kept.
pub const ERROR_MESSAGE_BYTES: usize = 200;
/// Applications that are read from one CER or CEA.
pub const ADVERTISED_APPLICATIONS: usize = 32;
/// Agents that are read from one request's Route-Records.
pub const ROUTE_AGENTS: usize = 8;
/// Distinct findings.
pub const FINDINGS: usize = 10_000;
/// Messages that one finding points to.
pub const EVIDENCE: usize = 8;
/// Histories that incidents are found in: so many of links, and so many of a node's commands.
pub const HISTORIES: usize = 8_192;
/// Stretches of time in all those histories. Past that, the most alike are joined.
pub const STRETCHES: usize = 65_536;
/// Histories of one client, command, destination or result at one node.
pub const FACETS: usize = 32_768;
/// Error-Messages and Failed-AVPs that are told apart for one result of one node.
pub const ERROR_DETAILS: usize = 8;
/// Hosts and realms that are remembered as served over one link.
pub const LINK_DESTINATIONS: usize = 64;
/// Opens, closes, failed attempts and the like. The oldest are forgotten.
pub const CONNECTION_EVENTS: usize = 100_000;
/// Of two peers' connections, the latest that are searched for one that is still up.
pub const PARALLEL_CONNECTIONS: usize = 256;
/// Causes and effects that are joined into incidents. The least harmful are left out.
pub const TROUBLES: usize = 1_000;
/// Journal records, about one a message, that a tap keeps to judge again when it learns more.
pub const REPLAY_WINDOW_RECORDS: usize = 262_144;
/// Series of one Prometheus metric.
pub const METRIC_SERIES: usize = 1_000;

/// Keys that `stats` counts at one time. Past this, it lists only the largest.
pub const STATS_KEYS: usize = 100_000;
/// Longest value of a field in a key, in bytes. A longer one ends in a hash of the whole.
pub const STATS_KEY_BYTES: usize = 512;
/// Rows of a time series that wait for late answers. Past this, those count in a later interval.
pub const STATS_OPEN_ROWS: usize = 500_000;
/// Sessions that the browser lists. The oldest that had no failure go first.
pub const BROWSER_SESSIONS: usize = 100_000;
/// Bytes of messages that wait to be listed in time order, and of the packets that filters read.
pub const REORDER_BYTES: usize = 32 << 20;

/// Deepest nesting of a display filter.
pub const FILTER_DEPTH: usize = 64;
/// Size of a dictionary with its entities expanded, in bytes.
pub const DICTIONARY_BYTES: usize = 32 << 20;
/// Entities that one dictionary may expand.
pub const DICTIONARY_ENTITIES: usize = 1_000;

/// Longest packet or pcapng block that is read, in bytes. A longer block is passed over.
pub const BLOCK_BYTES: usize = 64 << 20;
/// Interfaces in one pcapng section.
pub const INTERFACES: usize = 65_536;
/// Memory that a zstd or xz file may ask for, in bytes.
pub const DECOMPRESSION_BYTES: usize = 256 << 20;
/// Million bytes up to which `check -w` adds traffic around findings; `--write-limit` changes it.
pub const EVIDENCE_MEGABYTES: usize = 20;
/// Archives inside one another.
pub const ARCHIVE_DEPTH: usize = 4;
/// Entries of one archive, with those of the archives inside it.
pub const ARCHIVE_ENTRIES: usize = 100_000;
/// Times its own size that an archive may unpack to, where that is over the next limit.
pub const ARCHIVE_EXPANSION: u64 = 1_000;
/// An archive that comes through a pipe, and so is held in memory, in bytes.
pub const PIPED_ARCHIVE_BYTES: u64 = 256 << 20;
/// One line of a log or element of a trace, and the text before a log's first message, in bytes.
pub const TEXT_BYTES: u64 = 32 << 20;
/// Files that overlap in time and are merged at once. Further ones wait their turn.
pub const MERGED_FILES: usize = 1_024;
/// Link, tunnel and IP headers around one packet.
pub const ENCAPSULATION_DEPTH: usize = 64;
/// Bytes of IP fragments that wait for the rest of their packet.
pub const FRAGMENT_BYTES: usize = 16 << 20;
/// Diameter connections that are reassembled at once. The longest idle are forgotten.
pub const CONNECTIONS: usize = 131_072;
/// Other connections that are watched at once, in case they turn out to be Diameter.
pub const OTHER_CONNECTIONS: usize = 16_384;
/// Address pairs, tags and tunnels that are remembered for one connection.
pub const CONNECTION_PATHS: usize = 64;
/// Holes in one direction of a connection that a late packet can still fill.
pub const HOLES: usize = 1_024;
/// Bytes that one direction of a connection holds out of order.
pub const CONNECTION_BYTES: usize = 16 << 20;
/// Bytes that all connections together hold, out of order or in unfinished messages.
pub const REASSEMBLY_BYTES: usize = 96 << 20;
/// TLS sessions whose secrets are kept from key logs.
pub const TLS_SECRETS: usize = 200_000;
