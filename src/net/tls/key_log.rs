//! Secrets from a key log in the `SSLKEYLOGFILE` format.

use foldhash::HashMap;

use crate::capture::Ascii;
use crate::limits;

pub type Random = [u8; 32];

#[derive(Clone, Debug, Default)]
pub struct Secrets {
    /// TLS 1.2.
    pub master: Option<Box<[u8]>>,
    /// TLS 1.3: the client's first traffic secret, then the server's.
    pub traffic: [Option<Box<[u8]>>; 2],
}

#[derive(Default)]
pub struct KeyLog {
    by_client_random: HashMap<Random, Secrets>,
    /// Secrets that were over the limit.
    pub dropped: u64,
    /// It was given some text, whatever that held.
    pub is_given: bool,
}

impl KeyLog {
    /// Comments, secrets of other kinds, and lines that make no sense are passed over.
    pub fn add(&mut self, text: &[u8]) {
        self.is_given = true;
        for line in Ascii::all(text).split(|&byte| byte == b'\n') {
            self.add_line(line);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.by_client_random.is_empty()
    }

    pub fn get(&self, client_random: &Random) -> Option<&Secrets> {
        self.by_client_random.get(client_random)
    }

    fn add_line(&mut self, line: &[u8]) -> Option<()> {
        const LABELS: [&[u8]; 3] =
            [b"CLIENT_TRAFFIC_SECRET_0", b"SERVER_TRAFFIC_SECRET_0", b"CLIENT_RANDOM"];
        let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        let label = words.next()?;
        let kind = LABELS.iter().position(|known| *known == label)?;
        let random: Random = hex::FromHex::from_hex(words.next()?).ok()?;
        let secret =
            hex::decode(words.next().filter(|digits| matches!(digits.len(), 64 | 96))?).ok()?;
        if self.by_client_random.len() >= limits::TLS_SECRETS && self.get(&random).is_none() {
            self.dropped += 1;
            return None;
        }
        let Secrets { master, traffic } = self.by_client_random.entry(random).or_default();
        *traffic.get_mut(kind).unwrap_or(master) = Some(secret.into());
        Some(())
    }
}
