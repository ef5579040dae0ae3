//! Recognises a subscriber's identities in the many AVPs that carry them.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::str::FromStr;

use crate::diameter::dictionary::{Dictionary, THREE_GPP, tbcd};
use crate::diameter::{Avp, Message};

// As vendor and code.
const USER_NAME: (u32, u32) = (0, 1);
const CALLING_STATION_ID: (u32, u32) = (0, 31);
const SIP_AOR: (u32, u32) = (0, 122);
const SUBSCRIPTION_ID: (u32, u32) = (0, 443);
const SUBSCRIPTION_ID_DATA: (u32, u32) = (0, 444);
const SUBSCRIPTION_ID_TYPE: (u32, u32) = (0, 450);
const MOBILE_NODE_IDENTIFIER: (u32, u32) = (0, 506);
const SUBSCRIPTION_ID_E164: (u32, u32) = (0, 660);
const SUBSCRIPTION_ID_IMSI: (u32, u32) = (0, 661);
const SUBSCRIPTION_ID_SIP_URI: (u32, u32) = (0, 662);
const SUBSCRIPTION_ID_NAI: (u32, u32) = (0, 663);
const IMSI: (u32, u32) = (THREE_GPP, 1);
const PUBLIC_IDENTITY: (u32, u32) = (THREE_GPP, 601);
const MSISDN: (u32, u32) = (THREE_GPP, 701);
const CALLING_PARTY_ADDRESS: (u32, u32) = (THREE_GPP, 831);
const CALLED_PARTY_ADDRESS: (u32, u32) = (THREE_GPP, 832);
const A_MSISDN: (u32, u32) = (THREE_GPP, 1643);
const EXTERNAL_IDENTIFIER: (u32, u32) = (THREE_GPP, 3111);

// Values of Subscription-Id-Type.
const END_USER_E164: u64 = 0;
const END_USER_IMSI: u64 = 1;

const LONGEST_IMSI: usize = 15;

/// An IMSI, an MSISDN or a URI to look for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subscriber {
    user: String,
    /// Without one, any host will do.
    host: Option<String>,
}

impl FromStr for Subscriber {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Subscriber, Self::Err> {
        match parts(text) {
            ("", _) => Err("expected an IMSI, an MSISDN or a URI"),
            (user, host) => Ok(Subscriber { user: user.into(), host: host.map(Into::into) }),
        }
    }
}

impl Subscriber {
    pub fn is_named_in(&self, message: &Message<'_>, dictionary: &Dictionary) -> bool {
        let search = dictionary.walk(message.avps(), &mut |avp| match identity(avp) {
            Some(identity) if self.is(&identity) => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        });
        search.is_break()
    }

    fn is(&self, identity: &str) -> bool {
        let (user, host) = parts(identity);
        let same_host =
            |wanted: &String| host.is_some_and(|host| host.eq_ignore_ascii_case(wanted));
        (user.eq_ignore_ascii_case(&self.user) || imsi_in(identity) == Some(&self.user))
            && self.host.as_ref().is_none_or(same_host)
    }
}

/// The user and the host of `"Name" <sip:+user;x@host:port;y>`, all but the user being optional.
fn parts(identity: &str) -> (&str, Option<&str>) {
    let uri = identity.split_once('<').map_or(identity, |(_, uri)| uri).trim();
    let is_scheme =
        |word: &str| ["sip", "sips", "tel"].iter().any(|s| word.eq_ignore_ascii_case(s));
    let uri = uri.split_once(':').filter(|(word, _)| is_scheme(word)).map_or(uri, |(_, rest)| rest);
    fn bare(part: &str) -> &str {
        part.split([';', '>', ':', '\0']).next().unwrap_or(part)
    }
    let (user, host) = uri.split_once('@').map_or((uri, None), |(user, host)| (user, Some(host)));
    (bare(user).trim_start_matches('+'), host.map(bare))
}

/// The IMSI that a user name is or is made from. A name for EAP starts with one more digit,
/// which gives the method (TS 23.003 §14.3, §19.3.2).
fn imsi_in(name: &str) -> Option<&str> {
    let (user, host) = parts(name);
    let for_eap = host.is_some_and(|host| host.starts_with("nai.") || host.starts_with("wlan."));
    let digits = if for_eap || user.len() == LONGEST_IMSI + 1 { user.get(1..)? } else { user };
    let plausible = (6..=LONGEST_IMSI).contains(&digits.len());
    (plausible && digits.bytes().all(|digit| digit.is_ascii_digit())).then_some(digits)
}

