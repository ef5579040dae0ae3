//! The dictionary that a command reads AVPs by.

mod xml;
mod xml_files;
use crate::cli::failure::Failure;
use std::path::PathBuf;

use crate::diameter::dictionary::{DataType, Definition, Dictionary};
use crate::diameter::overload::{Dialect, Field};

/// The built-in AVPs, with those of these files and of the dialect.
pub fn dictionary(paths: &[PathBuf], dialect: &Dialect) -> Result<Dictionary, Failure> {
    let mut dictionary = Dictionary::builtin();
    for path in paths {
        dictionary.load(path).map_err(Failure::new)?;
    }
    for (code, name, field) in dialect.renumbered() {
        let standard = field
            .standard_code()
            .and_then(|code| dictionary.get(0, code))
            .filter(|avp| avp.name == name);
        let definition = match standard {
            Some(standard) => Definition { code, ..standard.clone() },
            None => Definition::new(0, code, name, draft_kind(field)),
        };
        dictionary.define(definition);
    }
    Ok(dictionary)
}

/// For the AVPs that only a draft has.
fn draft_kind(field: Field) -> DataType {
    match field {
        Field::Algorithm => DataType::Group,
        Field::TimeStamp => DataType::Time,
        _ => DataType::Unsigned32,
    }
}
