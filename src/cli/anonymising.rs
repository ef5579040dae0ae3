//! The flags of `--anonymise`.

use std::path::Path;
use std::sync::OnceLock;

use super::config::Config;
use super::failure::Failure;
use crate::anonymise::{Anonymiser, Pseudonyms};

#[derive(Clone, Default, clap::Args)]
pub struct Anonymising {
    /// Give subscribers pseudonyms, and blank keys, locations and all that is not known to be safe
    #[arg(long, alias = "anonymize", help_heading = "Anonymising")]
    anonymise: bool,
    /// The same, and give the nodes' names and addresses pseudonyms too
    #[arg(long, alias = "anonymize-nodes", help_heading = "Anonymising")]
    anonymise_nodes: bool,
    /// Anonymise under this key, or that in @FILE, for the same pseudonyms in each run [default: a random one]
    #[arg(long, alias = "anonymize-key", value_name = "KEY", help_heading = "Anonymising")]
    anonymise_key: Option<String>,
    /// Made once, so that all passes agree.
    #[arg(skip)]
    pseudonyms: OnceLock<Pseudonyms>,
}

impl Anonymising {
    pub fn is_on(&self) -> bool {
        self.anonymise || self.anonymise_nodes || self.anonymise_key.is_some()
    }

    pub fn pseudonyms(&self) -> Result<Option<&Pseudonyms>, Failure> {
        if self.is_on() && self.pseudonyms.get().is_none() {
            let key = self.key()?;
            self.pseudonyms.get_or_init(|| Pseudonyms::new(&key, self.anonymise_nodes));
        }
        Ok(self.pseudonyms.get())
    }

    /// The file that the key is read from, which no output may replace.
    pub fn key_file(&self) -> Option<&Path> {
        self.anonymise_key.as_deref()?.strip_prefix('@').map(Path::new)
    }

    fn key(&self) -> Result<Vec<u8>, Failure> {
        let Some(given) = &self.anonymise_key else {
            let mut key = vec![0; 32];
            getrandom::fill(&mut key).map_err(|error| {
                Failure::new(format!("no random key can be made ({error}); give --anonymise-key"))
            })?;
            return Ok(key);
        };
        let key = match self.key_file() {
            Some(path) => std::fs::read(path).map_err(|error| {
                Failure::new(format!("{}: the key cannot be read: {error}", path.display()))
            })?,
            None => given.clone().into_bytes(),
        };
        match key.trim_ascii() {
            [] => Err(Failure::new("the key of --anonymise-key is empty")),
            key => Ok(key.into()),
        }
    }

    pub fn anonymiser(&self, config: &Config) -> Result<Option<Anonymiser>, Failure> {
        Ok(self
            .pseudonyms()?
            .map(|pseudonyms| Anonymiser::new(pseudonyms.clone(), &config.settings.dialect)))
    }

    /// The configuration, with its nodes called as the capture's will be.
    pub fn rename(&self, mut config: Config) -> Result<Config, Failure> {
        if let Some(pseudonyms) = self.pseudonyms()? {
            for given in &mut config.settings.names {
                (given.address, given.name) =
                    (pseudonyms.node_address(given.address), pseudonyms.of_node(&given.name));
            }
            config.policy.trust.rename(|pattern| pseudonyms.of_node(pattern));
        }
        Ok(config)
    }
}
