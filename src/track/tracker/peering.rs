//! CER, DWR and DPR exchanges: they name their senders, and bring peers up and down.

use super::Tracker;
use crate::diameter::codes::command;
use crate::diameter::overload::DecodeError;
use crate::extract::Digest;
use crate::journal::{Departure, Entry, Malformed};
use crate::net::EndpointId;
use crate::topology::NameSource;

impl Tracker {
    #[inline(never)]
    pub(super) fn peer_control(&mut self, sender: EndpointId, digest: &Digest) {
        let capabilities = digest.header.command == command::CAPABILITIES_EXCHANGE;
        let hint = if capabilities { NameSource::Capabilities } else { NameSource::Watchdog };
        self.evidence.learn_name(sender, hint, digest.origin_host);
        self.write_names();
        if let Some(DecodeError::AvpLength { code, claimed, available }) = digest.overload.damage {
            self.write(Entry::Malformed(sender, Malformed::AvpLength { code, claimed, available }));
        }
        if digest.header.is_request() || digest.result.is_failure() {
            return;
        }
        if capabilities {
            self.write(Entry::PeerUp(sender.peer()));
        } else if digest.header.command == command::DISCONNECT_PEER
            && self.disconnected.insert(sender.connection())
        {
            self.write(Entry::PeerDown(sender.peer(), Departure::Disconnected));
        }
    }
}
