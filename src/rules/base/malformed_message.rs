use crate::diameter::overload::DecodeError;
use crate::journal::{Entry, Malformed, Record};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "malformed-message",
    severity: Severity::Error,
    blames: "the sender",
    source: "RFC 6733 §3, §4",
    requirement: Requirement::Must,
    what: "A message has a wrong version, message length or AVP length, in bytes that were \
        wholly captured.",
    why: "A receiver cannot tell where the next AVP or message starts. It rejects the message \
        or drops the connection, and any report in it is lost.",
    remedy: "Open the frame and compare the length fields with the bytes, then take it to the \
        sender's vendor. Look also for a middlebox that rewrites payloads.",
};

pub const HOOKS: &[Hook] = &[Hook::Damaged(check_avps), Hook::Record(check_framing)];

fn check_avps(hop: &Hop<'_>) -> Option<Violation> {
    let Some(DecodeError::AvpLength { code, claimed, available }) = hop.overload.damage else {
        return None;
    };
    // A relay need not look inside what it passes on.
    let inherited = hop.avps.received.as_ref().is_some_and(|copy| copy.overload.damage.is_some())
        || matches!(hop.provenance, Provenance::Lost);
    (!inherited).then(|| {
        violation(hop.network, hop.sender, Malformed::AvpLength { code, claimed, available })
    })
}

fn check_framing(record: &Record, context: &mut RuleContext<'_>) {
    if let Entry::Malformed(sender, fault) = record.entry {
        context.file(&violation(context.network, sender, fault), &[], record.at);
    }
}

fn violation(network: &NetworkView<'_>, sender: EndpointId, fault: Malformed) -> Violation {
    let author = at_endpoint(network, sender);
    match fault {
        Malformed::Version(version) => {
            RULE.broken_by(author, format!("sent a message of version {version}, not 1"))
        }
        Malformed::Length(length) => RULE
            .broken_by(author, format!("sent a message whose length of {length} bytes is wrong")),
        Malformed::AvpLength { code, claimed, available } => {
            let message = format!(
                "sent AVP {code} with a length of {claimed} bytes, where {available} remain"
            );
            Violation { avp: Some(code), ..RULE.broken_by(author, message) }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn overlong_member() -> Avp {
        bytes(621, &[0, 0, 2, 0x6e, 0, 0, 0, 99, 0, 0, 0, 0, 0, 0, 0, 1])
    }

    #[test]
    fn a_bad_length_in_a_group_is_charged_to_its_first_sender_only() {
        let bad = [overlong_member()];
        Scenario::relayed([&bad, &bad, &[], &[]]).shows_only("malformed-message", MME, Proven);
    }

    #[test]
    fn a_wrong_version_goes_to_the_address_of_a_guessed_end() {
        let mut scenario = Scenario::midway();
        for time in [1.0, 2.0, 3.0] {
            scenario.trip(time, &[MME, HSS]);
        }
        let mut recording = scenario.recording();
        let answer = &mut recording.packets[3].bytes;
        let header = answer.windows(4).position(|bytes| bytes == [0x40, 0, 1, 0x3c]).unwrap() - 4;
        answer[header] = 2;
        recording.shows_only("malformed-message", "192.0.2.5", Proven);
    }

    #[test]
    fn the_inside_of_an_unknown_avp_and_a_snapped_packet_are_no_fault() {
        Scenario::direct(&[Avp { code: 9999, ..overlong_member() }], &[]).is_silent();
        let mut recording = Scenario::direct(&[features(1)], &[features(1)]).recording();
        let request = recording.packets.len() - 2;
        let length = recording.packets[request].bytes.len();
        recording.packets[request].snap(length - 6);
        recording.is_silent();
    }
}
