//! Wireshark's Info column for one message, in Wireshark's words, since scripts search it.

use crate::diameter::Header;
use crate::diameter::dictionary::Dictionary;

pub(super) fn info(header: &Header, dictionary: &Dictionary) -> String {
    let &Header { command, application, hop_by_hop, end_to_end, .. } = header;
    let name = dictionary.command_name(command).unwrap_or("Unknown");
    let has_prefix = matches!(
        command,
        316..=324 | 8_388_620..=8_388_622 | 8_388_638..=8_388_641 | 8_388_643 | 8_388_644
    );
    let prefix = if has_prefix { "3GPP-" } else { "" };
    let kind = if header.is_request() { "Request" } else { "Answer" };
    let is_set = |bit: usize| header.flags & (Header::REQUEST >> bit) != 0;
    let flags: String =
        "RPET".char_indices().map(|(bit, letter)| if is_set(bit) { letter } else { '-' }).collect();
    let interface = long_name(application, dictionary);
    format!(
        "cmd={prefix}{name} {kind}({command}) flags={flags} appl={interface}({application}) \
        h2h={hop_by_hop:x} e2e={end_to_end:x} | "
    )
}

fn long_name(application: u32, dictionary: &Dictionary) -> String {
    let short = dictionary.application_name(application);
    match (application, short) {
        (0, _) => "Diameter Common Messages".into(),
        (3, _) => "Diameter Base Accounting".into(),
        (4, _) => "Diameter Credit Control Application".into(),
        (1 | 2 | 5, Some(short)) => format!("{short} Application"),
        (6..=13, Some(short)) => format!("Diameter {short}"),
        (16_777_218, _) => "3GPP Re/Rf".into(),
        (16_777_224, _) => "3GPP Gx".into(),
        (16_777_229, _) => "3GPP Rx Release 6".into(),
        (16_777_231, _) => "Diameter e2e4 Application".into(),
        (16_777_252, _) => "3GPP S13/S13'".into(),
        (16_777_216..16_777_400, Some(short)) => format!("3GPP {short}"),
        (_, short) => short.unwrap_or("Unknown").into(),
    }
}
