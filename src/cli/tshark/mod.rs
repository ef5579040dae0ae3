//! Turns tshark's command line into ours.

mod options;
mod taps;
#[cfg(test)]
mod tests;

use std::ffi::OsString;
use std::path::Path;

use super::failure::{Failure, warn};
use options::{Word, words};

/// Those that choose or show single messages.
const FOR_MESSAGES: &str = "YReETVxwOFc";
/// Name resolution, two passes, quiet, decode-as and the like: nothing here needs them.
const NEEDLESS: &str = "n2qQdNPjJMCSu";

/// A command and its arguments.
pub type Invocation = Vec<OsString>;

/// What `arguments` ask for, in one run or several. `command` is the one that stood before them.
pub fn translate(
    cli: &clap::Command,
    command: Option<&str>,
    arguments: &[OsString],
) -> Result<Vec<Invocation>, Failure> {
    let mut words = words(cli, arguments);
    let has = |words: &[Word], letters: &str| {
        words.iter().any(|word| word.letter().is_some_and(|letter| letters.contains(letter)))
    };
    let trailing = has(&words, "r").then(|| trailing_filter(&mut words)).flatten();
    let is_long_form = |word: &Word| matches!(word, Word::Long(words) if for_messages(&words[0]));
    let lists = trailing.is_some() || has(&words, FOR_MESSAGES) || words.iter().any(is_long_form);
    if command.is_none() && has(&words, "iD") {
        return live(words).map(|arguments| vec![arguments]);
    }
    let (mut filters, mut taps, mut rest) = (Vec::from_iter(trailing), Vec::new(), Vec::new());
    let has_taps = has(&words, "z");

    let is_listing = (lists || command.is_some()) && !has_taps;
    for word in words {
        match (word.letter(), word.text()) {
            (Some('Y' | 'R'), Some(filter)) => filters.push(filter),
            (Some('z'), Some(tap)) => taps.push(tap),
            (Some('O'), Some(_)) => rest.push("-V".into()),
            (Some('o'), Some(text))
                if command.is_none() && is_preference(&text, lists || has_taps) =>
            {
                match text.split_once(".keylog_file:") {
                    Some((_, path)) => rest.extend(["--keylog".into(), path.trim().into()]),
                    None => {
                        warn(&format!("-o {text} is a preference of Wireshark's, and is ignored"))
                    }
                }
            }

            (Some('l'), _) if !is_listing => {}
            (Some(letter), _) if NEEDLESS.contains(letter) => {}
            _ => rest.extend(word.into_arguments()),
        }
    }
    if !taps.is_empty() {
        return statistics(&taps, &filters, &rest);
    }
    let mut invocation = vec![if is_listing { "messages" } else { "report" }.into()];
    invocation.extend(filter_argument(&filters));
    rest.dedup_by(|a, b| a == "-V" && b == "-V");
    Ok(vec![[invocation, rest].concat()])
}

fn statistics(
    taps: &[String],
    filters: &[String],
    rest: &[OsString],
) -> Result<Vec<Invocation>, Failure> {
    let mut invocations = Vec::new();
    for tap in taps {
        for taps::Run { arguments, filters: own } in taps::runs(tap)? {
            let mut rest = rest.to_vec();
            let mut filter = filter_argument(&[filters, &own].concat());
            if arguments[0] == "check" {
                // Findings are of the whole capture, and `check` has no time format.
                filter = None;
                if let Some(place) = rest.windows(2).position(|pair| pair[0] == "-t") {
                    rest.drain(place..place + 2);
                }
            }
            invocations.push(
                arguments.into_iter().map(OsString::from).chain(filter).chain(rest).collect(),
            );
        }
    }
    let is_single_use = |word: &OsString| word == "-" || word == "-o" || word == "--output";
    if invocations.len() > 1 && rest.iter().any(is_single_use) {
        return Err(Failure::new("with standard input or -o, ask for statistics one at a time"));
    }
    Ok(invocations)
}

fn for_messages(option: &OsString) -> bool {
    let name = option.to_str().and_then(|option| option.split('=').next());
    matches!(name, Some("--filter" | "--display-filter" | "--field"))
}

/// One that all of them must pass.
fn filter_argument(filters: &[String]) -> Option<OsString> {
    let filters: Vec<_> = filters.iter().filter(|filter| !filter.trim().is_empty()).collect();
    let joined = match filters[..] {
        [] => return None,
        [only] => only.clone(),
        _ => filters.iter().map(|filter| format!("({filter})")).collect::<Vec<_>>().join(" and "),
    };
    Some(format!("--filter={joined}").into())
}

/// After `-r FILE`, words that name no file are a filter, unless they look like a capture's name.
fn trailing_filter(words: &mut Vec<Word>) -> Option<String> {
    let is_capture = |word: &OsString| {
        let (path, text) = (Path::new(word), word.to_string_lossy());
        let has_suffix = [".pcap", ".cap"].iter().any(|suffix| text.contains(suffix));
        let is_like_path = !text.contains([' ', '=']) && (has_suffix || text.contains('/'));
        word == "-" || path.exists() || (is_like_path && !text.starts_with("frame."))
    };
    let first =
        words.iter().position(|word| matches!(word, Word::Plain(word) if !is_capture(word)))?;
    let plain = words.extract_if(first.., |word| matches!(word, Word::Plain(_)));
    Some(plain.filter_map(|word| word.text()).collect::<Vec<_>>().join(" "))
}

/// `tcp.desegment_tcp_streams:TRUE`, where our own `-o` takes a file, whose name may be much like it.
fn is_preference(text: &str, is_tshark_form: bool) -> bool {
    const MODULES: [&str; 10] =
        ["diameter", "tcp", "sctp", "tls", "ssl", "ip", "ipv6", "esp", "gui", "nameres"];
    let Some((name, _)) = text.split_once(':') else { return false };
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "._".contains(c));
    let is_known = |(module, _)| is_tshark_form || MODULES.contains(&module);
    name == "uat" || (is_plain && name.split_once('.').is_some_and(is_known))
}

fn live(words: Vec<Word>) -> Result<Invocation, Failure> {
    let mut invocation = vec!["live".into()];
    for word in words {
        match (word.letter(), word.text()) {
            (Some('Y' | 'R' | 'e' | 'T' | 'V' | 'x' | 'O' | 'z'), _) => {
                return Err(Failure::new(
                    "to list or count messages from an interface, pipe them in:\n  \
                    tcpdump -U -w - -i INTERFACE | diascope -l -r - -Y FILTER\n\
                    `diascope live -i INTERFACE` browses them, and takes filters too",
                ));
            }
            (Some('a'), Some(limit)) if limit.starts_with("duration:") => {
                invocation.push(limit.replace("duration:", "--duration=").into());
            }
            (Some(letter), _) if NEEDLESS.contains(letter) || "lDs".contains(letter) => {}
            _ => invocation.extend(word.into_arguments()),
        }
    }
    Ok(invocation)
}
