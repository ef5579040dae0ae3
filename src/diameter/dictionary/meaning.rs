//! Spells out what a value stands for.

use std::net::Ipv6Addr;

use super::{DataType, Definition, Hex, Labels, Value};

impl Definition {
    /// The name of an enumerated value, the bits that are set, or the reading of an octet string.
    pub fn meaning(&self, data: &[u8]) -> Option<String> {
        match (self.kind, self.kind.read(data)?) {
            (DataType::Bits32 | DataType::Bits64, Value::Integer(bits)) => {
                set_bits(bits, &self.labels)
            }
            (_, Value::Integer(number)) => {
                self.labels.name(number.try_into().ok()?).map(Into::into)
            }
            (DataType::Bytes, _) => printable(data),
            (DataType::Address, Value::Bytes([0, 8, digits @ ..])) => printable(digits),
            (DataType::Prefix, _) => prefix(data),
            (DataType::Plmn, _) => plmn(data),
            (DataType::Area, _) => area(data),
            (DataType::Tbcd, _) => tbcd(data),
            (DataType::Location, _) => location(data),
            (DataType::TimeZone, _) => time_zone(data),
            _ => None,
        }
    }
}

fn set_bits(bits: i128, labels: &Labels) -> Option<String> {
    let name = |bit| labels.name(bit).map_or_else(|| format!("bit {bit}"), String::from);
    let names: Vec<_> = (0..64).filter(|bit| bits >> bit & 1 != 0).map(name).collect();
    (!names.is_empty()).then(|| names.join(", "))
}

/// Rule names, identifiers and XML documents all travel as octet strings.
fn printable(data: &[u8]) -> Option<String> {
    let text = str::from_utf8(data).ok()?;
    let readable = text.chars().all(|c| !c.is_control() || c.is_ascii_whitespace());
    (readable && !text.trim().is_empty()).then(|| text.into())
}

fn prefix(data: &[u8]) -> Option<String> {
    let [_, length @ ..=128, bytes @ ..] = data else { return None };
    let mut address = [0; 16];
    address.get_mut(..bytes.len())?.copy_from_slice(bytes);
    Some(format!("{}/{length}", Ipv6Addr::from(address)))
}

fn halves(data: &[u8]) -> impl Iterator<Item = u8> {
    data.iter().flat_map(|byte| [byte & 0xf, byte >> 4])
}

/// Decimal digits, then any filler.
fn digits(halves: impl IntoIterator<Item = u8>) -> Option<String> {
    let all: String =
        halves.into_iter().filter_map(|half| char::from_digit(half.into(), 16)).collect();
    let digits = all.trim_end_matches('f');
    (!digits.is_empty() && digits.bytes().all(|c| c.is_ascii_digit())).then(|| digits.into())
}

/// The digits of a telephone number, or `None` if these bytes are not one.
pub fn tbcd(data: &[u8]) -> Option<String> {
    digits(halves(data))
}

/// TS 24.008 §10.5.1.3: the MNC's third digit, or filler, comes before its first two.
fn plmn(data: &[u8]) -> Option<String> {
    let [a, b, c, third, first, second] = halves(data).collect::<Vec<_>>()[..] else { return None };
    Some(format!("MCC {}, MNC {}", digits([a, b, c])?, digits([first, second, third])?))
}

fn area(data: &[u8]) -> Option<String> {
    let (network, rest) = data.split_at_checked(3)?;
    Some(format!("{}, 0x{}", plmn(network)?, Hex(rest)))
}

fn location(data: &[u8]) -> Option<String> {
    let (kind, mut rest) = data.split_first()?;
    let parts: &[(&str, usize)] = match kind {
        0 => &[("CGI", 7)],
        1 => &[("SAI", 7)],
        2 => &[("RAI", 7)],
        128 => &[("TAI", 5)],
        129 => &[("ECGI", 7)],
        130 => &[("TAI", 5), ("ECGI", 7)],
        135 => &[("NCGI", 8)],
        136 => &[("TAI", 6)],
        137 => &[("TAI", 6), ("NCGI", 8)],
        _ => return None,
    };
    let mut spelled = Vec::new();
    for &(name, length) in parts {
        spelled.push(format!("{name} {}", area(rest.split_off(..length)?)?));
    }
    Some(spelled.join("; "))
}

/// TS 24.008 §10.5.3.8: quarters of an hour as two swapped digits, with a sign bit.
fn time_zone(data: &[u8]) -> Option<String> {
    let &[zone, daylight] = data else { return None };
    let quarters = (zone & 0x7) * 10 + (zone >> 4);
    let sign = if zone & 0x8 == 0 { '+' } else { '-' };
    let summer = if daylight & 0x3 == 0 { "" } else { ", daylight saving" };
    Some(format!("UTC{sign}{:02}:{:02}{summer}", quarters / 4, quarters % 4 * 15))
}

#[cfg(test)]
mod tests {
    use crate::diameter::dictionary::Dictionary;

    #[test]
    fn spells_out_values() {
        let location = [130, 0, 0xf1, 0x10, 0, 1, 0, 0xf1, 0x10, 0, 0, 1, 2];
        let cases: [(&str, &[u8], Option<&str>); 16] = [
            ("CC-Request-Type", &[0, 0, 0, 2], Some("UPDATE_REQUEST")),
            ("CC-Request-Type", &[0, 0, 0, 99], None),
            ("Result-Code", &[0, 0, 0xb, 0xbc], Some("TOO_BUSY")),
            ("Auth-Application-Id", &[1, 0, 0, 0x16], Some("Gx")),
            ("OC-Feature-Vector", &[0, 0, 0, 0, 0, 0, 1, 0x11], Some("loss, peer-reports, bit 8")),
            ("Visited-PLMN-Id", &[0, 0xf1, 0x10], Some("MCC 001, MNC 01")),
            ("Visited-PLMN-Id", &[0x13, 0, 0x14], Some("MCC 310, MNC 410")),
            ("Visited-PLMN-Id", &[0, 0xf1], None),
            ("MSISDN", &[0x51, 0x55, 0x10, 0xf2], Some("1555012")),
            ("MSISDN", &[0xab], None),
            ("Charging-Rule-Name", b"gold", Some("gold")),
            ("Charging-Rule-Name", b"\x1b[2J", None),
            ("Framed-IPv6-Prefix", &[0, 32, 0x20, 1, 0xd, 0xb8], Some("2001:db8::/32")),
            ("3GPP-MS-TimeZone", &[0x0a, 1], Some("UTC-05:00, daylight saving")),
            ("SMSC-Address", b"\0\x081555", Some("1555")),
            (
                "3GPP-User-Location-Info",
                &location,
                Some("TAI MCC 001, MNC 01, 0x0001; ECGI MCC 001, MNC 01, 0x00000102"),
            ),
        ];
        let dictionary = Dictionary::builtin();
        for (name, data, expected) in cases {
            let definition = dictionary.definitions().find(|avp| avp.name == name).unwrap();
            assert_eq!(definition.meaning(data).as_deref(), expected, "{name}");
        }
    }
}
