//! Splits a command line into options as getopt would, with bundles such as `-nr FILE` undone.

use std::ffi::OsString;

/// The letters of tshark's that take a value.
const WITH_VALUE: &str = "aCcdEeFfiJjMNOoRrSsTtuwYz";

pub enum Word {
    Short(char, Option<OsString>),
    /// One of our own, with its value; or all from `--` on.
    Long(Vec<OsString>),
    Plain(OsString),
}

impl Word {
    pub fn letter(&self) -> Option<char> {
        if let Word::Short(letter, _) = self { Some(*letter) } else { None }
    }

    pub fn text(&self) -> Option<String> {
        match self {
            Word::Short(_, Some(text)) | Word::Plain(text) => Some(text.to_string_lossy().into()),
            _ => None,
        }
    }

    pub fn into_arguments(self) -> Vec<OsString> {
        match self {
            Word::Short(letter, value) => {
                [format!("-{letter}").into()].into_iter().chain(value).collect()
            }
            Word::Long(words) => words,
            Word::Plain(word) => vec![word],
        }
    }
}

pub fn words(cli: &clap::Command, arguments: &[OsString]) -> Vec<Word> {
    let takes_value = |name: &str| {
        let mut all = cli.get_subcommands().flat_map(clap::Command::get_arguments);
        all.any(|known| {
            let mut names =
                known.get_long().into_iter().chain(known.get_all_aliases().unwrap_or_default());
            names.any(|long| long == name) && known.get_action().takes_values()
        })
    };
    let (mut words, mut rest) = (Vec::new(), arguments.iter().cloned());
    while let Some(argument) = rest.next() {
        let text = argument.to_str().unwrap_or_default();
        match (text.strip_prefix("--"), text.strip_prefix('-')) {
            (Some(""), _) => {
                words.push(Word::Long([argument].into_iter().chain(&mut rest).collect()))
            }
            (Some("no-duplicate-keys" | "color"), _) => {}
            (
                Some(
                    "enable-protocol" | "disable-protocol" | "enable-heuristic"
                    | "disable-heuristic",
                ),
                _,
            ) => _ = rest.next(),
            (Some(name), _) => {
                let value = takes_value(name).then(|| rest.next()).flatten();
                words.push(Word::Long([argument].into_iter().chain(value).collect()));
            }
            (_, Some(bundle)) if !bundle.is_empty() => {
                for (place, letter) in bundle.char_indices() {
                    if !WITH_VALUE.contains(letter) {
                        words.push(Word::Short(letter, None));
                        continue;
                    }
                    let attached = &bundle[place + 1..];
                    let attached = attached.strip_prefix('=').unwrap_or(attached);
                    let value =
                        if attached.is_empty() { rest.next() } else { Some(attached.into()) };
                    words.push(Word::Short(letter, value));
                    break;
                }
            }
            _ => words.push(Word::Plain(argument)),
        }
    }
    words
}
