//! The short way for nearly every packet: one that comes just as expected, on a wanted connection
//! with nothing missing. It leaves all as the long way would, in a third of the time.

use super::decode::Remainder;
use super::flow::{Carrier, Flow, Outlet};
use super::flows::Flows;
use super::packet::{Header, Route};
use super::table::{Handle, Key, Kind};
use super::{Interest, Piece, Place, Protocol, Record, Session, Side, sctp};
use crate::capture::Stamp;

impl<S: Session> Flow<S> {
    #[inline(always)]
    fn is_running(&self) -> bool {
        self.is_counted && self.closed.is_none() && self.session.interest() == Interest::Wanted
    }
}

impl<S: Session> Flows<S> {
    /// `None`, with nothing changed, for a packet that must go the long way.
    #[inline(always)]
    pub fn express<P: Protocol<Session = S>>(
        &mut self,
        packet: &Remainder,
        header: Header,
        stamp: &Stamp,
        protocol: &mut P,
    ) -> Option<()> {
        let &Remainder { bytes, missing, ref route } = packet;
        if missing > 0 || stamp.clock >= self.next_wake {
            return None;
        }
        match header {
            Header::Tcp(tcp) => {
                let (key, is_reversed) = Key::undirected(Kind::Tcp, route);
                let sender = self.table.find(&key)?.flipped(is_reversed);
                let flow = self.table.get_mut(sender.slot).filter(|flow| flow.is_running())?;
                let Carrier::Tcp(streams) = &mut flow.carrier else { return None };
                let offset = streams.take_in_turn(sender.side, tcp, bytes.len())?;
                flow.count_packet(stamp.clock);
                let (session, place) = (&mut flow.session, Place::Stream(offset));
                let taken = protocol.skim(session, &flow.link, sender.side, place, bytes, stamp);
                if taken < bytes.len() {
                    self.rest_of_segment(
                        sender,
                        offset + taken as u64,
                        &bytes[taken..],
                        *stamp,
                        protocol,
                    );
                }
            }
            Header::Sctp { tag } => {
                let Handle { slot, side } =
                    self.table.find(&Key::directed(Kind::Sctp, route, tag))?;
                let flow = self.table.get_mut(slot).filter(|flow| flow.is_running())?;
                let Carrier::Sctp(association) = &mut flow.carrier else { return None };
                let mut chunks = association.take_in_turn(side, bytes, stamp.clock)?;
                flow.count_packet(stamp.clock);
                while let Some((whole, rest)) = sctp::leading_whole(chunks) {
                    let (session, link) = (&mut flow.session, &flow.link);
                    let place = Place::Record(whole.protocol);
                    if !link.further.is_empty()
                        || protocol.skim(session, link, side, place, whole.bytes, stamp) == 0
                    {
                        let (_, outlet) = flow.split(protocol, &mut self.quality.limits);
                        give_record(outlet, side, whole, *route, *stamp);
                    }
                    chunks = rest;
                }
            }
            Header::Exported(_) => return None,
        }
        Some(())
    }

    #[inline(never)]
    fn rest_of_segment<P: Protocol<Session = S>>(
        &mut self,
        sender: Handle,
        offset: u64,
        bytes: &[u8],
        stamp: Stamp,
        protocol: &mut P,
    ) {
        let Some(flow) = self.table.get_mut(sender.slot) else { return };
        let piece =
            Piece { offset, bytes, is_first: false, stamp, frame: stamp.frame, fragments: &[] };
        protocol.stream(&mut flow.session, &flow.link, sender.side, piece);
        self.account(sender.slot, stamp, protocol);
    }
}

#[inline(never)]
fn give_record<P: Protocol>(
    mut outlet: Outlet<P>,
    side: Side,
    sctp::Whole { bytes, protocol, .. }: sctp::Whole<'_>,
    route: Route,
    stamp: Stamp,
) {
    let record =
        Record { bytes, is_cut: false, protocol, addresses: None, stamp, earlier_frames: &[] };
    outlet.record_by(side, &route, record);
}
