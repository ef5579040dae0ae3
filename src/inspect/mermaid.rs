//! Writes a ladder as a Mermaid sequence diagram.

use std::io::{self, Write};

use super::ladder::Ladder;
use super::short_names;
use super::summary::duration;

impl Ladder {
    pub fn write_mermaid(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "sequenceDiagram")?;
        let names: Vec<_> = self.nodes.iter().map(String::as_str).collect();
        for (lane, name) in names.iter().enumerate() {
            writeln!(out, "    participant n{lane} as {}", escaped(name))?;
        }
        let short = short_names(&names);
        for arrow in &self.arrows {
            let [from, to] = self.lanes(arrow);
            let line = if arrow.summary.request { "->>" } else { "-->>" };
            let frame = arrow.summary.when.frame.number();
            let delta =
                arrow.delta.map(|delta| format!(", +{}", duration(delta)).replace("+-", "-"));
            writeln!(
                out,
                "    n{from}{line}n{to}: {} (frame {frame}{})",
                arrow.label(),
                delta.unwrap_or_default()
            )?;
            let notes: Vec<_> =
                arrow.notes(short[from]).iter().map(|(_, note)| escaped(note)).collect();
            if !notes.is_empty() {
                writeln!(out, "    Note over n{from},n{to}: {}", notes.join("<br/>"))?;
            }
        }
        Ok(())
    }
}

/// Names come from the wire, and Mermaid reads `;`, `#`, `%%` and HTML in its labels.
fn escaped(text: &str) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        if c.is_alphanumeric() || " .,:+-_/!*→".contains(c) || (c == '%' && !safe.ends_with('%'))
        {
            safe.push(c);
        } else {
            safe += &format!("#{};", u32::from(c));
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_end_a_statement_or_open_a_tag() {
        assert_eq!(escaped("a.b:1 40%; <b>%%{"), "a.b:1 40%#59; #60;b#62;%#37;#123;");
    }
}
