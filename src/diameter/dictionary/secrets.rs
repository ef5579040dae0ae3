//! Finds the keys, passwords and authentication vectors in a message.

use std::ops::Range;

use super::Dictionary;
use crate::diameter::{Avp, Avps, Message};

impl Dictionary {
    /// Where secrets lie in `message`, even inside what is cut short, malformed or unknown.
    pub fn secrets(&self, message: &Message<'_>) -> Vec<Range<usize>> {
        let mut found = Vec::new();
        self.search(message.bytes, message.avps(), 0, &mut found);
        found
    }

    fn search(&self, message: &[u8], avps: Avps<'_>, depth: usize, found: &mut Vec<Range<usize>>) {
        for avp in avps {
            match avp {
                Ok(avp) if self.of(&avp).is_some_and(|known| known.secret) => {
                    found.push(avp.span())
                }
                Ok(avp) if self.opens(&avp, depth) => {
                    self.search(message, avp.members(), depth + 1, found);
                }
                Ok(avp) => self.scan(message, avp.span(), found),
                Err(error) => {
                    self.scan(message, error.offset..error.offset + error.available, found)
                }
            }
        }
    }

    /// Looks for the header of a secret AVP wherever one could start.
    fn scan(&self, message: &[u8], within: Range<usize>, found: &mut Vec<Range<usize>>) {
        let word =
            |at: usize| Some(u32::from_be_bytes(*message.get(at..within.end)?.first_chunk()?));
        let mut start = within.start;
        while let (Some(code), Some(second)) = (word(start), word(start + 4)) {
            let (flags, length) = ((second >> 24) as u8, second as usize & 0xff_ffff);
            let (vendor, header) =
                if flags & Avp::VENDOR == 0 { (Some(0), 8) } else { (word(start + 8), 12) };
            // With no flag at all, a small number and the next AVP's code would pass for a header.
            let plausible = flags != 0 || start == within.start;
            if plausible
                && vendor.and_then(|vendor| self.get(vendor, code)).is_some_and(|avp| avp.secret)
            {
                let end = if length < header { within.end } else { within.end.min(start + length) };
                found.push(start + header..end);
                start = end.next_multiple_of(4);
            } else {
                start += 4;
            }
        }
    }
}

impl Avp<'_> {
    /// Where its data lies in the message.
    pub fn span(&self) -> Range<usize> {
        let start = self.offset + self.header_length();
        start..start + self.data.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diameter::dictionary::THREE_GPP;
    use crate::support::message::{self, bytes, group, text, uint32};

    fn vector(outer: u32) -> Vec<u8> {
        let key = bytes(1450, &[0xaa; 32]).vendor(THREE_GPP);
        let members = [uint32(1419, 2).vendor(THREE_GPP), key];
        let request = message::Message::request(318, 16777251, 1, "a.b");
        request.with(group(outer, members).vendor(THREE_GPP)).with(text(2, "hunter2")).encode()
    }

    fn secrets(bytes: &[u8]) -> Vec<&[u8]> {
        let found = Dictionary::builtin().secrets(&Message::parse(bytes).unwrap());
        found.into_iter().map(|range| &bytes[range]).collect()
    }

    #[test]
    fn finds_secrets_in_known_and_unknown_groups() {
        for outer in [1414, 99_999] {
            assert_eq!(secrets(&vector(outer)), [&[0xaa; 32][..], b"hunter2"]);
        }
    }

    #[test]
    fn finds_what_is_left_of_a_key_in_a_message_cut_short() {
        let whole = vector(1414);
        assert_eq!(secrets(&whole[..whole.len() - 16 - 10]), [&[0xaa; 22]]);
    }

    #[test]
    fn a_number_that_equals_a_secret_code_is_no_secret() {
        let unknown = group(99_999, [uint32(416, 2), uint32(415, 0)]);
        let bytes = message::Message::request(272, 4, 1, "a.b").with(unknown).encode();
        assert!(secrets(&bytes).is_empty());
    }
}
