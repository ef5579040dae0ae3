//! A message's overload and load AVPs in words, and what differs between two copies of it.

use crate::diameter::overload::{Dialect, Features, Field, Load, Overload, Report, feature};
use crate::diameter::{Identities, Identity, Message};

/// One of a message's features, reports, loads or priority.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    /// "host report".
    pub title: String,
    /// What matters most: "40% for 30 s seq 3".
    pub summary: String,
    fields: Vec<(Field, Option<String>)>,
}

#[derive(Clone, Debug, Default)]
pub struct ItemReader {
    dialect: Dialect,
    names: Identities,
}

impl ItemReader {
    pub fn new(dialect: Dialect) -> ItemReader {
        ItemReader { dialect, names: Identities::default() }
    }

    /// Reports come first, being what a reader looks for.
    pub fn items(&mut self, message: &Message<'_>) -> Vec<Item> {
        let overload = Overload::decode(message.avps().flatten(), &self.dialect, &mut self.names);
        let reports = overload.reports.iter().map(|report| self.report(report));
        let loads = overload.loads.iter().map(|load| self.load(load));
        let features = overload.features.iter().map(|features| self.features(features));
        reports.chain(loads).chain(features).chain(self.priority(message)).collect()
    }

    fn source(&self, name: Option<Identity>) -> (Field, Option<String>) {
        (Field::SourceId, name.map(|name| self.names.text(name).into()))
    }

    fn report(&self, report: &Report) -> Item {
        let terms = if report.is_end() {
            vec![Some("validity 0".into())]
        } else {
            vec![
                report.reduction.map(|percent| format!("{percent}%")),
                report.max_rate.map(|rate| format!("{rate} req/s")),
                report.specific.then(|| "with specific reductions".into()),
                report.validity.map(|seconds| format!("for {seconds} s")),
            ]
        };
        let words =
            terms.into_iter().chain([report.sequence.map(|number| format!("seq {number}"))]);
        Item {
            title: format!("{} report", report.kind.map_or("untyped", |kind| kind.name())),
            summary: words.flatten().collect::<Vec<_>>().join(" "),
            fields: vec![
                field(Field::ReportType, report.kind.map(|kind| kind.0)),
                self.source(report.source),
                field(Field::SequenceNumber, report.sequence),
                field(Field::Reduction, report.reduction),
                field(Field::MaximumRate, report.max_rate),
                field(Field::Validity, report.validity),
            ],
        }
    }

    fn load(&self, load: &Load) -> Item {
        Item {
            title: format!("{} load", load.kind.map_or("untyped", |kind| kind.name())),
            summary: load.value.map(|value| value.to_string()).unwrap_or_default(),
            fields: vec![self.source(load.source), field(Field::LoadValue, load.value)],
        }
    }

    fn features(&self, features: &Features) -> Item {
        Item {
            title: "DOIC features".into(),
            summary: bit_names(features.bits()),
            fields: vec![
                (Field::FeatureVector, features.vector.map(|bits| format!("{bits:#x}"))),
                self.source(features.source),
                (Field::PeerAlgo, features.peer_algo.map(bit_names)),
            ],
        }
    }

    fn priority(&self, message: &Message<'_>) -> Option<Item> {
        let priority = message.find(self.dialect.code(Field::Priority)?)?.unsigned()?;
        let fields = vec![field(Field::Priority, Some(priority))];
        Some(Item { title: "priority".into(), summary: priority.to_string(), fields })
    }
}

fn field(field: Field, value: Option<impl ToString>) -> (Field, Option<String>) {
    (field, value.map(|value| value.to_string()))
}

fn bit_names(bits: u64) -> String {
    let known = [
        (feature::LOSS, "loss algorithm"),
        (feature::RATE, "rate algorithm"),
        (feature::PEER_REPORTS, "peer reports"),
    ];
    let others = known.iter().fold(bits, |rest, (bit, _)| rest & !bit);
    let set = known.iter().filter(|(bit, _)| bits & bit != 0).map(|(_, name)| name.to_string());
    set.chain((others != 0 || bits == 0).then(|| format!("{others:#x}")))
        .collect::<Vec<_>>()
        .join(", ")
}

