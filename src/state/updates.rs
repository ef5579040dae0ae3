//! Works out, once for each pattern, which entries its reports and loads go to.

use smallvec::SmallVec;

use super::event::Writer;
use super::report::ValidReport;
use super::{
    Attribution, Author, Hop, LoadKey, OcsKey, Provenance, Slot, SourceMatch, Table, Tables,
};
use crate::diameter::Identity;
use crate::diameter::overload::{Algorithm, LoadType, Report, ReportType};
use crate::net::EndpointId;
use crate::topology::NodeId;

#[derive(Clone, Default)]
pub struct TableUpdates {
    pub reports: Vec<Update>,
    /// The load table's slot, the load's place in its message, and its value in the pattern.
    pub loads: SmallVec<[(Slot, u8, u16); 2]>,
}

#[derive(Clone, Copy)]
pub struct Update {
    pub slot: Slot,
    /// The report's place in its message.
    pub index: u8,
    pub report: ValidReport,
    pub sender: EndpointId,
    /// Where the entry is a reporting one.
    pub author: Option<Author>,
    pub writer: Writer,
}

impl Tables {
    /// `realm` is the message's Origin-Realm, and `target` is whom its rate reports are aimed at.
    pub(super) fn updates(
        &mut self,
        hop: &Hop<'_>,
        realm: Option<Identity>,
        target: [Option<Identity>; 2],
    ) -> TableUpdates {
        let mut updates = TableUpdates::default();
        let request = hop.request();
        // Without its features, a damaged message does not say which algorithm it means.
        let readable = hop.overload.damage.is_none() || hop.overload.features.is_some();
        let welcome =
            request.is_some() || (hop.answer.is_none() && hop.network.dialect.reports_in_requests);
        for (index, (report, kept_sequence)) in
            hop.avps.reports().enumerate().filter(|_| welcome && readable)
        {
            let Some((key, valid)) = reacting_key(hop, report, realm).zip(ValidReport::of(
                report,
                hop.overload,
                hop.network.start,
            )) else {
                continue;
            };
            let writer = match hop.copy().map(|copy| copy.reports_of(key.kind).next()) {
                None => Writer::Host,
                Some(None) => Writer::Agent,
                Some(Some(_)) => Writer::RewritingAgent,
            };
            let is_misnamed = key.kind == ReportType::PEER
                && !report.source.is_some_and(|source| hop.is_full_name(source));
            let mut add = |key, author| {
                let update = |slot| Update {
                    slot,
                    index: index as u8,
                    report: ValidReport { is_misnamed, ..valid },
                    author,
                    sender: hop.sender,
                    writer,
                };
                updates.reports.reserve_exact(1);
                updates.reports.extend(self.ocs.slots.slot(key).map(update));
            };
            // A second one of a kind is a fault of its own, and must not look like a change.
            let is_first = !hop.overload.reports[..index]
                .iter()
                .any(|other| (other.kind, other.source) == (report.kind, report.source));
            if let Some(author) = reporter(hop, report, kept_sequence).filter(|_| is_first) {
                add(
                    reporting_key(hop, key, author.node, valid.level.algorithm(), target),
                    Some(author),
                );
            }
            if let Some(table) = receiving_table(hop, request.as_ref(), report) {
                add(OcsKey { table, ..key }, None);
            }
        }
        for (index, load) in hop.overload.loads.iter().enumerate().filter(|_| request.is_some()) {
            let (Some(kind), Some(source), Some(value)) =
                (load.kind, load.source, load.value_in_range())
            else {
                continue;
            };
            if kind == LoadType::HOST
                || (kind == LoadType::PEER && hop.source_match(source) != SourceMatch::Foreign)
            {
                let slot = self.loads.slot(LoadKey { node: hop.receiver().id, kind, source });
                updates.loads.extend(slot.map(|slot| (slot, index as u8, value)));
            }
        }
        updates
    }
}

/// The key of the entry that this report would have at its receiver.
pub fn reacting_key(hop: &Hop<'_>, report: &Report, realm: Option<Identity>) -> Option<OcsKey> {
    let kind = report.kind?;
    let subject = match kind {
        ReportType::HOST => hop.avps.origin_host?,
        ReportType::REALM => realm?,
        ReportType::PEER => report
            .source
            .map(|source| hop.node.name().filter(|_| hop.is_named(source)).unwrap_or(source))?,
        _ => return None,
    };
    let spans = kind == ReportType::PEER && hop.network.dialect.peer_entry_spans_applications;
    let application = (!spans).then_some(hop.application);
    Some(OcsKey {
        node: hop.receiver().id,
        table: Table::Reacting,
        kind,
        application,
        subject,
        algorithm: None,
        target: None,
    })
}

fn reporting_key(
    hop: &Hop<'_>,
    key: OcsKey,
    author: NodeId,
    algorithm: Algorithm,
    [host, realm]: [Option<Identity>; 2],
) -> OcsKey {
    let target = match (key.kind, algorithm) {
        (ReportType::PEER, _) => Some(hop.receiver().id),
        (ReportType::HOST, Algorithm::Rate) => host.map(NodeId::Remote),
        (_, Algorithm::Rate) => realm.map(NodeId::Remote),
        (_, Algorithm::Loss) => None,
    };
    OcsKey { node: author, table: Table::Reporting, algorithm: Some(algorithm), target, ..key }
}

/// Whose report this is, if this is the hop on which it first appears.
fn reporter(hop: &Hop<'_>, report: &Report, kept_sequence: bool) -> Option<Author> {
    let terms = |report: &Report| {
        (report.kind, report.reduction, report.max_rate, report.validity, report.source)
    };
    hop.author(Attribution::of_report(report), |copy| {
        kept_sequence && copy.reports.iter().any(|old| terms(old) == terms(report))
    })
}

fn receiving_table(hop: &Hop<'_>, request: Option<&Hop<'_>>, report: &Report) -> Option<Table> {
    let Some(request) = request else {
        // A report on a request is for whoever answers it.
        return (!hop.receiver().relays && !matches!(hop.provenance, Provenance::Lost))
            .then_some(Table::Reacting);
    };
    if report.kind != Some(ReportType::PEER) {
        return request.wrote_features().then_some(Table::Reacting);
    }
    match hop.source_match(report.source?) {
        SourceMatch::Foreign => Some(Table::Refused),
        SourceMatch::Own | SourceMatch::Presumed => {
            request.shows_peer_support().then_some(Table::Reacting)
        }
    }
}
