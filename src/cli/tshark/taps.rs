//! The command that answers each of tshark's `-z` statistics.

use crate::cli::failure::Failure;

const KNOWN: &str =
    "diameter,srt  diameter,avp  io,stat,SECONDS  conv,tcp|sctp|ip  endpoints,ip  expert";

/// The fields that `-z diameter,avp` gives before the chosen AVPs.
const AVP_FIELDS: [&str; 9] = [
    "frame.number",
    "frame.time_epoch",
    "_ws.col.Source",
    "_ws.col.Destination",
    "diameter.flags.request",
    "diameter.cmd.code",
    "diameter.answer_to",
    "diameter.resp_time",
    "result",
];

/// A command with its flags, and the filters that it adds.
pub struct Run {
    pub arguments: Vec<String>,
    pub filters: Vec<String>,
}

fn run(arguments: &str, filters: &[&str]) -> Run {
    let filters = filters.iter().map(ToString::to_string).collect();
    Run { arguments: arguments.split_whitespace().map(Into::into).collect(), filters }
}

pub fn runs(tap: &str) -> Result<Vec<Run>, Failure> {
    let parts = split(tap);
    let filter = |from: usize| parts.get(from..).unwrap_or_default().join(",");
    let stats = |by: &str, transport: &str| {
        run(&format!("stats --all --by {by}"), &[transport, &filter(2)])
    };
    Ok(match parts[..] {
        ["diameter", "srt", ..] => vec![stats("diameter.cmd.code", "")],
        ["diameter", "avp", ref chosen @ ..] => vec![avps(chosen)],
        ["io", "stat", interval] => vec![intervals(interval, "")],
        ["io", "stat", interval, ref columns @ ..] => {
            columns.iter().map(|column| intervals(interval, column)).collect()
        }
        ["conv", transport @ ("tcp" | "sctp"), ..] => vec![stats("link,connection", transport)],
        ["conv"] | ["conv", "ip" | "ipv6" | "eth", ..] => vec![stats("link", "")],
        ["endpoints", ..] => vec![stats("node", "")],
        ["expert", ..] => vec![run("check --fail-on never", &[])],
        _ => return Err(Failure::new(format!("-z {tap} is not known; there are:\n  {KNOWN}"))),
    })
}

/// At the commas that are not inside a filter's set or text.
fn split(tap: &str) -> Vec<&str> {
    let (mut depth, mut is_quoted) = (0, false);
    let parts = tap.split(|c| {
        is_quoted ^= c == '"';
        depth +=
            i32::from(!is_quoted && "{(".contains(c)) - i32::from(!is_quoted && "})".contains(c));
        c == ',' && depth == 0 && !is_quoted
    });
    parts.collect()
}

/// A command code, which may be empty or `*`, and then AVP names.
fn avps(chosen: &[&str]) -> Run {
    let code = chosen.first().filter(|code| code.parse::<u32>().is_ok());
    let filter = code.map(|code| format!("diameter.cmd.code == {code}")).unwrap_or_default();
    let names =
        chosen.iter().skip(usize::from(code.is_some())).filter(|name| !["", "*"].contains(name));
    let names = names.map(|name| format!("diameter.{}", name.trim_start_matches("diameter.")));
    let mut run = run("messages -E header=y", &[&filter]);
    run.arguments.extend(
        AVP_FIELDS.map(String::from).into_iter().chain(names).map(|name| format!("--field={name}")),
    );
    run
}

/// A column is a filter, which may follow a function such as `AVG(diameter.resp_time)`.
fn intervals(seconds: &str, column: &str) -> Run {
    let call =
        column.split_once(')').and_then(|(call, filter)| Some((call.split_once('(')?, filter)));
    let (sort, filter) = match call {
        Some((("AVG", "diameter.resp_time"), filter)) => ("mean", filter),
        Some((("MIN", "diameter.resp_time"), filter)) => ("min", filter),
        Some((("MAX", "diameter.resp_time"), filter)) => ("max", filter),
        Some((("COUNT", field), "")) => ("requests", field),
        Some((("COUNT" | "FRAMES", _), filter)) => ("requests", filter),
        _ => ("requests", column),
    };
    // To tshark, 0 is the whole capture.
    let interval =
        if seconds.parse() == Ok(0.0) { String::new() } else { format!("--interval={seconds}") };
    run(&format!("stats --sort {sort} {interval}"), &[filter])
}
