//! `-w`: saves chosen packets as a small pcapng.

use super::args::Destination;
use super::failure::Failure;
use super::failure::warn;
use super::passes::Passes;
use crate::capture::Frame;
use crate::capture::PcapngWriter;
use crate::engine::Analysis;
use crate::inspect::{Annotations, EvidenceSelection, Packets};
use crate::output::text::counted;

/// Saves the packets that show each finding.
pub fn save_findings(
    passes: &Passes<'_>,
    analysis: &Analysis,
    file: Destination,
) -> Result<(), Failure> {
    let annotations = Annotations::of(&analysis.results());
    let mut evidence = EvidenceSelection::new(&annotations);
    passes.each(|captured| evidence.survey(captured))?;
    evidence.rewind();
    passes.each(|captured| evidence.gather(captured))?;
    save(passes, evidence.finish(), file)
}

pub fn save(
    passes: &Passes<'_>,
    mut packets: Packets,
    mut file: Destination,
) -> Result<(), Failure> {
    let count = packets.chosen.len();
    let (mut capture, mut writer) = (passes.open()?.capture, PcapngWriter::new(&mut file)?);
    while !packets.chosen.is_empty()
        && let Some(frame) = capture.next_frame()
    {
        if let Some(comments) = packets.chosen.remove(&frame.when.frame) {
            writer.write(
                &Frame { secrets: &[], ..frame },
                (!comments.is_empty()).then(|| comments.join("\n")).as_deref(),
            )?;
        }
    }
    writer.finish()?;
    file.finish()?;
    warn(&match count {
        0 => "there were no packets to save".into(),
        _ => format!(
            "saved {}, with any keys and subscriber data unmasked",
            counted(count as u64, "packet")
        ),
    });
    Ok(())
}
