//! Reads an XML dictionary and the files that its entities name, within its folder and the limits.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use foldhash::HashMap;
use regex::{Captures, Regex};

use crate::limits;

#[derive(Debug, thiserror::Error)]
#[error("dictionary {}: {problem}", path.display())]
pub struct DictionaryError {
    pub(super) path: PathBuf,
    pub(super) problem: Problem,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    #[error("{0}")]
    Read(#[from] io::Error),
    #[error("{0}")]
    Syntax(#[from] roxmltree::Error),
    #[error("line {line}: {what}")]
    Content { line: u32, what: String },
    #[error("it defines no AVP, command or application")]
    Empty,
    #[error("entity `{0}` names a file outside the dictionary's folder")]
    Outside(String),
    #[error("it is over {} MiB with its entities expanded", limits::DICTIONARY_BYTES >> 20)]
    TooLarge,
    #[error("it expands over {} entities", limits::DICTIONARY_ENTITIES)]
    TooManyEntities,
    #[error("its elements nest over {} deep", limits::AVP_DEPTH)]
    TooDeep,
}

/// One file as a document that needs no DTD, with every line still in its place.
pub(super) struct XmlFile {
    pub path: PathBuf,
    pub xml: String,
}

/// The patterns are constants, which the tests compile.
fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("a valid pattern")
}

static IGNORED: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?s)<!--.*?-->|<\?.*?\?>|<!\[CDATA\[.*?\]\]>"));
static DOCTYPE: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?s)<!DOCTYPE[^\[>]*(\[.*?\]\s*)?>"));
static DECLARATION: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"<!ENTITY\s+([^\s%]+)\s+(SYSTEM\s+)?(?:"([^"]*)"|'([^']*)')"#));
static REFERENCE: LazyLock<Regex> = LazyLock::new(|| pattern(r"&([^\s&;<#]+);"));
static TAG: LazyLock<Regex> = LazyLock::new(|| pattern(r#"<(?:[^<>"']|"[^"<]*"|'[^'<]*')*>"#));

#[derive(Clone)]
enum Entity {
    File(String),
    Text(String),
}

#[derive(Default)]
struct Reader {
    folder: PathBuf,
    entities: HashMap<String, Entity>,
    waiting: VecDeque<PathBuf>,
    bytes: usize,
    expansions: usize,
}

/// `path` and all that it includes. A folder stands for the `dictionary.xml` in it.
pub(super) fn read(path: &Path) -> Result<Vec<XmlFile>, DictionaryError> {
    let path = if path.is_dir() { path.join("dictionary.xml") } else { path.into() };
    let folder = path.parent().filter(|folder| *folder != "").unwrap_or(".".as_ref()).into();
    let mut reader = Reader { folder, waiting: [path].into(), ..Reader::default() };
    let mut sources = Vec::new();
    while let Some(path) = reader.waiting.pop_front() {
        match reader.document(&path) {
            Ok(xml) => sources.push(XmlFile { path, xml }),
            Err(problem) => return Err(DictionaryError { path, problem }),
        }
    }
    Ok(sources)
}

impl Reader {
    fn document(&mut self, path: &Path) -> Result<String, Problem> {
        let mut bytes = Vec::new();
        File::open(path)?.take(limits::DICTIONARY_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        self.spend(bytes.len())?;
        let line_breaks = |found: &Captures<'_>| "\n".repeat(found[0].matches('\n').count());
        let text = String::from_utf8_lossy(&bytes);
        let text = IGNORED.replace_all(&text, line_breaks);
        for found in DECLARATION.captures_iter(&text) {
            let value = found.get(3).or(found.get(4)).map_or("", |value| value.as_str()).into();
            let entity =
                if found.get(2).is_some() { Entity::File(value) } else { Entity::Text(value) };
            self.entities.entry(found[1].into()).or_insert(entity);
        }
        // A vendor's file often has several elements at its top.
        let mut xml = String::from("<file>");
        self.expand(&DOCTYPE.replace(&text, line_breaks), 0, &mut xml)?;
        xml.push_str("</file>");
        check_depth(&xml)?;
        Ok(xml)
    }

    fn spend(&mut self, bytes: usize) -> Result<(), Problem> {
        self.bytes += bytes;
        if self.bytes > limits::DICTIONARY_BYTES { Err(Problem::TooLarge) } else { Ok(()) }
    }

    fn expand(&mut self, text: &str, depth: usize, xml: &mut String) -> Result<(), Problem> {
        let mut copied = 0;
        for found in REFERENCE.captures_iter(text) {
            let Some(entity) = self.entities.get(&found[1]).cloned() else { continue };
            xml.push_str(&text[copied..found.get_match().start()]);
            copied = found.get_match().end();
            self.expansions += 1;
            if self.expansions > limits::DICTIONARY_ENTITIES {
                return Err(Problem::TooManyEntities);
            }
            match entity {
                Entity::File(file) => self.include(&found[1], &file)?,
                Entity::Text(_) if depth >= limits::AVP_DEPTH => return Err(Problem::TooDeep),
                Entity::Text(text) => {
                    self.spend(text.len())?;
                    self.expand(&text, depth + 1, xml)?;
                }
            }
        }
        xml.push_str(&text[copied..]);
        Ok(())
    }

    fn include(&mut self, entity: &str, file: &str) -> Result<(), Problem> {
        let path = self.folder.join(file);
        // Resolving both paths catches symbolic links as well as `..`.
        let folder = self.folder.canonicalize()?;
        if file.contains("://") || path.canonicalize().is_ok_and(|real| !real.starts_with(folder)) {
            return Err(Problem::Outside(entity.into()));
        }
        self.waiting.push_back(path);
        Ok(())
    }
}

/// The XML parser recurses once for each level.
fn check_depth(xml: &str) -> Result<(), Problem> {
    let mut depth = 0_usize;
    for tag in TAG.find_iter(xml).map(|tag| tag.as_str()) {
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.ends_with("/>") {
            depth += 1;
        }
        if depth > limits::AVP_DEPTH {
            return Err(Problem::TooDeep);
        }
    }
    Ok(())
}
