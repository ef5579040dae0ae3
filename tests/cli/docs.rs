//! Each `console` block of the README and the docs shows what its commands print.

use std::fs;
use std::path::Path;

use crate::program::{Run, diascope};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Splits at spaces, except between single quotes.
fn words(command: &str) -> Vec<&str> {
    let parts = command.split('\'').enumerate();
    parts
        .flat_map(|(index, part)| match index % 2 {
            0 => part.split_whitespace().collect(),
            _ => vec![part],
        })
        .collect()
}

/// A line of `…` stands for any lines that the page leaves out.
fn is_excerpt(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        ["…", rest @ ..] => (0..=printed.len()).any(|skip| is_excerpt(rest, &printed[skip..])),
        [line, rest @ ..] => printed.first() == Some(line) && is_excerpt(rest, &printed[1..]),
    }
}

#[test]
fn the_examples_show_real_output() {
    let docs = fs::read_dir(Path::new(ROOT).join("docs")).unwrap();
    let pages = docs.map(|entry| entry.unwrap().path()).chain([Path::new(ROOT).join("README.md")]);
    let mut examples = 0;
    for page in pages.filter(|page| page.extension().is_some_and(|ending| ending == "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let blocks = text.split("```console").skip(1).filter_map(|rest| rest.split("```").next());
        for example in blocks.flat_map(|block| block.split("$ diascope ").skip(1)) {
            let lines: Vec<_> = example.lines().collect();
            let printed = Run::of(&mut diascope(&words(lines[0]))).out;
            assert!(
                is_excerpt(&lines[1..], &printed.lines().map(str::trim_end).collect::<Vec<_>>()),
                "{page:?} is out of date; `diascope {}` prints:\n{printed}",
                lines[0]
            );
            examples += 1;
        }
    }
    assert!(examples > 10);
}
