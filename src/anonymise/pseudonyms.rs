//! Pseudonyms of numbers, addresses and node names. Each has the form and the length of its
//! original, as text too, so that one value has one pseudonym however it is encoded.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::ops::RangeInclusive;

use smallvec::SmallVec;

use super::cipher::{Cipher, Symbol};

const IMSI_DIGITS: usize = 15;
/// The country and the shorter kind of network code.
const PLMN_DIGITS: usize = 5;
/// This many digits in a node's name are no node's number.
const SUBSCRIBER_DIGITS: usize = 9;

#[derive(Clone)]
pub struct Pseudonyms {
    cipher: Cipher,
    /// Nodes' names and addresses are replaced too, and with them the operator's network code.
    pub hides_nodes: bool,
}

/// The alphabet of a letter or digit, and its place there.
fn place(character: u8) -> Option<(RangeInclusive<u8>, Symbol)> {
    let alphabet = [b'0'..=b'9', b'a'..=b'z', b'A'..=b'Z']
        .into_iter()
        .find(|range| range.contains(&character))?;
    let symbol = Symbol { value: character - alphabet.start(), radix: alphabet.len() as u8 };
    Some((alphabet, symbol))
}

impl Pseudonyms {
    pub fn new(key: &[u8], hides_nodes: bool) -> Pseudonyms {
        Pseudonyms { cipher: Cipher::new(key), hides_nodes }
    }

    /// Changes the letters and digits as one value, whatever their case, and leaves the rest.
    pub(super) fn word(&self, word: &mut [u8]) {
        let mut symbols: SmallVec<[_; 32]> =
            word.iter().filter_map(|&character| Some(place(character)?.1)).collect();
        if !symbols.is_empty() {
            self.cipher.permute(&mut symbols);
        }
        let characters =
            word.iter_mut().filter_map(|character| Some((place(*character)?.0, character)));
        for ((alphabet, character), symbol) in characters.zip(symbols) {
            *character = alphabet.start() + symbol.value;
        }
    }

    /// ASCII digits. An IMSI keeps its network, which its realm shows anyway.
    pub(super) fn number(&self, digits: &mut [u8]) {
        let kept = if digits.len() == IMSI_DIGITS && !self.hides_nodes { PLMN_DIGITS } else { 0 };
        self.word(&mut digits[kept..]);
    }

    /// Digits, two to a byte with the low half first. Any other half, such as the filler, stays.
    pub(super) fn tbcd(&self, bytes: &mut [u8]) {
        let mut halves: Vec<_> =
            bytes.iter().flat_map(|byte| [byte & 15, byte >> 4]).map(|half| b'0' + half).collect();
        halves
            .chunk_by_mut(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
            .for_each(|run| self.number(run));
        for (byte, [low, high]) in bytes.iter_mut().zip(halves.as_chunks().0) {
            *byte = (high - b'0') << 4 | (low - b'0');
        }
    }

    /// Letters for bytes that are neither ASCII nor to be shown.
    pub(super) fn letters(&self, bytes: &mut [u8]) {
        let hash = self.cipher.hash(&[b"letters", bytes]);
        bytes
            .iter_mut()
            .zip(hash.iter().cycle())
            .for_each(|(byte, random)| *byte = b'a' + random % 26);
    }

    pub(super) fn address(&self, address: IpAddr) -> IpAddr {
        match address {
            _ if address.is_unspecified() => address,
            IpAddr::V4(address) => self.ipv4(address).into(),
            IpAddr::V6(address) => {
                let mut groups = address.segments();
                // Apart, so that a prefix and the addresses in it agree.
                groups.chunks_mut(4).for_each(|half| self.groups(half));
                Ipv6Addr::from(groups).into()
            }
        }
    }

    pub fn node_address(&self, address: IpAddr) -> IpAddr {
        if self.hides_nodes { self.address(address) } else { address }
    }

    /// Each part keeps its number of digits, and a unicast address stays one.
    fn ipv4(&self, address: Ipv4Addr) -> Ipv4Addr {
        let class = |index: usize| match (index, address.octets()[index]) {
            (0, 0) => 0..=0,
            (0, 1..=9) => 1..=9,
            (0, 100..=223) => 100..=223,
            (0, 224..) => 224..=255,
            (_, 0..=9) => 0..=9,
            (_, 10..=99) => 10..=99,
            (_, 100..) => 100..=255,
        };
        let symbol = |index| Symbol {
            value: address.octets()[index] - class(index).start(),
            radix: class(index).len() as u8,
        };
        let mut symbols: [_; 4] = std::array::from_fn(symbol);
        self.cipher.permute(&mut symbols);
        std::array::from_fn::<_, 4, _>(|index| class(index).start() + symbols[index].value).into()
    }

    /// Each group keeps its number of digits, and zero stays zero.
    fn groups(&self, groups: &mut [u16]) {
        let digits = |group: u16| (0..(16 - group.leading_zeros()).div_ceil(4)).rev().enumerate();
        let symbols = groups.iter().flat_map(|&group| {
            digits(group).map(move |(index, at)| {
                let is_first = u8::from(index == 0);
                Symbol { value: (group >> (4 * at) & 15) as u8 - is_first, radix: 16 - is_first }
            })
        });
        let mut symbols: Vec<_> = symbols.collect();
        self.cipher.permute(&mut symbols);
        let mut values = symbols.iter().map(|symbol| u16::from(symbol.value + 16 - symbol.radix));
        for group in groups {
            *group =
                digits(*group).zip(values.by_ref()).fold(0, |group, (_, value)| group << 4 | value);
        }
    }

    /// A host or a realm, or a pattern for some. Labels that begin alike still do, so that a first
    /// label still matches its host, and `pgw*` its gateways.
    pub(super) fn node_name(&self, name: &mut [u8]) {
        self.long_numbers(name);
        for label in name.split_mut(|&byte| byte == b'.').filter(|_| self.hides_nodes) {
            let before = label.to_ascii_lowercase();
            for (index, character) in label.iter_mut().enumerate() {
                let Some((alphabet, Symbol { value, radix })) = place(*character) else { continue };
                let ranks = self.cipher.hash(&[b"node", &[radix], &before[..index]]);
                let rank = |value: u8| (ranks[usize::from(value)], value);
                // The next in a keyed order, and so never itself.
                let next =
                    (0..radix).min_by_key(|&other| (rank(other) <= rank(value), rank(other)));
                *character = alphabet.start() + next.unwrap_or(value);
            }
        }
    }

    fn long_numbers(&self, text: &mut [u8]) {
        let runs = text.chunk_by_mut(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        runs.filter(|run| run[0].is_ascii_digit() && run.len() >= SUBSCRIBER_DIGITS)
            .for_each(|run| self.number(run));
    }

    /// As messages will have it.
    pub fn of_node(&self, name: &str) -> String {
        let mut name = name.as_bytes().to_vec();
        self.node_name(&mut name);
        String::from_utf8_lossy(&name).into()
    }
}
