//! A transaction on one hop, as statistics see it.

use crate::diameter::ResultCode;
use crate::journal::Paired;
use crate::net::EndpointId;
use crate::time::Time;

/// Each is given once for each [`Stage`] that it reaches.
#[derive(Clone, Copy, Debug)]
pub struct Transaction {
    pub requester: EndpointId,
    pub application: u32,
    pub command: u32,
    /// It is no CER, DWR or DPR exchange.
    pub is_application: bool,
    pub stage: Stage,
}

#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Sent,
    /// An answer may still come.
    Overdue {
        sent: Time,
    },
    /// With no request, where the capture lacks that.
    Answered {
        result: ResultCode,
        request: Option<Paired>,
    },
}
