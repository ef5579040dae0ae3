use super::Failure;
use super::args::{Captures, Output};
use crate::diameter::stream::WireEvent;

/// One line for each message
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope messages outage.pcap.gz --format jsonl")]
pub struct Args {
    /// How to print them
    #[arg(long, value_parser = ["jsonl"], default_value = "jsonl")]
    format: String,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    captures: Captures,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let mut out = args.output.open(&args.captures)?;
    let mut written = Ok(());
    args.captures.open()?.read(|event| {
        if let (WireEvent::Message(delivery), Ok(())) = (event, &written) {
            let header = delivery.message.header;
            written = out.json_line(&serde_json::json!({
                "frame": delivery.stamp.frame.number(), "command_code": header.command, "request": header.is_request(),
                "application_id": header.application, "hop_by_hop": header.hop_by_hop, "end_to_end": header.end_to_end,
                "length": header.length, "truncated": delivery.message.is_truncated(),
            }));
        }
    });
    written?;
    out.finish()
}
