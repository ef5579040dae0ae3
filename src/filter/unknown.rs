//! What to tell a user who names a field that does not exist here.

use super::error::nearest;

/// Wireshark has fields under these that are about packets, and not about messages.
const TRANSPORT_TROUBLE: [&str; 9] = [
    "tcp.analysis",
    "tcp.flags",
    "tcp.window",
    "tcp.completeness",
    "sctp.retransmi",
    "sctp.chunk",
    "sctp.sack",
    "sctp.abort",
    "icmp",
];

/// `names` are those of all fields.
pub(super) fn explain(name: &str, names: &[String]) -> String {
    let (shown, lower) = (name.escape_debug(), name.to_lowercase());
    let protocol = lower.split('.').next().unwrap_or_default();
    // `sip.Method` is no slip for `diameter.SIP-Method`.
    let is_akin = |known: &&String| !lower.contains('.') || known.get(..2) == lower.get(..2);
    if let Some(meant) = nearest(name, names.iter().filter(is_akin)) {
        return format!("`{shown}` is not a field; did you mean `{meant}`?");
    }
    let under = |prefix: &str| {
        let found = names.iter().filter(|name| name.starts_with(prefix));
        found.map(String::as_str).collect::<Vec<_>>().join(", ")
    };
    let advice = match protocol {
        _ if TRANSPORT_TROUBLE.iter().any(|prefix| lower.starts_with(prefix)) => {
            "filters see Diameter messages, not segments or chunks. `diascope report` shows \
            retransmissions, zero windows, resets and failed connections, and \
            `diameter.flags.T == 1` selects retransmitted requests"
                .into()
        }
        "_ws" if lower.starts_with("_ws.expert") => {
            "use `finding`, `finding.severity` or `_ws.malformed`".into()
        }
        "diameter" if lower.starts_with("diameter.3gpp.") => {
            "the inside of an AVP's value has no fields. Use the AVP's own name, with a mask or a \
            slice if need be, as in `diameter.ULR-Flags & 0x20`"
                .into()
        }
        "diameter" => "no AVP has that name. --dictionary adds a vendor's AVPs, and \
            `diameter.avp.code == N` finds one by its code"
            .into(),
        "eth" | "sll" | "mpls" | "arp" => "below IP there are only `vlan.id` and `frame`; \
            choose a host with `ip.addr` or `node`"
            .into(),
        "tls" | "ssl" => "--keylog decrypts TLS, and filters then see the messages in it".into(),
        _ => match under(&format!("{protocol}.")) {
            known if !known.is_empty() => format!("of `{protocol}` there are {known}"),
            _ => "diascope reads only Diameter, so use tshark for another protocol. An AVP is \
                `diameter.<AVP-Name>`, and `diameter contains \"text\"` searches messages"
                .into(),
        },
    };
    format!("`{shown}` is not a field: {advice}")
}
