//! Prints the findings in a capture: `cargo run --example findings samples/deaf-client.pcap.gz`.

use std::process::ExitCode;

fn main() -> ExitCode {
    match diascope::check(std::env::args_os().skip(1)) {
        Ok(verdict) => {
            for finding in &verdict.findings {
                println!(
                    "{} {} at frame {}: {}",
                    finding.severity.name(),
                    finding.rule,
                    finding.first_frame,
                    finding.message
                );
            }
            println!("{} messages", verdict.messages);
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
