//! What the rules mean.

use std::io;

use owo_colors::OwoColorize;

use super::Page;
use super::findings::colour;
use crate::findings::Rule;
use crate::rules::GROUPS;

pub fn rule(page: &mut Page<'_>, rule: &Rule) -> io::Result<()> {
    page.hanging(
        0,
        2,
        &format!(
            "{}: {}, on {}",
            rule.id.bold(),
            rule.severity.name().style(colour(rule.severity)),
            rule.blames
        ),
    )?;
    for (title, text) in [
        ("What happened", rule.what),
        ("Why it matters", rule.why),
        ("Which section says so", &format!("{} ({})", rule.source, rule.requirement.name())),
        ("What to change", rule.remedy),
    ] {
        page.section(title)?;
        page.text(2, text)?;
    }
    Ok(())
}

pub fn rule_list(page: &mut Page<'_>) -> io::Result<()> {
    page.text(0, "`diascope explain RULE` says what one of these means, and what to do about it.")?;
    for group in GROUPS {
        page.section(group.title)?;
        for (rule, _) in group.rules {
            page.hanging(
                2,
                40,
                &format!(
                    "{:29} {} {}",
                    rule.id,
                    format!("{:7}", rule.severity.name()).style(colour(rule.severity)),
                    rule.source
                ),
            )?;
        }
    }
    Ok(())
}
