//! The country and network codes (E.212) in an IMSI or a PLMN id.

use super::subscriber;
use crate::diameter::Avp;
use crate::diameter::dictionary::{DataType, Dictionary, THREE_GPP};

const IMSI_MCC_MNC: u32 = 8;

const SGSN_MCC_MNC: u32 = 18;

/// The MCC and the MNC.
pub(super) fn codes(avp: &Avp<'_>, dictionary: &Dictionary) -> Option<[u16; 2]> {
    if let Some(imsi) = subscriber::imsi(avp) {
        let country = number(imsi.get(..3)?)?;
        let end = if has_long_network_codes(country) { 6 } else { 5 };
        return Some([country, number(imsi.get(3..end)?)?]);
    }
    match (avp.vendor, avp.code, avp.data) {
        (THREE_GPP, IMSI_MCC_MNC | SGSN_MCC_MNC, text) if text.len() <= 6 => {
            Some([number(text.get(..3)?)?, number(&text[3..])?])
        }
        // TS 24.008 §10.5.1.3: the MNC's third digit, or filler, comes before its first two.
        (.., &[a, b, c]) if dictionary.of(avp)?.kind == DataType::Plmn => {
            let digits =
                [a & 0xf, a >> 4, b & 0xf, c & 0xf, c >> 4, b >> 4].map(|half| b'0' + half);
            let end = if b >> 4 == 0xf { 5 } else { 6 };
            Some([number(&digits[..3])?, number(&digits[3..end])?])
        }
        _ => None,
    }
}

fn number(digits: &[u8]) -> Option<u16> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// An IMSI does not say how long its MNC is. These countries give out three digits.
fn has_long_network_codes(country: u16) -> bool {
    matches!(
        country,
        302 | 310..=316 | 330 | 334 | 338 | 342..=348 | 352..=360 | 365 | 366 | 376 | 405 | 708 | 722 | 732
    )
}
