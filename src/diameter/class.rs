//! How much a request matters to its session.

use serde::{Deserialize, Serialize};

use super::Avp;
use super::codes::{avp, command};

/// A request's place in its session (draft-docdt-dime-ovli-00 §3.1.3).
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub enum RequestClass {
    SessionInitiating,
    IntraSession,
    SessionEnding,
    #[default]
    Independent,
}

impl RequestClass {
    pub const ALL: [RequestClass; 4] =
        [Self::SessionInitiating, Self::IntraSession, Self::SessionEnding, Self::Independent];

    pub fn name(self) -> &'static str {
        ["session-initiating", "intra-session", "session-ending", "independent"][self as usize]
    }

    pub fn of_command(code: u32) -> RequestClass {
        const RE_AUTH: u32 = 258;
        const AA: u32 = 265;
        const EAP: u32 = 268;
        const ABORT_SESSION: u32 = 274;
        match code {
            AA | EAP => Self::SessionInitiating,
            RE_AUTH | ABORT_SESSION => Self::IntraSession,
            command::SESSION_TERMINATION => Self::SessionEnding,
            _ => Self::Independent,
        }
    }

    /// What an AVP that gives the request's type says.
    pub fn stated(avp: &Avp<'_>) -> Option<RequestClass> {
        Some(match (avp.vendor, avp.code, avp.unsigned()?) {
            (0, avp::CC_REQUEST_TYPE, 1) | (0, avp::ACCOUNTING_RECORD_TYPE, 2) => {
                Self::SessionInitiating
            }
            (0, avp::CC_REQUEST_TYPE, 2) | (0, avp::ACCOUNTING_RECORD_TYPE, 3) => {
                Self::IntraSession
            }
            (0, avp::CC_REQUEST_TYPE, 3) | (0, avp::ACCOUNTING_RECORD_TYPE, 4) => {
                Self::SessionEnding
            }
            (_, RX_REQUEST_TYPE | SL_REQUEST_TYPE, 0) => Self::SessionInitiating,
            (_, RX_REQUEST_TYPE | SL_REQUEST_TYPE, 1) => Self::IntraSession,
            _ => Self::Independent,
        })
    }
}

pub const RX_REQUEST_TYPE: u32 = 533;
pub const SL_REQUEST_TYPE: u32 = 2904;

/// DRMP priority of a request that states none (RFC 7944 §8).
pub const DEFAULT_PRIORITY: u8 = 10;
pub const LOWEST_PRIORITY: u8 = 15;
