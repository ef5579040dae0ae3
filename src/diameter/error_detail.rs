//! What an error answer says beside its result (RFC 6733 §7.3, §7.5).

use serde::{Deserialize, Serialize};

use super::Avp;
use super::codes::avp;
use super::identity::printable;
use crate::limits;

/// Its texts are safe to print.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ErrorDetail {
    pub message: Option<String>,
    /// The first member of Failed-AVP.
    pub failed_avp: Option<FailedAvp>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FailedAvp {
    pub vendor: u32,
    pub code: u32,
    /// Only of an AVP that names a node or a realm; any other may be about a subscriber.
    pub value: Option<String>,
}

impl ErrorDetail {
    pub fn of(message: Option<Avp<'_>>, failed: Option<Avp<'_>>) -> Option<ErrorDetail> {
        const NAMES: [u32; 5] = [
            avp::ORIGIN_HOST,
            avp::ORIGIN_REALM,
            avp::DESTINATION_HOST,
            avp::DESTINATION_REALM,
            avp::ROUTE_RECORD,
        ];
        let failed_avp = failed.and_then(|group| group.members().next()?.ok()).map(|member| {
            let is_name = member.vendor == 0 && NAMES.contains(&member.code);
            FailedAvp {
                vendor: member.vendor,
                code: member.code,
                value: text(&member).filter(|_| is_name),
            }
        });
        let detail = ErrorDetail { message: message.as_ref().and_then(text), failed_avp };
        (detail != ErrorDetail::default()).then_some(detail)
    }
}

fn text(avp: &Avp<'_>) -> Option<String> {
    let length = avp.data.iter().rposition(|&byte| byte != 0 && !byte.is_ascii_whitespace())? + 1;
    Some(printable(&avp.data[..length.min(limits::ERROR_MESSAGE_BYTES)]))
}
