//! A keyed permutation of strings of symbols, in which each place keeps its alphabet. It is a
//! Feistel network over HMAC-SHA-256, so two values never share a pseudonym.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

const ROUNDS: u8 = 8;
/// From this many symbols on, a value is as good as never its own pseudonym.
const LONG: usize = 9;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Symbol {
    pub value: u8,
    /// The size of its alphabet.
    pub radix: u8,
}

#[derive(Clone)]
pub(super) struct Cipher(Hmac<Sha256>);

impl Cipher {
    pub fn new(key: &[u8]) -> Cipher {
        Cipher(Hmac::new_from_slice(key).expect("HMAC takes a key of any length"))
    }

    pub fn hash(&self, parts: &[&[u8]]) -> [u8; 32] {
        let mut mac = self.0.clone();
        parts.iter().for_each(|part| mac.update(part));
        mac.finalize().into_bytes().into()
    }

    /// The result differs from what was given, wherever another string of its form exists.
    pub fn permute(&self, symbols: &mut [Symbol]) {
        (0..ROUNDS).for_each(|round| self.round(symbols, round, true));
        if symbols.len() < LONG {
            // The next in the permuted order: that makes one cycle of all strings.
            for symbol in symbols.iter_mut() {
                symbol.value = (symbol.value + 1) % symbol.radix;
                if symbol.value != 0 {
                    break;
                }
            }
            (0..ROUNDS).rev().for_each(|round| self.round(symbols, round, false));
        }
    }

    fn round(&self, symbols: &mut [Symbol], round: u8, is_forward: bool) {
        let (left, right) = symbols.split_at_mut(symbols.len() / 2);
        let (changed, other) = if round.is_multiple_of(2) { (left, right) } else { (right, left) };
        let mut mac = self.0.clone();
        mac.update(&[round, changed.len() as u8]);
        other.iter().for_each(|symbol| mac.update(&[symbol.value, symbol.radix]));
        for (block, symbols) in (0u32..).zip(changed.chunks_mut(16)) {
            let stream = mac.clone().chain_update(block.to_be_bytes()).finalize().into_bytes();
            for (symbol, &pair) in symbols.iter_mut().zip(stream.as_chunks().0) {
                let radix = u16::from(symbol.radix);
                let step = u16::from_be_bytes(pair) % radix;
                symbol.value = ((u16::from(symbol.value)
                    + if is_forward { step } else { radix - step })
                    % radix) as u8;
            }
        }
    }
}