fn identity<'a>(avp: &Avp<'a>) -> Option<Cow<'a, str>> {
    match (avp.vendor, avp.code) {
        MSISDN | A_MSISDN => tbcd(avp.data).map(Cow::Owned),
        USER_NAME
        | CALLING_STATION_ID
        | SIP_AOR
        | SUBSCRIPTION_ID_DATA
        | MOBILE_NODE_IDENTIFIER
        | SUBSCRIPTION_ID_E164
        | SUBSCRIPTION_ID_IMSI
        | SUBSCRIPTION_ID_SIP_URI
        | SUBSCRIPTION_ID_NAI
        | IMSI
        | PUBLIC_IDENTITY
        | CALLING_PARTY_ADDRESS
        | CALLED_PARTY_ADDRESS
        | EXTERNAL_IDENTIFIER => str::from_utf8(avp.data).ok().map(Cow::Borrowed),
        _ => None,
    }
}

/// The data of a Subscription-Id, if it is of this type.
fn subscription<'a>(group: &Avp<'a>, wanted: u64) -> Option<&'a [u8]> {
    let member = |id| group.members().flatten().find(|avp| (avp.vendor, avp.code) == id);
    (member(SUBSCRIPTION_ID_TYPE)?.unsigned()? == wanted)
        .then_some(member(SUBSCRIPTION_ID_DATA)?.data)
}

pub(super) fn imsi<'a>(avp: &Avp<'a>) -> Option<&'a [u8]> {
    match (avp.vendor, avp.code) {
        USER_NAME => imsi_in(str::from_utf8(avp.data).ok()?).map(str::as_bytes),
        IMSI | SUBSCRIPTION_ID_IMSI => Some(avp.data),
        SUBSCRIPTION_ID => subscription(avp, END_USER_IMSI),
        _ => None,
    }
}

pub(super) fn msisdn<'a>(avp: &Avp<'a>) -> Option<Cow<'a, [u8]>> {
    match (avp.vendor, avp.code) {
        MSISDN | A_MSISDN => tbcd(avp.data).map(|digits| digits.into_bytes().into()),
        SUBSCRIPTION_ID_E164 => Some(avp.data.into()),
        SUBSCRIPTION_ID => subscription(avp, END_USER_E164).map(Into::into),
        _ => None,
    }
}

/// The IMSI, or else the MSISDN, or else the first other identity of a subscriber.
pub fn subscriber_of(message: &Message<'_>, dictionary: &Dictionary) -> Option<String> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_end_matches('\0').to_string();
    let (mut number, mut other) = (None, None);
    let search = dictionary.walk(message.avps(), &mut |avp| {
        number = number.take().or_else(|| msisdn(avp));
        other = other.take().or_else(|| identity(avp));
        imsi(avp).map_or(ControlFlow::Continue(()), ControlFlow::Break)
    });
    let found = search.break_value().or(number.as_deref()).or(other.as_deref().map(str::as_bytes));
    found.map(text).filter(|name| !name.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn knows_one_subscriber_in_every_form() {
        let cases = [
            ("001010123456789", "001010123456789", true),
            ("001010123456789", "001010123456789@ims.mnc001.mcc001.3gppnetwork.org", true),
            ("001010123456789", "6001010123456789@nai.epc.mnc001.mcc001.3gppnetwork.org", true),
            ("00101012345678", "001010123456789", false),
            ("15550100", "tel:+15550100", true),
            ("+15550100", "\"Al\" <sip:+15550100;npdi@example.org;user=phone>", true),
            ("tel:+15550100", "15550100", true),
            ("5550100", "15550100", false),
            ("sip:Al@example.org", "al@EXAMPLE.org:5060", true),
            ("sip:al@example.org", "sip:al@example.net", false),
        ];
        for (wanted, identity, expected) in cases {
            assert_eq!(wanted.parse::<Subscriber>().unwrap().is(identity), expected, "{identity}");
        }
        assert!("tel:".parse::<Subscriber>().is_err());
    }
}
