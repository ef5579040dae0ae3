//! `-w`: saves chosen packets as pcapng.

use std::io::Write;

use super::args::Destination;
use super::failure::{Failure, warn};
use super::passes::{GO_ON, Passes};
use crate::capture::{Frame, PcapngWriter};
use crate::extract::{Reading, changed};
use crate::inspect::{Packets, Rebuilder};
use crate::output::text::counted;

const ANONYMISED: &str = "Anonymised by diascope: subscribers have pseudonyms, and keys, locations and unknown AVPs are blanked.";
const DECRYPTED: &str =
    "Messages that were under TLS are here in the clear. No TLS secret is in this file.";
const REBUILT: &str = "The packets were made anew around the messages, with the original addresses and ports unless the nodes were anonymised too. TCP and SCTP numbers are made up, and other traffic is left out.";

pub fn save(passes: &Passes<'_>, packets: &Packets, mut file: Destination) -> Result<(), Failure> {
    let count = write(passes, packets, &[], &mut file)?;
    file.finish()?;
    announce(passes, count);
    Ok(())
}

pub fn announce(passes: &Passes<'_>, count: u64) {
    let saved = format!("saved {}", counted(count, "packet"));
    warn(&match count {
        0 => "there were no packets to save".into(),
        _ if passes.is_anonymised() => {
            format!("{saved}, anonymised; look them over before they leave your network")
        }
        _ if passes.has_decrypted() => format!(
            "{saved}, decrypted, with any keys and subscriber data unmasked; see --anonymise"
        ),
        _ => format!("{saved}, with any keys and subscriber data unmasked; see --anonymise"),
    });
}

/// Writes a file with these lines in its comment, and counts its packets.
pub fn write(
    passes: &Passes<'_>,
    packets: &Packets,
    notes: &[String],
    out: &mut impl Write,
) -> Result<u64, Failure> {
    let reasons =
        [passes.is_anonymised().then_some(ANONYMISED), passes.has_decrypted().then_some(DECRYPTED)];
    let is_rebuilt = reasons.iter().any(Option::is_some);
    let lines = notes
        .iter()
        .map(String::as_str)
        .chain(reasons.into_iter().flatten())
        .chain(is_rebuilt.then_some(REBUILT));
    let comment = Some(lines.collect::<Vec<_>>().join("\n")).filter(|comment| !comment.is_empty());
    let mut writer = PcapngWriter::with_comment(out, comment.as_deref())?;
    let count = if is_rebuilt {
        rebuild(passes, packets, &mut writer)?
    } else {
        copy(passes, packets, &mut writer)?
    };
    writer.finish()?;
    Ok(count)
}

fn copy(
    passes: &Passes<'_>,
    packets: &Packets,
    writer: &mut PcapngWriter<impl Write>,
) -> Result<u64, Failure> {
    let (mut capture, mut left) = (passes.open()?.capture, packets.chosen.len());
    while left > 0 {
        let Some(frame) = capture.next_frame() else {
            return Err(Failure::new(changed(
                capture.fingerprint().shrunk().unwrap_or("the capture"),
            )));
        };
        if packets.chosen.contains_key(&frame.when.frame) {
            writer.write(
                &Frame { secrets: &[], ..frame },
                packets.comment(frame.when.frame).as_deref(),
            )?;
            left -= 1;
        }
    }
    Ok(packets.chosen.len() as u64)
}

fn rebuild(
    passes: &Passes<'_>,
    packets: &Packets,
    writer: &mut PcapngWriter<impl Write>,
) -> Result<u64, Failure> {
    let (mut rebuilder, mut count) = (Rebuilder::default(), 0);
    let mut write = |frame: &Frame<'_>, comment: Option<&str>| {
        count += 1;
        writer.write(frame, comment)
    };
    passes.read(passes.open()?, |reading| {
        match reading {
            Reading::Packet(frame) if packets.is_everything => rebuilder.span(frame.when),
            Reading::Event(event) => rebuilder.push(event, packets),
            _ => rebuilder.write(false, &mut write)?,
        }
        GO_ON
    })?;
    rebuilder.write(true, &mut write)?;
    Ok(count)
}
