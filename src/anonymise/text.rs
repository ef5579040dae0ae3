//! Pseudonyms in text: identities, URIs and Session-Ids, and sentences that may quote them.

use std::net::IpAddr;

use super::Pseudonyms;

/// Digits in a row from which they are a number by themselves, with the same pseudonym anywhere.
const NUMBER_DIGITS: usize = 5;
/// An IMSI, after the digit that names the EAP method (TS 23.003 §19.3.2).
const EAP_NAME_DIGITS: usize = 16;
/// Longer than any address.
const ADDRESS_BYTES: usize = 46;

/// What gives an identity its form, and says nothing of whose it is.
const SYNTAX: [&str; 22] = [
    "sip",
    "sips",
    "tel",
    "urn",
    "gsma",
    "imei",
    "imsi",
    "aaa",
    "aaas",
    "user",
    "phone",
    "context",
    "transport",
    "tcp",
    "udp",
    "sctp",
    "3gppnetwork",
    "org",
    "ims",
    "epc",
    "nai",
    "wlan",
];

impl Pseudonyms {
    /// Changes every word, and keeps the punctuation.
    pub(super) fn identity(&self, text: &mut [u8]) {
        let is_foreign =
            |byte: &u8| !byte.is_ascii_graphic() && !byte.is_ascii_whitespace() && *byte != 0;
        text.chunk_by_mut(|a, b| is_foreign(a) == is_foreign(b))
            .filter(|run| is_foreign(&run[0]))
            .for_each(|run| self.letters(run));
        let mut at = 0;
        while at < text.len() {
            let rest = &mut text[at..];
            at += match self.address_at(rest) {
                Some(length) => length,
                None if rest[0].is_ascii_alphanumeric() => {
                    let length =
                        rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
                    let is_user = rest.get(length) == Some(&b'@');
                    self.token(&mut rest[..length], is_user);
                    length
                }
                None => 1,
            };
        }
    }

    /// Changes the IP address that `text` starts with, if it does, and gives its length.
    fn address_at(&self, text: &mut [u8]) -> Option<usize> {
        let span = |marks: &[u8]| {
            text.iter()
                .take(ADDRESS_BYTES)
                .take_while(|byte| byte.is_ascii_hexdigit() || marks.contains(byte))
                .count()
        };
        let parse = |length: usize| {
            let written = str::from_utf8(&text[..length]).ok()?.trim_end_matches('.');
            let address: IpAddr = written.parse().ok()?;
            let is_whole = !text.get(length).is_some_and(u8::is_ascii_alphanumeric);
            Some((self.address(address).to_string(), written.len()))
                .filter(|(new, length)| is_whole && new.len() == *length)
        };
        let (pseudonym, length) = parse(span(b".")).or_else(|| parse(span(b":")))?;
        text[..length].copy_from_slice(pseudonym.as_bytes());
        Some(length)
    }

    fn token(&self, token: &mut [u8], is_user: bool) {
        let is_network = matches!(token, [b'm', b'n' | b'c', b'c', digits @ ..] if digits.len() == 3 && digits.iter().all(u8::is_ascii_digit));
        if SYNTAX.iter().any(|word| token.eq_ignore_ascii_case(word.as_bytes()))
            || (is_network && !self.hides_nodes)
        {
            return;
        }
        if is_user && token.len() == EAP_NAME_DIGITS && token.iter().all(u8::is_ascii_digit) {
            return self.number(&mut token[1..]);
        }
        let (mut start, mut at) = (0, 0);
        while at < token.len() {
            let digits = token[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
            if digits >= NUMBER_DIGITS {
                self.word(&mut token[start..at]);
                self.number(&mut token[at..at + digits]);
                start = at + digits;
            }
            at += digits.max(1);
        }
        self.word(&mut token[start..]);
    }

    /// Keeps plain words, and changes those that may be a number, an address or a URI.
    pub(super) fn sentence(&self, text: &mut [u8]) {
        for word in text.split_mut(u8::is_ascii_whitespace) {
            let digits = word.iter().filter(|byte| byte.is_ascii_digit()).count();
            let inner = word.get(1..word.len().saturating_sub(1)).unwrap_or_default();
            let has = |marks: &[u8]| inner.iter().any(|byte| marks.contains(byte));
            let is_host = word.iter().any(u8::is_ascii_alphabetic) && (has(b".") || digits > 0);
            if has(b"@:;=")
                || word.iter().any(|&byte| byte != 0 && !byte.is_ascii_graphic())
                || (digits >= 3 && !(is_host && digits < NUMBER_DIGITS))
            {
                self.identity(word);
            } else if is_host {
                // The quotes and brackets around it would count as the start of its first label.
                let start = word.iter().position(u8::is_ascii_alphanumeric).unwrap_or(0);
                self.node_name(&mut word[start..]);
            }
        }
    }
}
