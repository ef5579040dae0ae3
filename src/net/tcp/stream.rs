//! One direction of a TCP connection: puts segments in order, and gives each byte once.

use std::collections::BTreeMap;

use crate::capture::{FrameId, FrameTime};
use crate::limits;
use crate::net::holes::{AckedRange, GapTimer, Holes, widen, widen_first};
use crate::net::packet::{Packet, TcpHeader};
use crate::net::reassembly::Reassembler;
use crate::net::sink::Sink;
use crate::net::{Protocol, Side, StreamChunk};
use crate::time::Time;

/// How far past all that was seen a segment of the same connection may lie.
const WINDOW: u64 = 64 << 20;
/// How far before the first segment seen, where the capture began in mid-stream.
const BEFORE_CAPTURE: u64 = 1 << 20;
/// What a held segment is taken to cost beside its bytes.
const OVERHEAD_BYTES: usize = 160;

struct Segment {
    bytes: Vec<u8>,
    missing: usize,
    when: FrameTime,
    fragments: Vec<FrameId>,
}

/// Apart, since most streams never need it.
#[derive(Default)]
struct OutOfOrder {
    ahead: BTreeMap<u64, Segment>,
    bytes: usize,
    /// What was passed over, in case it comes after all.
    skipped: Holes,
}

#[derive(Default)]
pub struct Stream {
    /// Where it was first seen; 0 until it is.
    origin: u64,
    /// All before this was delivered or passed over.
    next: u64,
    /// The end of all that its own packets show was sent.
    sent: u64,
    /// What is missing below this has been reported as a gap.
    reported: u64,
    /// The place of its FIN; 0 until that is seen.
    end: u64,
    is_from_start: bool,
    has_data: bool,
    /// Its acknowledgements are captured well before its data, and so prove nothing.
    acks_run_ahead: bool,
    gap_timer: Option<GapTimer>,
    acked: Option<AckedRange>,
    out_of_order: Option<Box<OutOfOrder>>,
}

impl Reassembler for Stream {
    fn held(&self) -> usize {
        self.out_of_order.as_ref().map_or(0, |d| d.bytes + d.skipped.len() * Holes::BYTES_EACH)
    }

    fn deadline(&self) -> Time {
        self.gap_timer.map_or(Time::MAX, |gap_timer| gap_timer.deadline())
    }

    fn lacks(&self, end: u64) -> bool {
        end > self.settled()
    }

    fn expire<P: Protocol>(&mut self, side: Side, due: Time, when: FrameTime, sink: &mut Sink<P>) {
        while let Some(gap_timer) = self.gap_timer.filter(|gap_timer| gap_timer.deadline() <= due) {
            self.acks_run_ahead = false;
            self.settle(side, gap_timer.below, when, None, sink);
        }
        if due == Time::MAX {
            self.out_of_order = self.out_of_order.take().map(|_| Box::default());
        }
    }
}

impl Stream {
    pub fn is_seen(&self) -> bool {
        self.origin != 0
    }

    pub fn is_from_start(&self) -> bool {
        self.is_from_start
    }

    pub fn is_finished(&self) -> bool {
        self.end != 0 && self.settled() >= self.end
    }

    pub fn covers(&self, number: u32) -> bool {
        let before = if self.is_from_start { 1 } else { BEFORE_CAPTURE };
        let range = self.origin.saturating_sub(before)..self.sent.max(self.reported) + WINDOW;
        self.is_seen() && range.contains(&widen(number, self.next))
    }

    pub fn begins_after(&self, syn: u32) -> bool {
        self.origin as u32 == syn.wrapping_add(1)
    }

    pub fn may_begin_after(&self, syn: u32) -> bool {
        u64::from((self.origin as u32).wrapping_sub(syn)) <= BEFORE_CAPTURE
    }

    /// The end of what `ack` covers, if that proves a loss.
    pub fn overtaken_by(&self, ack: u32) -> Option<u64> {
        let end = widen(ack, self.next);
        let end = if self.end == 0 { end } else { end.min(self.end) };
        // One number past all that was sent may be a FIN that was not captured.
        let is_lost = self.lacks(end) && (end > self.settled() + 1 || self.sent >= end);
        (is_lost && !self.acks_run_ahead && self.covers(ack)).then_some(end)
    }

    pub fn new_hole_before(&self, sequence: u32) -> Option<u64> {
        let start = widen(sequence, self.next);
        (start > self.settled() && self.has_data && !self.has_ahead()).then_some(start)
    }

    /// Whether a segment may have new bytes below `end`.
    pub fn is_filled_by(&self, sequence: u32, length: usize, end: u64) -> bool {
        let start = widen(sequence, self.next);
        self.is_seen() && length > 0 && start < end && start + length as u64 > self.next
    }

