//! What an answer says came of its request.

use serde::{Deserialize, Serialize};

use super::codes::result;

/// Result-Code, or Experimental-Result-Code.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct ResultCode {
    /// 0 where the answer has neither.
    pub code: u32,
    pub experimental: bool,
}

impl ResultCode {
    pub fn is_failure(self) -> bool {
        self.code >= 3000
    }

    pub fn is_too_busy(self) -> bool {
        self.code == if self.experimental { result::CISCO_OVERLOAD } else { result::TOO_BUSY }
    }

    /// One of the two codes with which an agent throttles (RFC 7683 §8).
    pub fn is_throttling(self) -> bool {
        !self.experimental && matches!(self.code, result::TOO_BUSY | result::UNABLE_TO_COMPLY)
    }
}
