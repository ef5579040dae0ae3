//! Words for what failed requests say and share.

use std::sync::LazyLock;

use super::count::{Facet, Measure, Span};
use super::incident::Symptom;
use super::survey::Survey;
use crate::diameter::dictionary::{self, Dictionary};
use crate::diameter::{ErrorDetail, FailedAvp, Identity, RequestClass, ResultCode};
use crate::topology::NodeId;
use crate::words::{application, count, result_name};

/// What this share of the failed requests have is common to them.
const NEARLY_ALL: f64 = 0.9;
/// That says nothing if this share of all requests have it too.
const MOST: f64 = 0.7;

/// The failures of some kinds at one node in one span.
pub struct Failed<'a> {
    survey: &'a Survey<'a>,
    node: NodeId,
    span: Span,
    /// Largest first.
    pub facets: Vec<(Facet, f64)>,
}

impl<'a> Failed<'a> {
    pub fn new(
        survey: &'a Survey<'a>,
        node: NodeId,
        symptoms: &[Symptom],
        span: Span,
    ) -> Failed<'a> {
        let measures: Vec<_> = symptoms.iter().map(|&symptom| Measure::Failures(symptom)).collect();
        Failed { survey, node, span, facets: survey.facets(node, &measures, span) }
    }

    /// Commonest first.
    pub fn results(&self) -> Vec<(ResultCode, f64)> {
        let mut results: Vec<(ResultCode, f64)> = Vec::new();
        for &(facet, count) in &self.facets {
            let Facet::Result(result, _) = facet else { continue };
            match results.iter_mut().find(|known| known.0 == result) {
                Some(known) => known.1 += count,
                None => results.push((result, count)),
            }
        }
        results.sort_by(|a, b| b.1.total_cmp(&a.1));
        results
    }

    /// "3004 TOO_BUSY", or with several, "57 × 3004 TOO_BUSY, 9 × 5012 UNABLE_TO_COMPLY".
    pub fn results_text(&self) -> String {
        match self.results().as_slice() {
            [] => "an error".into(),
            [(only, _)] => result_name(*only),
            all => {
                let each = all
                    .iter()
                    .take(3)
                    .map(|&(result, times)| format!("{} × {}", whole(times), result_name(result)));
                each.chain((all.len() > 3).then(|| "others".into())).collect::<Vec<_>>().join(", ")
            }
        }
    }

    /// The Error-Message and Failed-AVP of the commonest result.
    pub fn detail(&self) -> Option<String> {
        let (commonest, _) = *self.results().first()?;
        self.facets.iter().find_map(|&(facet, _)| match facet {
            Facet::Result(result, index) if result == commonest => {
                detail_text(self.survey.meter.facets.detail(self.node, result, index)?)
            }
            _ => None,
        })
    }

    /// The Destination-Host and Destination-Realm of most.
    pub fn destination(&self) -> [Option<Identity>; 2] {
        let destination = |&(facet, _): &(Facet, f64)| match facet {
            Facet::Destination(host, realm) => Some([host, realm]),
            _ => None,
        };
        self.facets.iter().find_map(destination).unwrap_or_default()
    }

    /// The peer that sent most; known only of routing errors.
    pub fn peer(&self) -> Option<NodeId> {
        self.facets
            .iter()
            .find_map(|&(facet, _)| if let Facet::Peer(peer) = facet { Some(peer) } else { None })
    }

    /// "host a.example.net and realm example.org".
    pub fn destinations_text(&self) -> Option<String> {
        let text = |name| self.survey.network.identities.text(name);
        let names = self.facets.iter().filter_map(|&(facet, _)| match facet {
            Facet::Destination(Some(host), _) => Some(format!("host {}", text(host))),
            Facet::Destination(None, Some(realm)) => Some(format!("realm {}", text(realm))),
            _ => None,
        });
        let names: Vec<_> = names.collect();
        (!names.is_empty()).then(|| crate::words::listed(&names, 3))
    }

    /// What nearly all of them have, and the node's other requests do not.
    pub fn in_common(&self) -> Option<String> {
        let (survey, node, span) = (self.survey, self.node, self.span);
        let failed = |is_meant: &dyn Fn(Facet) -> bool| -> f64 {
            self.facets.iter().filter(|facet| is_meant(facet.0)).map(|facet| facet.1).sum()
        };
        let total = failed(&|facet| matches!(facet, Facet::Command(..)));
        let requests = survey.sum(node, span, |tally| tally.requests);
        let sets_apart =
            |failed: f64, all: f64| failed >= NEARLY_ALL * total && all <= MOST * requests;
        let command = self.facets.iter().find_map(|&(facet, _)| {
            let Facet::Command(application, command, class) = facet else { return None };
            [None, Some(class)].into_iter().find_map(|class| {
                let is_meant = |other: (u32, u32), its: RequestClass| {
                    other == (application, command) && class.is_none_or(|class| class == its)
                };
                let services = survey.received(node).services.iter();
                let alike =
                    services.filter(|(it, _)| is_meant((it.application, it.command), it.class));
                let all = alike
                    .map(|(_, history)| history.sum(span, |tally| tally.requests.into()))
                    .sum();
                let failed = failed(
                    &|facet| matches!(facet, Facet::Command(a, c, its) if is_meant((a, c), its)),
                );
                sets_apart(failed, all).then(|| requests_text(application, command, class))
            })
        });
        let demand = survey.facets(node, &[Measure::Demand], span);
        let origin = self.facets.iter().find_map(|&(facet, failed)| {
            let Facet::Origin(host) = facet else { return None };
            let all = demand.iter().find(|demand| demand.0 == facet)?.1;
            let others: f64 = demand.iter().map(|demand| demand.1).sum();
            sets_apart(failed, all / others * requests)
                .then(|| format!("from {}", survey.network.identities.text(host)))
        });
        let shared: Vec<_> = command.into_iter().chain(origin).collect();
        (!shared.is_empty()).then(|| format!("They are {}.", shared.join(" ")))
    }
}

