//! Numbers and codes as people read them.

use crate::diameter::{ResultCode, dictionary};

/// With a comma between thousands.
pub fn count(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// "1 node", "2 nodes".
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

/// A response time, to about three digits.
pub fn wait(seconds: f64) -> String {
    match seconds * 1e3 {
        ..1.0 => format!("{:.2} ms", seconds * 1e3),
        ..100.0 => format!("{:.1} ms", seconds * 1e3),
        ..1000.0 => format!("{:.0} ms", seconds * 1e3),
        _ => format!("{seconds:.2} s"),
    }
}

/// An application's short name, or else its number.
pub fn application(id: Option<u32>) -> String {
    id.map_or("all".into(), |id| {
        dictionary::application_name(id).map_or_else(|| id.to_string(), Into::into)
    })
}

/// "3002 UNABLE_TO_DELIVER".
pub fn result_name(ResultCode { code, experimental }: ResultCode) -> String {
    dictionary::result_name(code, experimental)
        .map_or_else(|| code.to_string(), |name| format!("{code} {name}"))
}

/// RFC 6733 §5.4.3.
pub fn disconnect_cause(cause: u32) -> String {
    let name = ["REBOOTING", "BUSY", "DO_NOT_WANT_TO_TALK_TO_YOU"].get(cause as usize);
    name.map_or_else(|| format!("cause {cause}"), |&name| name.into())
}

/// "a", "a and b", "a, b and c"; past `most`, "a, b and 5 more".
pub fn listed(items: &[impl AsRef<str>], most: usize) -> String {
    let items: Vec<_> = items.iter().map(AsRef::as_ref).collect();
    match items.as_slice() {
        [] | [_] => items.concat(),
        [first @ .., last] if first.len() <= most => format!("{} and {last}", first.join(", ")),
        all => format!("{} and {} more", all[..most].join(", "), count((all.len() - most) as u64)),
    }
}
