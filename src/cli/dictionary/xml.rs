//! Loads dictionaries in Wireshark's XML format.

use std::path::Path;

use foldhash::HashMap;
use roxmltree::{Document, Node};

use super::xml_files::{self, DictionaryError, Problem};
use crate::diameter::codes::THREE_GPP;
use crate::diameter::dictionary::{DataType, Definition, Dictionary};

/// Names that any file may declare and any other may use.
struct Declared<'a> {
    vendors: HashMap<&'a str, u32>,
    /// Each type's parent.
    types: HashMap<&'a str, &'a str>,
}

impl Dictionary {
    /// Adds what a file defines, and what the files that it includes do.
    pub fn load(&mut self, path: &Path) -> Result<(), DictionaryError> {
        let sources = xml_files::read(path)?;
        let failure = |path: &Path, problem| DictionaryError { path: path.into(), problem };
        let mut documents = Vec::new();
        for source in &sources {
            let parsed = Document::parse(&source.xml);
            documents
                .push((&source.path, parsed.map_err(|error| failure(&source.path, error.into()))?));
        }
        let declared = Declared::gather(documents.iter().flat_map(|(_, xml)| xml.descendants()));
        let mut found = false;
        for (path, document) in &documents {
            for node in document.descendants() {
                found |= self.add(node, &declared).map_err(|problem| failure(path, problem))?;
            }
        }
        if found { Ok(()) } else { Err(failure(path, Problem::Empty)) }
    }