impl Item {
    /// "host report 40% for 30 s seq 3".
    pub fn brief(&self) -> String {
        let title = if self.has(Field::FeatureVector) { "DOIC:" } else { &self.title };
        format!("{title} {}", self.summary).trim_end().into()
    }

    pub fn is_report(&self) -> bool {
        self.has(Field::SequenceNumber)
    }

    fn has(&self, wanted: Field) -> bool {
        self.fields.iter().any(|field| field.0 == wanted)
    }

    fn source(&self) -> Option<&str> {
        self.fields.iter().find(|field| field.0 == Field::SourceId)?.1.as_deref()
    }

    fn with_source(&self) -> String {
        self.source()
            .map_or_else(|| self.brief(), |source| format!("{} from {source}", self.brief()))
    }

    /// Features have one place in a message; a report or a load from another source is another.
    fn is_version_of(&self, other: &Item) -> bool {
        let other_source = self.source().zip(other.source()).is_some_and(|(a, b)| a != b);
        self.title == other.title && (self.has(Field::FeatureVector) || !other_source)
    }

    fn differences(&self, new: &Item) -> String {
        let shown = |value: &Option<String>| value.clone().unwrap_or_else(|| "none".into());
        let changed = self.fields.iter().zip(&new.fields).filter(|(old, new)| old != new);
        let words = changed
            .map(|(old, new)| format!("{} {} → {}", old.0.name(), shown(&old.1), shown(&new.1)));
        words.collect::<Vec<_>>().join(", ")
    }
}

/// What an agent did to a message: "stripped …", "changed …" and "added …".
pub fn changes(received: &[Item], sent: &[Item]) -> Vec<String> {
    let mut new: Vec<_> = sent.iter().collect();
    let mut take = |matches: &dyn Fn(&Item) -> bool| {
        new.iter().position(|item| matches(item)).map(|place| new.remove(place))
    };
    let gone: Vec<_> = received
        .iter()
        .filter(|old| take(&|item| item.fields == old.fields && item.title == old.title).is_none())
        .collect();
    let mut changes: Vec<_> = gone
        .into_iter()
        .map(|old| match take(&|item| item.is_version_of(old)) {
            Some(version) => format!("changed {}: {}", old.title, old.differences(version)),
            None => format!("stripped {}", old.with_source()),
        })
        .collect();
    changes.extend(new.iter().map(|item| format!("added {}", item.with_source())));
    changes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::message::{self, Avp, group, text, uint32, uint64};

    fn items(avps: impl IntoIterator<Item = Avp>) -> Vec<Item> {
        let bytes = message::Message::request(272, 4, 1, "a.b").with_all(avps).encode();
        ItemReader::default().items(&Message::parse(&bytes).unwrap())
    }

    fn report(percent: u32, validity: u32) -> Avp {
        group(623, [uint64(624, 3), uint32(626, 0), uint32(627, percent), uint32(625, validity)])
    }

    fn peer_load(source: &str) -> Avp {
        group(650, [uint32(651, 1), uint64(652, 900), text(649, source)])
    }

    #[test]
    fn each_item_has_a_brief() {
        let rate = group(623, [uint32(626, 2), uint32(670, 50)]);
        let avps = [
            uint32(301, 2),
            group(621, [uint64(622, 0x111)]),
            peer_load("a"),
            report(40, 30),
            report(40, 0),
            rate,
        ];
        let briefs: Vec<_> = items(avps).iter().map(Item::brief).collect();
        let expected = [
            "host report 40% for 30 s seq 3",
            "host report validity 0 seq 3",
            "peer report 50 req/s",
            "peer load 900",
            "DOIC: loss algorithm, peer reports, 0x100",
            "priority 2",
        ];
        assert_eq!(briefs, expected);
    }

    #[test]
    fn tells_what_was_stripped_changed_and_added() {
        let received = items([report(40, 30), peer_load("hss"), group(621, [text(649, "hss")])]);
        let sent = items([group(621, [text(649, "dra")]), peer_load("dra"), report(60, 30)]);
        let expected = [
            "changed host report: OC-Reduction-Percentage 40 → 60",
            "stripped peer load 900 from hss",
            "changed DOIC features: SourceID hss → dra",
            "added peer load 900 from dra",
        ];
        assert_eq!(changes(&received, &sent), expected);
        assert!(changes(&received, &received).is_empty());
    }
}
