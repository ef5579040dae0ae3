//! Every bound on what input can make diascope hold. Each is far above real use, and reaching
//! one is counted and reported.

/// Longest Diameter message, in bytes.
pub const MESSAGE_BYTES: usize = 4 << 20;
/// Deepest nesting of grouped AVPs that is decoded.
pub const AVP_DEPTH: usize = 32;

/// Distinct identities and realms.
pub const IDENTITIES: usize = 100_000;
/// Longest identity, in bytes: a host name (RFC 1035 §2.3.4).
pub const IDENTITY_BYTES: usize = 255;
/// Reports, and loads, that are read from one message.
pub const REPORTS_PER_MESSAGE: usize = 16;
/// Connections whose ends are followed as nodes.
pub const LINKS: usize = 200_000;
/// Requests that wait for an answer.
pub const PENDING_REQUESTS: usize = 400_000;
/// Distinct kinds of message, exchange or traffic that are counted, each.
pub const PATTERNS: usize = 200_000;
/// Entries in all overload tables together, and in all load tables.
pub const TABLE_ENTRIES: usize = 100_000;
/// Overload episodes that are described.
pub const EPISODES: usize = 5_000;
/// Distinct findings.
pub const FINDINGS: usize = 10_000;
/// Messages that one finding points to.
pub const EVIDENCE: usize = 8;

/// Deepest nesting of a display filter.
pub const FILTER_DEPTH: usize = 64;
/// Size of a dictionary with its entities expanded, in bytes.
pub const DICTIONARY_BYTES: usize = 32 << 20;
/// Entities that one dictionary may expand.
pub const DICTIONARY_ENTITIES: usize = 1_000;
