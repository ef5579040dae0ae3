//! Reads text in any encoding and line ending, where only its ASCII matters.

use std::io::{self, Read};

/// Gives UTF-8, UTF-16 or an 8-bit code as ASCII, with each line ending in a line feed. Any other
/// character becomes a space, which also takes care of byte-order marks and no-break spaces.
pub struct Ascii<R> {
    text: R,
    /// Known from the first two bytes.
    encoding: Option<Encoding>,
    /// The first byte of a pair.
    held: Option<u8>,
    after_return: bool,
}

#[derive(Clone, Copy)]
enum Encoding {
    Bytes,
    Utf16Little,
    Utf16Big,
}

impl Ascii<&[u8]> {
    pub fn all(text: &[u8]) -> Vec<u8> {
        let mut ascii = Vec::new();
        // Reading a slice cannot fail.
        _ = Ascii::new(text).read_to_end(&mut ascii);
        ascii
    }
}

impl<R> Ascii<R> {
    pub(super) fn new(text: R) -> Ascii<R> {
        Ascii { text, encoding: None, held: None, after_return: false }
    }

    /// The character that this byte completes, if it completes one.
    fn character(&mut self, byte: u8) -> Option<u8> {
        let unit = match (self.encoding, self.held.take()) {
            (None | Some(Encoding::Bytes), _) => byte.into(),
            (_, None) => {
                self.held = Some(byte);
                return None;
            }
            (Some(Encoding::Utf16Little), Some(first)) => u16::from_le_bytes([first, byte]),
            (Some(Encoding::Utf16Big), Some(first)) => u16::from_be_bytes([first, byte]),
        };
        let character = u8::try_from(unit).ok().filter(u8::is_ascii).unwrap_or(b' ');
        match (std::mem::replace(&mut self.after_return, character == b'\r'), character) {
            (true, b'\n') => None,
            (_, b'\r') => Some(b'\n'),
            _ => Some(character),
        }
    }
}

impl<R: Read> Read for Ascii<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.text.read(out)?;
            self.encoding.get_or_insert(match out[..read] {
                [0xff, 0xfe, ..] | [1..=255, 0, ..] => Encoding::Utf16Little,
                [0xfe, 0xff, ..] | [0, 1..=255, ..] => Encoding::Utf16Big,
                _ => Encoding::Bytes,
            });
            let mut kept = 0;
            for at in 0..read {
                if let Some(character) = self.character(out[at]) {
                    out[kept] = character;
                    kept += 1;
                }
            }
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}
