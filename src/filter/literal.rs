//! The values written in a filter, read by the type of the field beside them.

use std::cmp::Ordering;
use std::net::IpAddr;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::extract::Datum;
use super::field::Type;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Literal {
    Integer(i128),
    Float(f64),
    Bytes(Vec<u8>),
    /// An address, and how many of its last bits do not count.
    Network(IpAddr, u32),
}

impl Literal {
    pub fn read(kind: Type, bytes: &[u8], quoted: bool) -> Option<Literal> {
        if kind == Type::Text || (quoted && kind.is_string() && kind != Type::Address) {
            return Some(Literal::Bytes(bytes.into()));
        }
        let text = str::from_utf8(bytes).ok()?;
        match kind {
            Type::Integer | Type::Hex(_) => integer(text).map(Literal::Integer),
            Type::Flag => flag(text).map(|set| Literal::Integer(set.into())),
            Type::Float => text.parse().ok().map(Literal::Float),
            Type::Seconds | Type::Time => nanoseconds(text).map(Literal::Integer),
            Type::Date => date(text).map(Literal::Integer),
            Type::Ipv4 | Type::Ipv6 => network(text, Some(kind == Type::Ipv6)),
            Type::Address => network(text, None).or_else(|| hex(text)),
            _ => hex(text),
        }
    }

    /// How `value` compares with this; `None` if it is of another kind.
    pub fn place(&self, value: Datum<'_>) -> Option<Ordering> {
        match *self {
            Literal::Integer(number) => value.compare(Datum::Integer(number)),
            Literal::Float(number) => value.compare(Datum::Float(number)),
            Literal::Bytes(ref bytes) => value.compare(Datum::Bytes(bytes)),
            Literal::Network(network, ignored) => {
                let key = |address: IpAddr| {
                    let bits = match address {
                        IpAddr::V4(address) => address.to_bits().into(),
                        IpAddr::V6(address) => address.to_bits(),
                    };
                    (address.is_ipv6(), bits.unbounded_shr(ignored))
                };
                Some(key(value.ip()?).cmp(&key(network)))
            }
        }
    }
}

/// Decimal, or hex, binary or octal with C's prefixes.
pub(super) fn integer(text: &str) -> Option<i128> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let (radix, digits) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &text[2..]),
        [b'0', b'b' | b'B', ..] => (2, &text[2..]),
        [b'0', ..] => (8, text),
        _ => (10, text),
    };
    u64::from_str_radix(digits, radix).ok().map(|number| sign * i128::from(number))
}

fn flag(text: &str) -> Option<bool> {
    match &*text.to_ascii_lowercase() {
        "true" | "set" => Some(true),
        "false" | "not set" => Some(false),
        number => integer(number).map(|number| number != 0),
    }
}

/// Exact, where a float would lose the nanoseconds of a time since 1970.
fn nanoseconds(text: &str) -> Option<i128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let plain =
        text.bytes().any(|c| c.is_ascii_digit()) && fraction.bytes().all(|c| c.is_ascii_digit());
    format!("{whole}{fraction:0<9.9}").parse().ok().filter(|_| plain)
}

/// ISO 8601 or Wireshark's own form; in UTC, unless it gives an offset.
fn date(text: &str) -> Option<i128> {
    let text = text.trim_end_matches("UTC").trim();
    let instant = text.parse::<jiff::Timestamp>().or_else(|_| {
        let civil = text.parse().or_else(|_| DateTime::strptime("%b %d, %Y %H:%M:%S%.f", text))?;
        TimeZone::UTC.to_timestamp(civil)
    });
    instant.ok().map(|instant| instant.as_nanosecond())
}

fn network(text: &str, v6: Option<bool>) -> Option<Literal> {
    let (address, prefix) = text.split_once('/').map_or((text, None), |(a, b)| (a, Some(b)));
    let address: IpAddr = address.parse().ok()?;
    let bits: u32 = if address.is_ipv6() { 128 } else { 32 };
    let ignored = bits.checked_sub(prefix.map_or(Ok(bits), str::parse).ok()?)?;
    v6.is_none_or(|v6| v6 == address.is_ipv6()).then_some(Literal::Network(address, ignored))
}

/// `00:f1:10`, with any of Wireshark's separators or with none.
fn hex(text: &str) -> Option<Literal> {
    let text = text.strip_prefix("0x").or(text.strip_prefix(':')).unwrap_or(text);
    let mut bytes = Vec::new();
    for group in text.split([':', '.', '-']) {
        if group.is_empty() || (group.len() > 1 && group.len() % 2 == 1) {
            return None;
        }
        for pair in group.as_bytes().chunks(2) {
            bytes.push(u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok()?);
        }
    }
    Some(Literal::Bytes(bytes))
}