    pub fn acknowledge<P: Protocol>(
        &mut self,
        side: Side,
        ack: u32,
        from_start: bool,
        when: FrameTime,
        sink: &mut Sink<P>,
    ) {
        if !self.is_seen() {
            AckedRange::note(&mut self.acked, ack, when.clock, from_start);
        } else if let Some(end) = self.overtaken_by(ack) {
            self.settle(side, end, when, None, sink);
        } else if let Some(gap_timer) = &mut self.gap_timer {
            gap_timer.is_awaited = widen(ack, self.next) < gap_timer.below;
        }
    }

    /// Whether an acknowledgement tells nothing new.
    #[inline]
    pub fn has_shown(&self, ack: u32) -> bool {
        self.is_seen() && self.gap_timer.is_none() && ack.wrapping_sub(self.next as u32) as i32 <= 0
    }

    /// Moves on over a segment that is next in an untroubled stream, and gives its offset.
    #[inline]
    pub fn advance_in_order(&mut self, sequence: u32, length: usize) -> Option<u64> {
        let offset = self.next;
        let is_open = self.has_data && self.end == 0 && offset > self.origin;
        let is_whole = self.gap_timer.is_none() && self.reported <= offset && !self.has_ahead();
        (is_open && is_whole && sequence == offset as u32).then(|| {
            self.next = offset + length as u64;
            self.sent = self.sent.max(self.next - u64::from(length == 0));
            offset
        })
    }

    /// Follows the numbers of a stream whose bytes are of no interest.
    pub fn pass(&mut self, packet: &Packet, tcp: TcpHeader) {
        let length = (packet.payload.len() + packet.missing) as u32;
        let next = widen_first(tcp.sequence.wrapping_add(length));
        let end = if tcp.fin || self.end != 0 { next } else { 0 };
        *self = Stream { origin: next, next, sent: next, end, ..Stream::default() };
    }

    pub fn receive<P: Protocol>(
        &mut self,
        side: Side,
        packet: &Packet,
        tcp: TcpHeader,
        peer_from_start: bool,
        sink: &mut Sink<P>,
    ) {
        let sequence = tcp.sequence.wrapping_add(tcp.syn.into());
        if !self.has_data {
            self.begin(side, sequence, tcp.syn, peer_from_start, packet, sink);
        }
        let chunk = StreamChunk::of(packet, widen(sequence, self.next));
        let end = chunk.end() + packet.missing as u64;
        if end == chunk.offset {
            // A bare segment's number may count a FIN.
            self.sent = self.sent.max(end - u64::from(!tcp.fin));
        } else {
            self.acks_run_ahead |= end > self.sent && end <= self.reported;
            self.sent = self.sent.max(end);
            self.has_data = true;
            if chunk.offset == self.next && packet.missing == 0 && !self.has_ahead() {
                self.deliver(side, chunk, sink);
            } else {
                self.reorder(side, chunk, packet.missing, sink);
            }
        }
        if tcp.fin {
            self.end = end;
        }
        self.renew_gap_timer(packet.when.clock);
    }

    /// Delivers what is held as far as it can, and takes what is missing below `end` as lost.
    /// `cause` is the packet that has just filled a hole, if one has.
    pub fn settle<P: Protocol>(
        &mut self,
        side: Side,
        end: u64,
        when: FrameTime,
        mut cause: Option<FrameTime>,
        sink: &mut Sink<P>,
    ) {
        let mut end = end.max(self.reported);
        loop {
            let ahead = self.out_of_order.as_ref().and_then(|d| d.ahead.keys().next().copied());
            let resume = ahead.unwrap_or(u64::MAX);
            if resume > self.next {
                if let lost @ 1.. = resume.min(end).saturating_sub(self.settled()) {
                    self.reported = resume.min(end);
                    sink.gap(side, lost, when);
                }
                if resume > end {
                    break;
                }
                self.skip_to(resume);
                cause = None;
            }
            let out_of_order = self.out_of_order();
            let Some((offset, segment)) = out_of_order.ahead.pop_first() else { break };
            out_of_order.bytes -= segment.bytes.len() + OVERHEAD_BYTES;
            let own = segment.when;
            let is_later = |other: &FrameTime| (other.clock, other.frame) > (own.clock, own.frame);
            let when = *cause.insert(cause.filter(is_later).unwrap_or(own));
            let (bytes, fragments) = (&segment.bytes, &segment.fragments);
            let chunk =
                StreamChunk { offset, bytes, is_first: false, when, frame: own.frame, fragments };
            end = end.max(chunk.end() + segment.missing as u64);
            if !self.deliver(side, chunk.part(self.next..u64::MAX), sink) {
                sink.counts.duplicates += u64::from(!bytes.is_empty());
            }
        }
        self.renew_gap_timer(when.clock);
    }

    fn renew_gap_timer(&mut self, now: Time) {
        let settled = self.settled();
        GapTimer::renew(&mut self.gap_timer, settled, self.sent, now);
    }

    fn settled(&self) -> u64 {
        self.next.max(self.reported)
    }

    #[inline]
    fn has_ahead(&self) -> bool {
        self.out_of_order.as_ref().is_some_and(|out_of_order| !out_of_order.ahead.is_empty())
    }

