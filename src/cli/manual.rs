//! Keeps the generated pages current. `UPDATE_DOCS=1 cargo test manual` rewrites them.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use clap::{Command, CommandFactory};
use clap_mangen::Man;
use clap_mangen::roff::{Inline, Roff, bold, roman};

use super::Cli;
use crate::rules::GROUPS;

/// The date in each page's footer.
const DATE: &str = "2026-12-21";
const SOURCE: &str = concat!("diascope ", env!("CARGO_PKG_VERSION"));

fn read(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path))
        .unwrap_or_default()
        .replace("\r\n", "\n")
}

fn keep_current(path: &str, text: &str) {
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(Path::new(env!("CARGO_MANIFEST_DIR")).join(path), text).unwrap();
    }
    assert!(read(path) == text, "{path} is out of date; run UPDATE_DOCS=1 cargo test manual");
}

fn verbatim<'a>(roff: &mut Roff, lines: impl Iterator<Item = &'a str>) {
    roff.control("nf", []);
    lines.for_each(|line| _ = roff.text([roman(line)]));
    roff.control("fi", []);
}

fn command_page(command: &Command) -> String {
    let ending = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let (notes, examples) = ending.split_once("Examples:\n").unwrap();
    let mut page = Vec::new();
    Man::new(
        command.clone().after_help(None::<&str>).version(None::<&str>).disable_version_flag(true),
    )
    .date(DATE)
    .source(SOURCE)
    .render(&mut page)
    .unwrap();
    let mut roff = Roff::new();
    if !notes.trim().is_empty() {
        roff.control("SH", ["NOTES"]).text([roman(notes.trim())]);
    }
    verbatim(roff.control("SH", ["EXAMPLES"]), examples.lines().map(str::trim));
    roff.control("SH", ["SEE ALSO"])
        .text([roman("diascope(1), diascope-rules(7), diascope-filters(7)")]);
    String::from_utf8(page).unwrap() + &roff.to_roff()
}

fn topic(name: &str, summary: &str) -> Roff {
    let mut roff = Roff::new();
    roff.control("TH", [name.to_uppercase().as_str(), "7", DATE, SOURCE]);
    roff.control("SH", ["NAME"]).text([roman(format!("{name} - {summary}"))]);
    roff
}

/// Markdown's code spans in bold, and its links as their text.
fn inline(markdown: &str) -> Vec<Inline> {
    let text =
        regex::Regex::new(r"\[([^\]]+)\]\([^)]+\)|\*\*").unwrap().replace_all(markdown, "$1");
    text.split('`')
        .enumerate()
        .map(|(index, part)| if index % 2 == 1 { bold(part) } else { roman(part) })
        .collect()
}

#[test]
fn each_command_has_a_page() {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    keep_current("man/diascope.1", &command_page(&cli));
    for command in cli.get_subcommands() {
        keep_current(&format!("man/diascope-{}.1", command.get_name()), &command_page(command));
    }
}

const RULES_INTRODUCTION: &str = "An error means that overload control (DOIC) is plainly broken; a warning, that it is \
    weakened or a base rule is broken; a note is worth knowing. Apart from that, each rule says whether its source has \
    MUST or SHOULD. One cause gives one finding, with a count: a fault \
    that is passed on is not charged again to each relay.";

#[test]
fn the_rules_have_their_pages() {
    let mut markdown = format!(
        "# Rules\n\n<!-- Generated from src/rules. -->\n\n{RULES_INTRODUCTION}\n\nA report is an OC-OLR, and features are OC-Supported-Features; the [glossary](glossary.md) has the other terms. See also [who is blamed and how surely](inference.md), and [how traffic is judged](abatement.md).\n"
    );
    let mut roff = topic("diascope-rules", "what diascope flags, and what to do about it");
    roff.control("SH", ["DESCRIPTION"]).text([roman(RULES_INTRODUCTION)]);
    for group in GROUPS {
        writeln!(markdown, "\n## {}", group.title).unwrap();
        roff.control("SH", [group.title.to_uppercase().as_str()]);
        for (rule, _) in group.rules {
            let facts = format!(
                "Severity: {}. Blames {}. {} ({}).",
                rule.severity.name(),
                rule.blames,
                rule.source,
                rule.requirement.name()
            );
            writeln!(
                markdown,
                "\n### {}\n\n{facts}\n\n{} {}\n\n**What to change:** {}",
                rule.id, rule.what, rule.why, rule.remedy
            )
            .unwrap();
            roff.control("SS", [rule.id]).text([roman(facts)]);
            roff.control("PP", [])
                .text(inline(&format!("{} {}", rule.what, rule.why)))
                .control("PP", [])
                .text(inline(rule.remedy));
        }
    }
    keep_current("docs/rules.md", &markdown);
    keep_current("man/diascope-rules.7", &roff.render());
}

#[test]
fn the_filter_page_follows_its_doc() {
    let (markdown, mut roff) =
        (read("docs/filters.md"), topic("diascope-filters", "display filters for diascope"));
    roff.control("SH", ["DESCRIPTION"]);
    for block in markdown.split("\n\n").skip(1).map(str::trim) {
        if let Some(title) = block.strip_prefix("## ") {
            roff.control("SH", [title.to_uppercase().as_str()]);
        } else if block.starts_with("```") {
            verbatim(roff.control("PP", []), block.lines().filter(|line| !line.starts_with("```")));
        } else if block.starts_with('|') {
            for (term, meaning) in block
                .lines()
                .skip(2)
                .filter_map(|row| row.trim_matches(['|', ' ']).split_once(" | "))
            {
                roff.control("TP", [])
                    .text(inline(&term.replace("\\|", "|")))
                    .text(inline(&meaning.replace("\\|", "|")));
            }
        } else {
            for paragraph in block.split("\n- ") {
                roff.control("PP", []).text(inline(
                    &paragraph
                        .trim_start_matches("- ")
                        .split_whitespace()
                        .collect::<Vec<_>>()
                        .join(" "),
                ));
            }
        }
    }
    keep_current("man/diascope-filters.7", &roff.render());
}

#[test]
fn the_table_of_limits_follows_the_code() {
    let constant =
        regex::Regex::new(r"((?:/// .*\n)+)pub const \w+: \w+ = ([\d_]+)( << 20)?;").unwrap();
    let source = read("src/limits.rs");
    let mut table = String::from("| Limit | On |\n|---|---|\n");
    for limit in constant.captures_iter(&source) {
        let (value, unit) = (limit[2].replace('_', ","), limit.get(3).map_or("", |_| " MiB"));
        let meaning = limit[1].replace("/// ", "").replace('\n', " ").replace(", in bytes", "");
        writeln!(table, "| {value}{unit} | {} |", meaning.trim()).unwrap();
    }
    assert_eq!(table.lines().count() - 2, source.matches("pub const").count());
    let page = read("docs/limits.md");
    keep_current("docs/limits.md", &format!("{}{table}", page.split("| Limit |").next().unwrap()));
}