/// "session-initiating Credit-Control requests (Gx)".
pub fn requests_text(id: u32, command: u32, class: Option<RequestClass>) -> String {
    let class = class.filter(|&class| class != RequestClass::Independent);
    let class = class.map(|class| format!("{} ", class.name())).unwrap_or_default();
    let name =
        dictionary::command_name(command).map_or_else(|| format!("command {command}"), Into::into);
    format!("{class}{name} requests ({})", application(Some(id)))
}

/// A sentence or two.
pub fn detail_text(detail: &ErrorDetail) -> Option<String> {
    let message = detail.message.iter().map(|message| format!("Error-Message: \"{message}\"."));
    let avp = detail.failed_avp.iter().map(|avp| format!("Failed-AVP: {}.", failed_avp_text(avp)));
    let sentences: Vec<_> = message.chain(avp).collect();
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

/// Its name or code, and its value where that is a node's or a realm's name.
pub fn failed_avp_text(&FailedAvp { vendor, code, ref value }: &FailedAvp) -> String {
    static DICTIONARY: LazyLock<Dictionary> = LazyLock::new(Dictionary::builtin);
    let name = match (DICTIONARY.get(vendor, code), vendor) {
        (Some(definition), _) => definition.name.to_string(),
        (None, 0) => format!("AVP {code}"),
        (None, _) => format!("AVP {code} of vendor {vendor}"),
    };
    value.as_ref().map_or_else(|| name.clone(), |value| format!("{name} {value}"))
}

/// A count that may have been summed over parts of stretches.
pub fn whole(number: f64) -> String {
    count(number.round() as u64)
}

pub fn counted(number: f64, noun: &str) -> String {
    crate::words::counted(number.round() as u64, noun)
}

pub fn rate(per_second: f64) -> String {
    if per_second < 9.95 {
        format!("{per_second:.1} req/s")
    } else {
        format!("{} req/s", whole(per_second))
    }
}