    fn out_of_order(&mut self) -> &mut OutOfOrder {
        self.out_of_order.get_or_insert_with(|| {
            let mut out_of_order = OutOfOrder::default();
            if !self.is_from_start {
                out_of_order.skipped.add(self.origin.saturating_sub(BEFORE_CAPTURE)..self.origin);
            }
            Box::new(out_of_order)
        })
    }

    fn skip_to(&mut self, offset: u64) {
        let skipped = self.next..offset;
        self.out_of_order().skipped.add(skipped);
        self.next = offset;
    }

    /// Finds where the stream starts, which is open until its first data.
    fn begin<P: Protocol>(
        &mut self,
        side: Side,
        sequence: u32,
        is_syn: bool,
        peer_from_start: bool,
        packet: &Packet,
        sink: &mut Sink<P>,
    ) {
        let acked = self.acked.take();
        let earlier = acked.and_then(|known| known.beginning(sequence, WINDOW, peer_from_start));
        // A keep-alive's number is one short, so a bare segment's is not exact.
        let is_refined = !self.is_from_start
            && self.reported == 0
            && widen(sequence, self.next) <= self.next + 1
            && !packet.payload.is_empty();
        if !self.is_seen() || is_refined {
            let origin = widen_first(earlier.filter(|_| !is_syn).unwrap_or(sequence));
            *self = Stream { origin, next: origin, sent: origin, ..Stream::default() };
        } else if is_syn {
            self.origin = widen(sequence, self.next);
            self.next = self.origin;
        }
        self.is_from_start |= is_syn;
        if let Some(known) = acked.filter(|_| earlier.is_some() && !is_syn) {
            let acknowledged = widen(known.latest, self.next).min(widen(sequence, self.next));
            self.settle(side, acknowledged, packet.when, None, sink);
        }
    }

    /// Whether it had any bytes. It starts at `next`, or lies wholly before it and is empty.
    fn deliver<P: Protocol>(&mut self, side: Side, chunk: StreamChunk, sink: &mut Sink<P>) -> bool {
        if chunk.bytes.is_empty() {
            return false;
        }
        if chunk.offset < self.reported {
            sink.recovered(self.reported.min(chunk.end()) - chunk.offset);
        }
        let is_first = self.is_from_start && chunk.offset == self.origin;
        self.next = chunk.end();
        sink.stream(side, StreamChunk { is_first, ..chunk });
        true
    }

    fn reorder<P: Protocol>(
        &mut self,
        side: Side,
        chunk: StreamChunk,
        missing: usize,
        sink: &mut Sink<P>,
    ) {
        let mut lost_end = 0;
        if chunk.offset > self.next && (chunk.offset > self.reported || self.has_ahead()) {
            self.hold(chunk, missing, sink);
            if self.held() > limits::CONNECTION_BYTES {
                sink.limits.connection_bytes += 1;
                lost_end = self.sent;
            }
            return self.settle(side, lost_end, chunk.when, None, sink);
        }
        if chunk.offset > self.next {
            self.skip_to(chunk.offset);
        }
        let is_late = chunk.offset < self.next && self.deliver_late(side, chunk, sink);
        let is_new = self.deliver(side, chunk.part(self.next..u64::MAX), sink);
        // A keep-alive repeats one byte.
        sink.counts.duplicates += u64::from(!is_late && !is_new && chunk.bytes.len() > 1);
        if missing > 0 {
            lost_end = chunk.end() + missing as u64;
        }
        self.settle(side, lost_end, chunk.when, Some(chunk.when), sink);
    }

    /// Whether any of it had been passed over.
    fn deliver_late<P: Protocol>(
        &mut self,
        side: Side,
        chunk: StreamChunk,
        sink: &mut Sink<P>,
    ) -> bool {
        if self.out_of_order.is_none() && chunk.offset >= self.origin {
            return false;
        }
        let filled = self.out_of_order().skipped.fill(chunk.offset..chunk.end());
        for range in &filled {
            sink.recovered(range.end.saturating_sub(range.start.max(self.origin)));
            sink.stream(side, chunk.part(range.clone()));
        }
        !filled.is_empty()
    }

    fn hold<P: Protocol>(&mut self, chunk: StreamChunk, missing: usize, sink: &mut Sink<P>) {
        let out_of_order = self.out_of_order();
        if let Some(known) = out_of_order.ahead.get(&chunk.offset) {
            sink.counts.duplicates += 1;
            if known.bytes.len() >= chunk.bytes.len() {
                return;
            }
            out_of_order.bytes -= known.bytes.len() + OVERHEAD_BYTES;
        }
        out_of_order.bytes += chunk.bytes.len() + OVERHEAD_BYTES;
        let (bytes, fragments) = (chunk.bytes.to_vec(), chunk.fragments.to_vec());
        out_of_order
            .ahead
            .insert(chunk.offset, Segment { bytes, missing, when: chunk.when, fragments });
    }
}
