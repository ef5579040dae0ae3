//! What the dictionary knows of one AVP.

use std::borrow::Cow;

use super::names::{APPLICATIONS, COMMANDS, EXPERIMENTAL_RESULTS, RESULTS, VENDORS};

#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub vendor: u32,
    pub code: u32,
    pub name: Cow<'static, str>,
    pub kind: DataType,
    /// A key, a password or part of an authentication vector.
    pub secret: bool,
    /// Of its values, or of its bits by number.
    pub labels: Labels,
}

impl Definition {
    pub fn new(vendor: u32, code: u32, name: impl Into<Cow<'static, str>>, kind: DataType) -> Self {
        Definition {
            vendor,
            code,
            name: name.into(),
            kind,
            secret: false,
            labels: Labels::default(),
        }
    }

    /// The labels that name whole values, which those of bits do not.
    pub fn value_labels(&self) -> &[(i64, Cow<'static, str>)] {
        if matches!(self.kind, DataType::Bits32 | DataType::Bits64) { &[] } else { &self.labels.0 }
    }
}

/// RFC 6733's data formats, and the layouts that 3GPP and RADIUS put inside an OctetString.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataType {
    Group,
    Bytes,
    /// UTF8String, DiameterIdentity, DiameterURI or a filter rule.
    Text,
    Unsigned32,
    Unsigned64,
    /// Enumerated too.
    Integer32,
    Integer64,
    Float32,
    Float64,
    Bits32,
    Bits64,
    Time,
    /// With its address family in front, or bare as in RADIUS.
    Address,
    /// An IPv6 prefix (RFC 3162 §2.3).
    Prefix,
    Plmn,
    /// A PLMN id followed by the number of an area or a cell.
    Area,
    /// Digits, two to a byte with the low half first.
    Tbcd,
    /// 3GPP-User-Location-Info (TS 29.061 §16.4.7.2).
    Location,
    /// 3GPP-MS-TimeZone.
    TimeZone,
}

impl DataType {
    /// The plain format that this one refines.
    pub fn base(self) -> DataType {
        use DataType::*;
        match self {
            Address | Prefix | Plmn | Area | Tbcd | Location | TimeZone => Bytes,
            Bits32 => Unsigned32,
            Bits64 => Unsigned64,
            plain => plain,
        }
    }
}

/// Names for numbers. The first name of a number is shown; filters accept them all.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels(pub Vec<(i64, Cow<'static, str>)>);

impl Labels {
    pub fn commands() -> Labels {
        Labels(COMMANDS.iter().map(|&(code, [name, ..])| (code.into(), name.into())).collect())
    }

    pub fn applications() -> Labels {
        const LONG_NAMES: &[(u32, &str)] = &[
            (0, "Diameter Common Messages"),
            (1, "NASREQ Application"),
            (4, "Diameter Credit Control Application"),
            (3, "Diameter Base Accounting"),
            (5, "EAP Application"),
            (3, "Rf"),
            (4, "Gy"),
            (4, "Ro"),
            (16777251, "S6a"),
            (16777251, "S6d"),
            (16777252, "S13/S13'"),
        ];
        Labels::of(APPLICATIONS.iter().chain(LONG_NAMES))
    }

    pub fn results(experimental: bool) -> Labels {
        Labels::of(if experimental { EXPERIMENTAL_RESULTS } else { RESULTS })
    }

    pub(super) fn vendors() -> Labels {
        Labels::of(VENDORS)
    }

    fn of(table: impl IntoIterator<Item = &'static (u32, &'static str)>) -> Labels {
        Labels(table.into_iter().map(|&(number, name)| (number.into(), name.into())).collect())
    }

    pub fn name(&self, number: i64) -> Option<&str> {
        self.0.iter().find(|label| label.0 == number).map(|label| &*label.1)
    }

    /// The numbers with this name. Specifications and tools differ in case, in punctuation and
    /// in a leading `DIAMETER_` or `3GPP-`, so these count only to settle a tie.
    pub fn numbers(&self, name: &str) -> Vec<i64> {
        let spelled = |spell: fn(&str) -> String| -> Vec<i64> {
            let wanted = spell(name);
            self.0.iter().filter(|label| spell(&label.1) == wanted).map(|label| label.0).collect()
        };
        Some(spelled(letters)).filter(|found| !found.is_empty()).unwrap_or_else(|| spelled(stem))
    }
}

fn letters(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_uppercase()).collect()
}

fn stem(name: &str) -> String {
    let letters = letters(name);
    letters.trim_start_matches("DIAMETER").trim_start_matches("3GPP").into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_match_however_they_are_punctuated_or_prefixed() {
        assert_eq!(Labels::results(false).numbers("DIAMETER_TOO_BUSY"), [3004]);
        assert_eq!(Labels::results(false).numbers("too-busy"), [3004]);
        assert_eq!(Labels::commands().numbers("3GPP-Update-Location"), [316]);
        assert_eq!(Labels::commands().numbers("Location-Info"), [285, 302]);
        assert_eq!(Labels::applications().numbers("3GPP S6a/S6d"), [16777251]);
        assert_eq!(Labels::commands().numbers("Update"), [0; 0]);
    }
}
