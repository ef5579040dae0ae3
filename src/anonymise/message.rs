//! Writes a message again, from zeros, with only what its AVPs' treatments let through.

use std::fmt;
use std::net::IpAddr;

use foldhash::HashMap;

use super::Pseudonyms;
use super::policy::{Treatment, treatments};
use crate::diameter::overload::Dialect;
use crate::diameter::{Avp, AvpError, Avps, HEADER_BYTES, Message};
use crate::limits;

/// Stands for bytes that could not be decoded. Zeros would look like the work of a mask.
const UNDECODED: &[u8] = b"not decoded ";

#[derive(Clone)]
pub struct Anonymiser {
    pub pseudonyms: Pseudonyms,
    treatments: HashMap<(u32, u32), Treatment>,
    /// Nearly every message has the same few.
    node_names: HashMap<Box<[u8]>, Box<[u8]>>,
}

/// Without the key.
impl fmt::Debug for Anonymiser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Anonymiser")
    }
}

/// Whether four bytes can be an AVP's code, and are not a piece of some value.
fn is_usual_code(code: u32) -> bool {
    code < 1 << 24
}

impl Anonymiser {
    pub fn new(pseudonyms: Pseudonyms, dialect: &Dialect) -> Anonymiser {
        Anonymiser { pseudonyms, treatments: treatments(dialect), node_names: HashMap::default() }
    }

    pub fn message(&mut self, message: &Message<'_>) -> Vec<u8> {
        let mut out = vec![0; message.bytes.len()];
        out[..HEADER_BYTES].copy_from_slice(&message.bytes[..HEADER_BYTES]);
        self.avps(message.avps(), message.bytes, &mut out, 0, true);
        out
    }

    /// Unless their container `is_known`, only the AVPs' headers are kept.
    fn avps(
        &mut self,
        avps: Avps<'_>,
        original: &[u8],
        out: &mut [u8],
        depth: usize,
        is_known: bool,
    ) {
        let mut avps = avps.peekable();
        while let Some(found) = avps.next() {
            let avp = match found {
                Ok(avp) => avp,
                Err(error) => {
                    let end = avps
                        .peek()
                        .and_then(|next| next.ok())
                        .map_or(error.offset + error.available, |next| next.offset);
                    undecoded(error, &original[error.offset..end], &mut out[error.offset..end]);
                    continue;
                }
            };
            let header = avp.offset..avp.span().start;
            out[header.clone()].copy_from_slice(&original[header]);
            let treatment = self.treatments.get(&(avp.vendor, avp.code)).copied();
            match treatment.filter(|_| is_known) {
                None | Some(Treatment::Group) if depth == limits::AVP_DEPTH => {}
                Some(Treatment::Group) => self.avps(avp.members(), original, out, depth + 1, true),
                // Wireshark may know it as a group, and would call zeros malformed.
                None if treatment.is_none_or(|known| known == Treatment::Group)
                    && looks_like_group(&avp) =>
                {
                    self.avps(avp.members(), original, out, depth + 1, false)
                }
                None if treatment == Some(Treatment::BlankAddress) => {
                    self.value(Treatment::BlankAddress, avp.data, &mut out[avp.span()])
                }
                None => {}
                Some(treatment) => self.value(treatment, avp.data, &mut out[avp.span()]),
            }
        }
    }

