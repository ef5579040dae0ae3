//! What becomes of each AVP. One that is not named here, and is no group or enumeration, is blanked.

use foldhash::HashMap;

use crate::diameter::dictionary::{DataType, Definition, Dictionary};
use crate::diameter::overload::{Dialect, Field};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Treatment {
    /// Each member has its own.
    Group,
    /// Kept, if it is no longer than a number.
    Number,
    /// Kept, but for the words that may name someone.
    Sentence,
    /// Kept, or a pseudonym on request.
    NodeName,
    NodeAddress,
    /// A pseudonym.
    Identity,
    Digits,
    Address,
    Prefix,
    /// Blanked, in a way that still decodes as this type.
    BlankText,
    BlankAddress,
    Zeroed,
}

/// Beside enumerations and sets of bits.
const NUMBERS: &str = "
    Auth-Application-Id Acct-Application-Id Vendor-Id Supported-Vendor-Id Firmware-Revision Result-Code
    Experimental-Result-Code Origin-State-Id Inband-Security-Id Redirect-Max-Cache-Time Event-Timestamp
    Session-Timeout Authorization-Lifetime Auth-Grace-Period Acct-Interim-Interval Accounting-Record-Number
    DRMP CC-Request-Number Rating-Group Service-Identifier Validity-Time Quota-Holding-Time
    3GPP-OC-Rating-Group Feature-List-ID Feature-List Origination-Time-Stamp Maximum-Wait-Time Retry-Interval
    Number-Of-Requested-Vectors Immediate-Response-Preferred Item-Number 3GPP-SIP-Number-Auth-Items
    3GPP-SIP-Item-Number Context-Identifier Priority-Level Precedence Flow-Number Media-Component-Number
    Max-Requested-Bandwidth-DL Max-Requested-Bandwidth-UL Guaranteed-Bitrate-DL Guaranteed-Bitrate-UL
    APN-Aggregate-Max-Bitrate-DL APN-Aggregate-Max-Bitrate-UL 3GPP-RAT-Type";

const SENTENCES: &str = "
    Error-Message Product-Name Service-Context-Id Called-Station-Id Service-Selection Flow-Description
    3GPP-SIP-Authentication-Scheme";

const NODE_NAMES: &str = "
    Origin-Host Origin-Realm Destination-Host Destination-Realm Route-Record Proxy-Host
    Error-Reporting-Host Redirect-Host Redirect-Realm";

const IDENTITIES: &str = "
    Session-Id User-Name Calling-Station-Id CUI SIP-AOR Digest-Username Mobile-Node-Identifier
    Subscription-Id-Data Subscription-Id-E164 Subscription-Id-IMSI Subscription-Id-SIP-URI
    Subscription-Id-NAI Subscription-Id-Private 3GPP-IMSI IMEI Public-Identity Wildcarded-PSI
    Wildcarded-IMPU Calling-Party-Address Called-Party-Address Called-Asserted-Identity
    Requested-Party-Address Associated-URI Address-Data External-Identifier User-Session-ID Server-Name";

/// As text or as TBCD, which senders mix up.
const DIGITS: &str = "
    MSISDN A-MSISDN 3GPP-IMEISV User-Equipment-Info-Value User-Equipment-Info-IMEISV
    User-Equipment-Info-IMEI";

const ADDRESSES: &str =
    "Framed-IP-Address Served-Party-IP-Address PDP-Address Ext-PDP-Address UE-Local-IP-Address";

pub(super) const NAMED: [(Treatment, &str); 8] = [
    (Treatment::Number, NUMBERS),
    (Treatment::Sentence, SENTENCES),
    (Treatment::NodeName, NODE_NAMES),
    (Treatment::NodeAddress, "Host-IP-Address"),
    (Treatment::Identity, IDENTITIES),
    (Treatment::Digits, DIGITS),
    (Treatment::Address, ADDRESSES),
    (Treatment::Prefix, "Framed-IPv6-Prefix Delegated-IPv6-Prefix"),
];

/// By vendor and code. Dictionaries that the user loads have no say in it.
pub(super) fn treatments(dialect: &Dialect) -> HashMap<(u32, u32), Treatment> {
    let named: HashMap<_, _> = NAMED
        .iter()
        .flat_map(|&(treatment, names)| names.split_whitespace().map(move |name| (name, treatment)))
        .collect();
    let of = |avp: &Definition| match (avp.kind, named.get(&*avp.name)) {
        _ if avp.secret => Treatment::Zeroed,
        (_, Some(&treatment)) => treatment,
        (DataType::Group, _) => Treatment::Group,
        (DataType::Bits32 | DataType::Bits64, _) => Treatment::Number,
        (DataType::Integer32 | DataType::Unsigned32, _) if !avp.labels.0.is_empty() => {
            Treatment::Number
        }
        (DataType::Text, _) => Treatment::BlankText,
        (DataType::Address, _) => Treatment::BlankAddress,
        _ => Treatment::Zeroed,
    };
    let dictionary = Dictionary::builtin();
    let mut treatments: HashMap<_, _> =
        dictionary.definitions().map(|avp| ((avp.vendor, avp.code), of(avp))).collect();
    let standard = Dialect::default();
    let codes = (0..1024).chain(dialect.renumbered().map(|(code, ..)| code));
    for (code, field) in
        codes.filter_map(|code| Some((code, dialect.field(code).or(standard.field(code))?)))
    {
        let treatment = match field {
            Field::Features | Field::Report | Field::Load | Field::Algorithm => Treatment::Group,
            Field::SourceId => Treatment::NodeName,
            _ => Treatment::Number,
        };
        treatments.insert((0, code), treatment);
    }
    treatments
}
