//! For a dialect that announces features once for a session: carries them to its later messages,
//! so that tables and rules can go by each transaction as they do for the RFCs.

use super::template::Template;
use std::num::NonZeroU64;

use foldhash::HashMap;

use crate::diameter::RequestClass;
use crate::diameter::overload::Features;
use crate::extract::MessageRecord;
use crate::limits;
use crate::net::EndpointId;

#[derive(Default)]
pub struct Sessions {
    /// What each end announced first in each session; `None` if it began the session without.
    announced: HashMap<(EndpointId, NonZeroU64), Option<Features>>,
    /// What each end last announced in each application, for sessions older than the capture.
    usual: HashMap<(EndpointId, u32), Features>,
    pub forgotten: u64,
}

impl Sessions {
    /// The features that hold for the message, and whether it contradicts its session's; `None`
    /// where the session has no say. `class` is that of the transaction's request.
    pub fn complete(
        &mut self,
        record: &MessageRecord,
        template: &Template,
        class: RequestClass,
    ) -> Option<(Option<Features>, bool)> {
        let sender = record.sender;
        let session = record.matched.session.filter(|_| {
            class != RequestClass::Independent && template.overload().damage.is_none()
        })?;
        if self.announced.len() + self.usual.len() >= limits::RELAY_PAIRS {
            self.forgotten += self.announced.len() as u64;
            *self = Sessions { forgotten: self.forgotten, ..Sessions::default() };
        }
        let (key, stated) = ((sender, session), template.overload().features);
        let first = self.announced.get(&key).copied();
        if class == RequestClass::SessionEnding {
            self.announced.remove(&key);
        } else if first.is_none() && (stated.is_some() || class == RequestClass::SessionInitiating)
        {
            self.announced.insert(key, stated);
        }
        let usual = (sender, template.header.application);
        if let Some(stated) = stated {
            self.usual.insert(usual, stated);
            return Some((
                Some(stated),
                first.flatten().is_some_and(|first| first.bits() != stated.bits()),
            ));
        }
        let features = match first {
            Some(first) => first,
            None if class == RequestClass::SessionInitiating => None,
            // The announcement was not captured, which must not count against anyone.
            None => Some(self.usual.get(&usual).copied().unwrap_or_default()),
        };
        let features =
            features.map(|features| Features { vector: features.vector, ..Features::default() });
        Some((features, false))
    }
}
