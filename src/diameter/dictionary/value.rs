//! An AVP's data, read by its type.

use std::fmt;
use std::net::IpAddr;

use super::DataType;
use crate::diameter::codes::UNIX_EPOCH;
use crate::time::{Time, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value<'a> {
    /// Wide enough for both signed and unsigned types.
    Integer(i128),
    Float(f64),
    Text(&'a str),
    Time(Timestamp),
    Address(IpAddr),
    /// Octet strings, groups, and addresses that are not IP.
    Bytes(&'a [u8]),
}

impl DataType {
    /// `None` where the data has the wrong shape.
    #[inline]
    pub fn read(self, data: &[u8]) -> Option<Value<'_>> {
        let word = || data.try_into().ok().map(u32::from_be_bytes);
        let long = || data.try_into().ok().map(u64::from_be_bytes);
        Some(match self {
            DataType::Text => Value::Text(str::from_utf8(data).ok()?),
            DataType::Unsigned32 | DataType::Bits32 => Value::Integer(word()?.into()),
            DataType::Unsigned64 | DataType::Bits64 => Value::Integer(long()?.into()),
            DataType::Integer32 => Value::Integer(word()?.cast_signed().into()),
            DataType::Integer64 => Value::Integer(long()?.cast_signed().into()),
            DataType::Float32 => Value::Float(f32::from_bits(word()?).into()),
            DataType::Float64 => Value::Float(f64::from_bits(long()?)),
            DataType::Time => Value::Time(time(word()?)),
            DataType::Address => address(data)?,
            _ => Value::Bytes(data),
        })
    }
}

/// Seconds since 1900 that start again in 2036 (RFC 6733 §4.3.1).
fn time(seconds: u32) -> Timestamp {
    let era = if seconds >> 31 == 0 { 1 << 32 } else { 0 };
    Timestamp(0) + Time::seconds(era + i64::from(seconds) - UNIX_EPOCH)
}

fn address(data: &[u8]) -> Option<Value<'_>> {
    let ip = |bytes: &[u8]| {
        let v4 = <[u8; 4]>::try_from(bytes).map(IpAddr::from);
        v4.or_else(|_| <[u8; 16]>::try_from(bytes).map(IpAddr::from)).ok().map(Value::Address)
    };
    match (data, data.len()) {
        ([0, 1, rest @ ..], 6) | ([0, 2, rest @ ..], 18) => ip(rest),
        (_, 4 | 16) if !data.starts_with(&[0, 8]) => ip(data),
        ([0, 3..=255, _, ..], _) => Some(Value::Bytes(data)),
        _ => None,
    }
}

/// Text is as it was on the wire, control characters included.
impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Value::Integer(number) => number.fmt(f),
            Value::Float(number) => number.fmt(f),
            Value::Text(text) => text.fmt(f),
            Value::Time(time) => {
                jiff::Timestamp::from_nanosecond(time.0.into()).unwrap_or_default().fmt(f)
            }
            Value::Address(address) => address.fmt(f),
            Value::Bytes(bytes) => Hex(bytes).fmt(f),
        }
    }
}

/// Shows bytes as lower-case hex digits with nothing between them.
pub struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(kind: DataType, data: &[u8]) -> Option<String> {
        kind.read(data).map(|value| value.to_string())
    }

    #[test]
    fn reads_each_format() {
        let v6 = [&[0, 2, 0x20, 1, 0xd, 0xb8][..], &[0; 11], &[1]].concat();
        let cases: [(DataType, &[u8], &str); 11] = [
            (DataType::Unsigned32, &[0xff; 4], "4294967295"),
            (DataType::Integer32, &[0xff; 4], "-1"),
            (DataType::Unsigned64, &[0xff; 8], "18446744073709551615"),
            (DataType::Integer64, &[0xff; 8], "-1"),
            (DataType::Float32, &[0x3f, 0xc0, 0, 0], "1.5"),
            (DataType::Time, &[0xce, 0xf6, 0x99, 0x9e], "2010-01-12T06:47:58Z"),
            (DataType::Time, &[0; 4], "2036-02-07T06:28:16Z"),
            (DataType::Address, &[0, 1, 192, 0, 2, 1], "192.0.2.1"),
            (DataType::Address, &[192, 0, 2, 1], "192.0.2.1"),
            (DataType::Address, &v6, "2001:db8::1"),
            (DataType::Bytes, &[0, 0xab], "00ab"),
        ];
        for (kind, data, expected) in cases {
            assert_eq!(shown(kind, data).as_deref(), Some(expected), "{kind:?}");
        }
    }

    #[test]
    fn data_of_the_wrong_shape_has_no_value() {
        assert_eq!(shown(DataType::Unsigned32, &[0; 8]), None);
        assert_eq!(shown(DataType::Unsigned64, &[0; 4]), None);
        assert_eq!(shown(DataType::Text, &[0xff]), None);
        assert_eq!(shown(DataType::Address, &[0, 1, 192, 0, 2]), None);
    }
}