    /// `out` is as long as `data`, and all zeros.
    fn value(&mut self, treatment: Treatment, data: &[u8], out: &mut [u8]) {
        let pseudonyms = &self.pseudonyms;
        let mut changed = |change: fn(&Pseudonyms, &mut [u8])| {
            out.copy_from_slice(data);
            change(pseudonyms, out);
        };
        let unterminated =
            &data[..data.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
        let is_text = unterminated.iter().all(|byte| byte.is_ascii_graphic() || *byte == b' ');
        match treatment {
            Treatment::Number if data.len() <= 8 => changed(|_, _| {}),
            Treatment::Sentence => changed(Pseudonyms::sentence),
            // With a wrong length, it may have swallowed the AVPs after it.
            Treatment::NodeName if is_text && data.len() <= limits::IDENTITY_BYTES => {
                self.node_name(data, out)
            }
            Treatment::NodeName | Treatment::Identity => changed(Pseudonyms::identity),
            Treatment::Digits
                if is_text
                    && !unterminated.is_empty()
                    && unterminated.iter().all(|byte| byte.is_ascii_digit() || *byte == b'+')
                    && unterminated.len() > 8 =>
            {
                changed(Pseudonyms::identity)
            }
            Treatment::Digits if data.len() <= 12 && is_tbcd(data) => changed(Pseudonyms::tbcd),
            Treatment::Digits if is_text && data.len() > 8 => changed(Pseudonyms::identity),
            Treatment::NodeAddress => {
                address(data, out, |address| pseudonyms.node_address(address))
            }
            Treatment::Address if is_text && data.len() > 6 => changed(Pseudonyms::identity),
            Treatment::Address => address(data, out, |address| pseudonyms.address(address)),
            Treatment::Prefix => prefix(data, out, pseudonyms),
            Treatment::BlankAddress if matches!(data, [0, 1 | 2 | 8, ..]) => {
                out[1] = data[1];
                // E.164 is text.
                out[2..].fill(if data[1] == 8 { b'0' } else { 0 });
            }
            Treatment::BlankText => {
                out.fill(if data.iter().all(u8::is_ascii_digit) { b'0' } else { b'x' })
            }
            _ => {}
        }
    }

    fn node_name(&mut self, name: &[u8], out: &mut [u8]) {
        if let Some(known) = self.node_names.get(name) {
            return out.copy_from_slice(known);
        }
        out.copy_from_slice(name);
        // A DiameterURI keeps its scheme and its parameters.
        let start = memchr::memmem::find(name, b"://").map_or(0, |at| at + 3);
        let end = name[start..]
            .iter()
            .position(|&byte| start > 0 && matches!(byte, b':' | b';'))
            .map_or(name.len(), |at| start + at);
        self.pseudonyms.node_name(&mut out[start..end]);
        if self.node_names.len() >= limits::IDENTITIES {
            self.node_names.clear();
        }
        self.node_names.insert(name.into(), (&*out).into());
    }
}

/// The header of an AVP with a wrong length is the evidence of that, unless it is no header at all.
fn undecoded(error: AvpError, original: &[u8], out: &mut [u8]) {
    out.iter_mut().zip(UNDECODED.iter().cycle()).for_each(|(byte, &filler)| *byte = filler);
    if original.len() >= 8 && is_usual_code(error.code) {
        out[..8].copy_from_slice(&original[..8]);
    }
}

fn looks_like_group(avp: &Avp<'_>) -> bool {
    let is_plain = |member: Avp<'_>| {
        (1..1 << 18).contains(&member.code) && member.flags & 0x1f == 0 && member.vendor < 1 << 17
    };
    avp.members().without_recovery().all(|member| member.is_ok_and(is_plain))
}

fn is_tbcd(data: &[u8]) -> bool {
    let halves = data.iter().flat_map(|byte| [byte & 15, byte >> 4]);
    halves.skip_while(|&half| half < 10).all(|half| half == 15)
}

/// With its family in front, or bare as in RADIUS.
fn address(data: &[u8], out: &mut [u8], change: impl Fn(IpAddr) -> IpAddr) {
    let family =
        if matches!((data.len(), data), (6, [0, 1, ..]) | (18, [0, 2, ..])) { 2 } else { 0 };
    let bare = &data[family..];
    let Ok(address) = <[u8; 4]>::try_from(bare)
        .map(IpAddr::from)
        .or(<[u8; 16]>::try_from(bare).map(IpAddr::from))
    else {
        return;
    };
    out[..family].copy_from_slice(&data[..family]);
    match change(address) {
        IpAddr::V4(address) => out[family..].copy_from_slice(&address.octets()),
        IpAddr::V6(address) => out[family..].copy_from_slice(&address.octets()),
    }
}

/// A reserved byte, the length in bits, and up to 16 bytes (RFC 3162 §2.3).
fn prefix(data: &[u8], out: &mut [u8], pseudonyms: &Pseudonyms) {
    let &[0, bits @ 0..=128, ref bytes @ ..] = data else { return };
    let mut whole = [0; 16];
    whole.iter_mut().zip(bytes).for_each(|(own, &byte)| *own = byte);
    let IpAddr::V6(address) = pseudonyms.address(whole.into()) else { return };
    let kept = address.to_bits() & !u128::MAX.checked_shr(bits.into()).unwrap_or(0);
    out[1] = bits;
    out[2..].iter_mut().zip(kept.to_be_bytes()).for_each(|(own, byte)| *own = byte);
}
