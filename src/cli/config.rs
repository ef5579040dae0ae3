//! The optional configuration file.

use super::failure::Failure;
use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::ops::{Range, RangeInclusive};
use std::path::Path;

use serde::Deserialize;
use toml::Spanned;

use crate::diameter::overload::{Dialect, DialectError};
use crate::findings::{Policy, Thresholds, Trust};
use crate::time::Time;
use crate::topology::GivenName;
use crate::track::Settings;
use crate::{limits, rules};

#[derive(Clone, Default)]
pub struct Config {
    pub settings: Settings,
    pub policy: Policy,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    answer_timeout: Option<Spanned<f64>>,
    nodes: BTreeMap<Spanned<String>, String>,
    trust: TrustPart,
    rules: RulesPart,
    incidents: IncidentsPart,
    dialect: Option<DialectPart>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct TrustPart {
    may_not_send: Vec<String>,
    may_not_receive: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RulesPart {
    /// The same as at the top level.
    answer_timeout: Option<Spanned<f64>>,
    ignore: Vec<Spanned<String>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct IncidentsPart {
    latency: Option<Spanned<f64>>,
    unanswered: Option<Spanned<f64>>,
    rejected: Option<Spanned<f64>>,
    slowdown: Option<Spanned<f64>>,
    latency_floor: Option<Spanned<f64>>,
    least_requests: Option<Spanned<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DialectPart {
    name: Option<Spanned<String>>,
    #[serde(default)]
    codes: BTreeMap<Spanned<String>, u32>,
}

/// What is wrong, and at which bytes of the text.
type ConfigError = (Range<usize>, String);

impl Config {
    pub fn load(path: &Path) -> Result<Config, Failure> {
        let name = path.display();
        let bytes = std::fs::read(path).map_err(|error| {
            Failure::new(format!("{name}: the configuration cannot be read: {error}"))
        })?;
        let text = decode(&bytes).map_err(|line| {
            Failure::new(format!("{name}, line {line}: not UTF-8 or UTF-16 text; save it as UTF-8"))
        })?;
        Config::parse(&text).map_err(|(span, message)| {
            Failure::new(format!(
                "{name}, line {}: {message}",
                line_at(text.as_bytes(), span.start)
            ))
        })
    }

    fn parse(text: &str) -> Result<Config, ConfigError> {
        let file: File = toml::from_str(text).map_err(|error| {
            (error.span().unwrap_or_default(), error.message().replace('\n', "; "))
        })?;
        let names = file.nodes.iter().map(|(place, name)| {
            given_name(place.get_ref(), name).map_err(|message| (place.span(), message))
        });
        let ignored = file
            .rules
            .ignore
            .iter()
            .map(|id| rules::find(id.get_ref()).map_err(|message| (id.span(), message)));
        let [senders, receivers] = [&file.trust.may_not_send, &file.trust.may_not_receive]
            .map(|list| list.iter().map(|pattern| pattern.trim()).collect::<Vec<_>>());
        let dialect = file.dialect.as_ref().map(dialect).transpose()?.unwrap_or_default();
        let answer_timeout = file
            .answer_timeout
            .as_ref()
            .or(file.rules.answer_timeout.as_ref())
            .map(timeout)
            .transpose()?;
        Ok(Config {
            settings: Settings {
                dialect,
                names: names.collect::<Result<_, _>>()?,
                answer_timeout,
                ..Settings::default()
            },
            policy: Policy {
                thresholds: thresholds(&file.incidents)?,
                trust: Trust::new(&senders, &receivers),
                ignored: ignored.collect::<Result<_, _>>()?,
                ..Policy::default()
            },
        })
    }
}

fn timeout(seconds: &Spanned<f64>) -> Result<Time, ConfigError> {
    match *seconds.get_ref() {
        given if given > 0.0 && given.is_finite() => Ok(Time::from_seconds_f64(given)),
        _ => Err((seconds.span(), "answer_timeout is in seconds, and must be above 0".into())),
    }
}

fn thresholds(part: &IncidentsPart) -> Result<Thresholds, ConfigError> {
    let read = |name: &str,
                given: &Option<Spanned<f64>>,
                range: RangeInclusive<f64>,
                unit: &str| match given {
        Some(given) if !range.contains(given.get_ref()) => Err((
            given.span(),
            format!("{name} is {unit}, from {} to {}", range.start(), range.end()),
        )),
        given => Ok(given.as_ref().map(|given| *given.get_ref())),
    };
    let seconds = |name, given| {
        Ok(read(name, given, 0.001..=600.0, "in seconds")?.map(Time::from_seconds_f64))
    };
    let share = |name, given| read(name, given, 0.001..=1.0, "a share");
    let usual = Thresholds::default();
    let latency: Time = seconds("latency", &part.latency)?.unwrap_or(usual.latency);
    let least_requests = read("least_requests", &part.least_requests, 1.0..=1e9, "a count")?;
    Ok(Thresholds {
        latency,
        unanswered: share("unanswered", &part.unanswered)?.unwrap_or(usual.unanswered),
        rejected: share("rejected", &part.rejected)?.unwrap_or(usual.rejected),
        slowdown: read("slowdown", &part.slowdown, 2.0..=1e3, "a factor")?
            .unwrap_or(usual.slowdown),
        latency_floor: seconds("latency_floor", &part.latency_floor)?
            .unwrap_or(usual.latency_floor)
            .min(latency),
        least_requests: least_requests.map_or(usual.least_requests, |count| count.ceil() as u32),
    })
}

fn given_name(place: &str, name: &str) -> Result<GivenName, String> {
    let (place, name) = (place.trim(), name.trim());
    let (address, port) = match (
        place.parse::<SocketAddr>(),
        place.trim_matches(['[', ']']).parse::<IpAddr>(),
    ) {
        (Ok(socket), _) => (socket.ip(), Some(socket.port())),
        (_, Ok(address)) => (address, None),
        _ => {
            return Err(format!(
                "{place:?} is not an address; write \"192.0.2.9\", \"192.0.2.9:3868\" or \"[2001:db8::9]:3868\""
            ));
        }
    };
    if name.is_empty() || name.len() > limits::IDENTITY_BYTES {
        return Err(format!(
            "the name for {place} must have 1 to {} characters",
            limits::IDENTITY_BYTES
        ));
    }
    Ok(GivenName { address, port, name: name.into() })
}

fn dialect(part: &DialectPart) -> Result<Dialect, ConfigError> {
    let codes: Vec<_> =
        part.codes.iter().map(|(name, &code)| (name.get_ref().as_str(), code)).collect();
    Dialect::new(part.name.as_ref().map_or("rfc", |name| name.get_ref()), &codes).map_err(|error| {
        let key = part.codes.iter().find(|&(key, given)| match &error {
            DialectError::UnknownAvp { name, .. } => key.get_ref() == name,
            DialectError::SharedCode { code, .. } => given == code,
            _ => false,
        });
        (
            key.map(|(key, _)| key).or(part.name.as_ref()).map(Spanned::span).unwrap_or_default(),
            error.to_string(),
        )
    })
}

fn line_at(text: &[u8], offset: usize) -> usize {
    1 + text.iter().take(offset).filter(|&&byte| byte == b'\n').count()
}

/// Reads UTF-8 or UTF-16, with or without a byte-order mark; else gives the line that is neither.
fn decode(bytes: &[u8]) -> Result<String, usize> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        let units: Vec<_> = pairs.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16(&units).ok().filter(|_| odd.is_empty()).ok_or(1usize)
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes)?,
        _ => str::from_utf8(bytes).map_err(|error| line_at(bytes, error.valid_up_to()))?.into(),
    };
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "[nodes]\n\"192.0.2.9:3868\" = \"dra1.example.net\"\n\n[rules]\nignore = [\"olr-timed-out\"]\n";

    #[test]
    fn a_file_saved_on_windows_reads_the_same() {
        let windows = format!("\u{feff}{}", TEXT.replace('\n', "\r\n"));
        let little: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [windows.as_bytes(), &little, &big, &little[2..]] {
            assert_eq!(decode(bytes).unwrap(), TEXT);
        }
        assert_eq!(decode(b"a\n# caf\xe9\n"), Err(2));
    }

    #[test]
    fn names_and_ignored_rules_are_read() {
        let config = Config::parse(TEXT).unwrap();
        assert_eq!(
            config.settings.names,
            [GivenName {
                address: [192, 0, 2, 9].into(),
                port: Some(3868),
                name: "dra1.example.net".into()
            }]
        );
        assert_eq!(config.policy.ignored[0].id, "olr-timed-out");
    }

    #[test]
    fn each_mistake_names_its_line() {
        for (text, line, words) in [
            ("\n[trust]\nmay_not_sned = []", 3, "unknown field `may_not_sned`"),
            ("[nodes]\n\n\"dra1\" = \"x\"", 3, "is not an address"),
            (
                "[rules]\nignore = [\n\"olr-timed-out\",\n\"olr-flaping\"]",
                4,
                "did you mean olr-flapping",
            ),
            ("[dialect]\nname = \"ovli\"", 2, "unknown dialect"),
            (
                "[dialect]\nname = \"ovli-2013\"\ncodes = { OC-OLR = 9 }",
                2,
                "needs `codes` for OC-Feature-Vector, TimeStamp",
            ),
            (
                "[dialect]\nname = \"agent-2016\"\ncodes = { Source = 9 }",
                3,
                "no AVP named `Source`",
            ),
            ("[dialect]\nname = \"agent-2016\"\n\ncodes = { SourceID = 623 }", 4, "given to both"),
            ("[nodes\n", 1, ""),
        ] {
            let (span, message) = Config::parse(text).err().unwrap();
            assert_eq!(line_at(text.as_bytes(), span.start), line, "{text}: {message}");
            assert!(message.contains(words), "{message}");
        }
    }
}
