//! Data flows one way through the source, in the order in which `lib.rs` names the modules.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

fn files(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => [path.with_extension("rs")].into_iter().filter(|file| file.exists()).collect(),
    }
}

#[test]
fn a_module_imports_only_from_those_above_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let lib = fs::read_to_string(source.join("lib.rs")).unwrap();
    let declared = lib.lines().take_while(|line| !line.starts_with("pub use"));
    let layers: Vec<_> =
        declared.filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    let mut read = 0;
    for (index, layer) in layers.iter().enumerate() {
        for file in files(&source.join(layer)) {
            let text = fs::read_to_string(&file).unwrap();
            // A test may look at the whole program's result.
            let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            for later in &layers[index + 1..] {
                assert!(!text.contains(&format!("crate::{later}::")), "{file:?} uses {later}");
            }
            read += 1;
        }
    }
    assert!(layers.len() > 8 && read > 200, "{layers:?}, {read} files");
}

/// The file that a path such as `super::tcp::Stream` leads to, when it is written in `from`.
fn resolve(source: &Path, from: &Path, path: &[&str]) -> Option<PathBuf> {
    let own = from.with_extension("");
    let mut module = if own.ends_with("mod") { own.parent()?.into() } else { own };
    for (index, &name) in path.iter().enumerate() {
        match name {
            "crate" => module = source.into(),
            "super" => _ = module.pop(),
            "self" => {}
            _ if file_of(&module.join(name)).is_some() => module.push(name),
            _ if index == 0 => return None,
            _ => {
                let file = file_of(&module)?;
                // A re-export leads on to the file that defines the name.
                let exports = imports(&file, "pub use ");
                let export = exports.iter().find(|export| export.ends_with(&format!("::{name}")));
                let export = export.or(exports.iter().find(|export| export.ends_with('*')));
                return match export {
                    Some(export) => resolve(source, &file, &export.split("::").collect::<Vec<_>>()),
                    None => Some(file),
                };
            }
        }
    }
    file_of(&module)
}

fn file_of(module: &Path) -> Option<PathBuf> {
    [module.with_extension("rs"), module.join("mod.rs")].into_iter().find(|file| file.is_file())
}

/// The paths of the statements that start a line with `keyword`, with their braces expanded.
fn imports(file: &Path, keyword: &str) -> Vec<String> {
    let text = fs::read_to_string(file).unwrap();
    let mut paths = Vec::new();
    for statement in text.split(&format!("\n{keyword}")).skip(1) {
        let mut prefixes = vec![String::new()];
        for part in statement.split(';').next().unwrap().split_inclusive(['{', '}', ',']) {
            let name = part.trim_end_matches(['{', '}', ',']).split_whitespace().next();
            let path = prefixes.last().unwrap().clone() + name.unwrap_or_default();
            match part.chars().last() {
                Some('{') => prefixes.push(path),
                last => {
                    paths.extend(name.map(|_| path));
                    prefixes.truncate(prefixes.len() - usize::from(last == Some('}')));
                }
            }
        }
    }
    paths
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut uses: BTreeMap<PathBuf, Vec<PathBuf>> = BTreeMap::new();
    for file in files(&source).into_iter().filter(|file| !is_test(file)) {
        // A module uses those that it declares.
        let paths = ["use ", "mod ", "pub mod "].map(|keyword| imports(&file, keyword)).concat();
        let targets = paths.iter().map(|path| path.split("::").collect::<Vec<_>>());
        let targets = targets.filter_map(|path| resolve(&source, &file, &path));
        uses.insert(file.clone(), targets.filter(|target| *target != file).collect());
    }
    assert!(uses.values().flatten().count() > 1000);
    // What is left, once files that nothing uses and files that use nothing are gone, is circles.
    loop {
        let before = uses.clone();
        uses.retain(|file, targets| {
            targets.retain(|target| before.contains_key(target));
            !targets.is_empty() && before.values().flatten().any(|target| target == file)
        });
        if uses == before {
            break;
        }
    }
    assert!(uses.is_empty(), "{uses:#?}");
}

fn is_test(file: &Path) -> bool {
    let parent = fs::read_to_string(file.with_file_name("mod.rs")).unwrap_or_default();
    let name = file.file_stem().unwrap().to_str().unwrap();
    parent.contains(&format!("#[cfg(test)]\nmod {name};"))
        || file.iter().any(|part| part == "tests")
}