    /// Says whether `node` defined anything.
    fn add(&mut self, node: Node<'_, '_>, declared: &Declared<'_>) -> Result<bool, Problem> {
        match (node.tag_name().name(), name(node)) {
            ("avp", _) => self.merge(declared.definition(node)?),
            ("command", Some(name)) => _ = self.commands.insert(number(node, "code")?, name),
            ("application", Some(name)) => _ = self.applications.insert(number(node, "id")?, name),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The format cannot say that bytes are a PLMN id or that a number is a set of bits, so what
    /// is known of that is kept wherever the file agrees.
    fn merge(&mut self, mut new: Definition) {
        let old = self.get(new.vendor, new.code).filter(|old| old.name == new.name);
        if let Some(old) = old {
            if old.kind.base() == new.kind {
                new.kind = old.kind;
            }
            match new.kind {
                DataType::Bits32 | DataType::Bits64 => new.labels = old.labels.clone(),
                _ => new.labels.0.extend(old.labels.0.iter().cloned()),
            }
        }
        self.define(new);
    }
}

impl<'a> Declared<'a> {
    fn gather<'x: 'a>(nodes: impl Iterator<Item = Node<'a, 'x>>) -> Declared<'a> {
        // A vendor's file leans on Wireshark's main one for these.
        let usual = [("None", 0), ("TGPP", THREE_GPP), ("TGPP2", 5535), ("ETSI", 13019)];
        let mut declared =
            Declared { vendors: usual.into_iter().collect(), types: HashMap::default() };
        for node in nodes {
            let code = || node.attribute("code")?.trim().parse::<u32>().ok();
            match node.tag_name().name() {
                "vendor" => declared.vendors.extend(node.attribute("vendor-id").zip(code())),
                "typedefn" => declared
                    .types
                    .extend(node.attribute("type-name").zip(node.attribute("type-parent"))),
                _ => {}
            }
        }
        declared
    }

    fn definition(&self, avp: Node<'_, '_>) -> Result<Definition, Problem> {
        let avp_name = name(avp).ok_or_else(|| mistake(avp, "an AVP has no name".into()))?;
        let vendor = avp.attribute("vendor-id").unwrap_or("None");
        let Some(vendor) = self.vendors.get(vendor).copied().or_else(|| vendor.parse().ok()) else {
            return Err(mistake(avp, format!("no <vendor> declares {vendor:?}")));
        };
        let mut definition =
            Definition::new(vendor, number(avp, "code")?, avp_name, DataType::Bytes);
        for child in avp.children() {
            match child.tag_name().name() {
                "grouped" => definition.kind = DataType::Group,
                "type" => {
                    definition.kind = self.kind(child.attribute("type-name").unwrap_or_default())
                }
                "enum" => definition
                    .labels
                    .0
                    .push((number(child, "code")?, name(child).unwrap_or_default().into())),
                _ => {}
            }
        }
        Ok(definition)
    }

    fn kind(&self, name: &str) -> DataType {
        // Declarations may run in a circle.
        const GENERATIONS: usize = 8;
        let ancestry = std::iter::successors(Some(name), |name| self.types.get(name).copied());
        ancestry.take(GENERATIONS).find_map(standard_kind).unwrap_or(DataType::Bytes)
    }
}

fn standard_kind(name: &str) -> Option<DataType> {
    Some(match name {
        "UTF8String" | "DiameterIdentity" | "DiameterURI" | "IPFilterRule" | "QoSFilterRule" => {
            DataType::Text
        }
        "Unsigned32" | "AppId" | "VendorId" => DataType::Unsigned32,
        "Unsigned64" => DataType::Unsigned64,
        "Integer32" | "Enumerated" => DataType::Integer32,
        "Integer64" => DataType::Integer64,
        "Float32" => DataType::Float32,
        "Float64" => DataType::Float64,
        "Time" => DataType::Time,
        "IPAddress" | "Address" => DataType::Address,
        "Grouped" => DataType::Group,
        _ => return None,
    })
}

/// Names are printed as they are, so they lose any control characters here.
fn name(node: Node<'_, '_>) -> Option<String> {
    Some(node.attribute("name")?.trim().replace(char::is_control, " "))
}

fn number<T: std::str::FromStr>(node: Node<'_, '_>, attribute: &str) -> Result<T, Problem> {
    node.attribute(attribute).and_then(|text| text.trim().parse().ok()).ok_or_else(|| {
        mistake(node, format!("<{}> needs a number as its `{attribute}`", node.tag_name().name()))
    })
}

fn mistake(node: Node<'_, '_>, what: String) -> Problem {
    Problem::Content { line: node.document().text_pos_at(node.range().start).row, what }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const ACME: &str = r#"<?xml version="1.0"?>
        <vendor vendor-id="Acme" code="999" name="Acme"/>
        <application id="77" name="Anvils">
          <command name="Drop" code="900"/>
          <typedefn type-name="Label" type-parent="UTF8String"/>
          <avp name="Acme-Box" code="1" vendor-id="Acme"><grouped><gavp name="X"/></grouped></avp>
          <avp name="Acme-Tag" code="2" vendor-id="Acme"><type type-name="Label"/></avp>
          <avp name="Acme-Size" code="3" vendor-id="Acme">
            <type type-name="Enumerated"/><enum name="BIG &amp; HEAVY" code="1"/>
          </avp>
          <avp name="Visited-PLMN-Id" code="1407" vendor-id="TGPP"><type type-name="OctetString"/></avp>
        </application>"#;

    /// Loads `main` from a folder that holds `acme.xml`, as does the folder above it.
    fn load(main: &str) -> Result<Dictionary, String> {
        let outer = tempfile::tempdir().unwrap();
        let folder = outer.path().join("inner");
        fs::create_dir(&folder).unwrap();
        fs::write(outer.path().join("acme.xml"), ACME).unwrap();
        fs::write(folder.join("acme.xml"), ACME).unwrap();
        #[cfg(unix)]
        std::os::unix::fs::symlink("../acme.xml", folder.join("link.xml")).unwrap();
        fs::write(folder.join("dictionary.xml"), main).unwrap();
        let mut dictionary = Dictionary::builtin();
        dictionary.load(&folder).map(|()| dictionary).map_err(|error| error.to_string())
    }

    fn including(file: &str) -> String {
        format!(r#"<!DOCTYPE d SYSTEM "d.dtd" [<!ENTITY acme SYSTEM "{file}">]><d>&acme;</d>"#)
    }

    #[test]
    fn loads_a_vendor_file_alone_or_through_an_entity() {
        for main in [ACME.into(), including("acme.xml")] {
            let dictionary = load(&main).unwrap();
            let kinds = [1, 2, 3].map(|code| dictionary.get(999, code).unwrap().kind);
            assert_eq!(kinds, [DataType::Group, DataType::Text, DataType::Integer32]);
            assert_eq!(dictionary.get(999, 3).unwrap().labels.name(1), Some("BIG & HEAVY"));
            assert_eq!(dictionary.command_name(900), Some("Drop"));
            assert_eq!(dictionary.application_name(77), Some("Anvils"));
            assert_eq!(dictionary.get(THREE_GPP, 1407).unwrap().kind, DataType::Plmn);
        }
    }

    #[test]
    fn entities_stay_in_the_folder() {
        let link = cfg!(unix).then_some("link.xml");
        for file in ["../acme.xml", "file://acme.xml"].into_iter().chain(link) {
            assert!(load(&including(file)).unwrap_err().contains("outside"), "{file}");
        }
    }

    #[test]
    fn says_what_is_wrong_and_where() {
        let entities = |first: &str| {
            format!(
                r#"<!DOCTYPE d [<!ENTITY a "{first}"><!ENTITY b "{}">]>&b;&b;"#,
                "&a;".repeat(600)
            )
        };
        let cases = [
            (entities("x"), "expands over 1000 entities"),
            (entities(&"x".repeat(100_000)), "over 32 MiB"),
            (entities("&a;"), "nest over"),
            (including("dictionary.xml"), "expands over"),
            (including("absent.xml"), "absent.xml: "),
            ("<a>".repeat(100_000), "nest over"),
            ("hello".into(), "defines no AVP"),
            ("<!-- x\n -->\n<avp name='A' code='x'/>".into(), "line 3: <avp> needs a number"),
            ("<avp name='A' code='1' vendor-id='Z'/>".into(), "no <vendor> declares \"Z\""),
            ("\n<avp".into(), " 2:"),
        ];
        for (main, expected) in cases {
            let error = load(&main).unwrap_err();
            assert!(error.contains(expected), "{error}");
        }
    }
}
