//! CER, DWR and DPR exchanges: they name their senders, and bring peers up and down.

use super::Tracker;
use crate::diameter::codes::command;
use crate::diameter::overload::Damage;
use crate::extract::Digest;
use crate::journal::{Departure, Entry, Malformation};
use crate::net::End;
use crate::topology::Hint;

impl Tracker {
    #[inline(never)]
    pub(super) fn peer_control(&mut self, sender: End, digest: &Digest) {
        let capabilities = digest.header.command == command::CAPABILITIES_EXCHANGE;
        let hint = if capabilities { Hint::Capabilities } else { Hint::Watchdog };
        self.clues.learn_name(sender, hint, digest.origin_host);
        self.write_clues();
        if let Some(Damage::AvpLength { code, claimed, available }) = digest.content.damage {
            self.write(Entry::Malformed(
                sender,
                Malformation::AvpLength { code, claimed, available },
            ));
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
