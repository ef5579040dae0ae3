//! Decides whether a connection carries Diameter, in the clear or under TLS, and reads it.

use std::net::SocketAddr;

use super::delimiter::{self, Delimiter, InputEnd, Step, SyncState};
use super::emitter::{ConnStatus, Emitter};
use super::framer::{BufferPool, Framed, Framer, FramerContext};
use super::templates::Scan;
use super::{ConnectionEvent, WireEvent, probe};
use crate::capture::FrameTime;
use crate::net::tls::{self, Decryptor, KeyLog};
use crate::net::{self, Closure, ConnInfo, Interest, Place, Side, StreamChunk, UserMessage};

/// RFC 6733 §11.4 and §11.5. Both secure ports are in use.
const PORT: u16 = 3868;
const SECURE_PORTS: [u16; 2] = [5658, 5868];
const PROTOCOL: u32 = UserMessage::DIAMETER;
const SECURE_PROTOCOL: u32 = 47;
/// A stream on another port that shows no message in this many bytes gets only a quick look.
const TRIAL_BYTES: u32 = 8 << 10;

#[derive(Default)]
pub(super) struct ConnParser {
    standing: ConnStatus,
    is_dismissed: bool,
    framers: [Framer; 2],
    tls: Option<Box<Decryptor>>,
}

impl net::ParserState for ConnParser {
    #[inline]
    fn interest(&self) -> Interest {
        match (self.standing.id, self.is_dismissed) {
            (Some(_), _) => Interest::Wanted,
            (None, true) => Interest::Unwanted,
            (None, false) => Interest::Undecided,
        }
    }

    #[inline]
    fn held(&self) -> usize {
        let tls = self.tls.as_ref().map_or(0, |decryptor| decryptor.held());
        self.framers[0].held() + self.framers[1].held() + tls
    }
}

/// Diameter, as the protocol above reassembly.
pub(super) struct Diameter<'a, F> {
    pub reporter: Emitter<'a, F>,
    pub spares: &'a mut BufferPool,
    pub key_log: &'a KeyLog,
}

#[inline]
fn has_port(link: &ConnInfo, port: u16) -> bool {
    link.addresses.iter().any(|address| address.port() == port)
}

/// Some stacks write the identifier in their own byte order.
#[inline(always)]
fn is_labelled(protocol: u32) -> bool {
    [PROTOCOL, PROTOCOL.swap_bytes(), 0].contains(&protocol)
}

fn has_any_port(link: &ConnInfo) -> bool {
    has_port(link, PORT) || SECURE_PORTS.iter().any(|&port| has_port(link, port))
}

impl<F: FnMut(WireEvent<'_>)> Diameter<'_, F> {
    /// What one side's framer needs: its setting, and where its findings go.
    #[inline(always)]
    fn around<'a>(
        &'a mut self,
        standing: &'a mut ConnStatus,
        link: &'a ConnInfo,
        side: Side,
    ) -> (FramerContext<'a>, impl FnMut(Framed)) {
        let is_known = standing.id.is_some();
        let is_expected = is_known || has_port(link, PORT);
        let addresses = side.order(&link.addresses);
        let reporter = &mut self.reporter;
        let emit = move |framed: Framed| reporter.report(standing, link, side, addresses, framed);
        (FramerContext { is_known, is_expected, spares: self.spares }, emit)
    }

    /// Bytes of a connection that is under TLS from its start, or from after its CEA.
    #[inline(never)]
    fn secure(
        &mut self,
        session: &mut ConnParser,
        link: &ConnInfo,
        side: Side,
        piece: StreamChunk,
    ) {
        let (ConnParser { standing, framers, tls, .. }, log) = (&mut *session, self.key_log);
        let is_readable = !standing.is_encrypted && !log.is_empty() && {
            let decryptor = tls.get_or_insert_with(|| {
                *framers = Default::default();
                Box::default()
            });
            let mut give = |plain: StreamChunk| {
                let (mut setting, mut emit) = self.around(standing, link, side);
                framers[side.index()].push(plain, &mut setting, &mut emit);
            };
            decryptor.push(side, piece, log, &mut give).is_ok()
        };
        if !is_readable {
            self.reporter.encrypted(standing, has_any_port(link), side, piece.when);
            *tls = None;
        } else if tls.as_ref().is_some_and(|decryptor| decryptor.has_opened) {
            self.reporter.decrypted(standing);
        }
    }
}

impl<F: FnMut(WireEvent<'_>)> net::Protocol for Diameter<'_, F> {
    type Parser = ConnParser;
    type Preview = Scan;

    #[inline]
    fn recognises(&self, bytes: &[u8]) -> bool {
        probe::glimpse(bytes)
    }

    #[inline(always)]
    fn preview(&self, bytes: &[u8]) -> Option<Scan> {
        self.reporter.scanner.as_ref()?.scan(delimiter::split_message(bytes)?.0)
    }

    #[inline(always)]
    fn skim(
        &mut self,
        session: &mut ConnParser,
        link: &ConnInfo,
        side: Side,
        place: Place,
        (bytes, mut preview): (&[u8], Option<Scan>),
        when: &FrameTime,
    ) -> usize {
        let ConnStatus { id: Some(id), is_encrypted: false, .. } = session.standing else {
            return 0;
        };
        let (sender, addresses) = (id.endpoints()[side.index()], side.order(&link.addresses));
        let mut rest = bytes;
        while !rest.is_empty() {
            let offset = (bytes.len() - rest.len()) as u64;
            let framer = &mut session.framers[side.index()];
            let Some((message, after)) = delimiter::split_message(rest) else { break };
            let is_due = match place {
                Place::Stream(start) => session.tls.is_none() && framer.expects(start + offset),
                // What follows a message in its record bears on whether that message is sound.
                Place::Record(protocol) => is_labelled(protocol) && after.is_empty(),
            };
            if !is_due {
                break;
            }
            let scan = preview.take().or_else(|| self.reporter.scanner.as_ref()?.scan(message));
            if scan.is_none() && !probe::avps_line_up(message) {
                break;
            }
            if let Place::Stream(_) = place {
                framer.step_over(message.len());
            }
            let packets = (when, &[][..]);
            self.reporter.message(sender, link.transport, addresses, message, packets, scan);
            rest = after;
        }
        bytes.len() - rest.len()
    }

    #[inline(never)]
    fn stream(
        &mut self,
        session: &mut ConnParser,
        link: &ConnInfo,
        side: Side,
        piece: StreamChunk,
    ) {
        let is_joined_tls = session.standing.id.is_none() && tls::is_record(piece.bytes);
        if session.standing.is_encrypted || session.tls.is_some() || is_joined_tls {
            self.secure(session, link, side, piece);
        } else if let Some(start) = {
            let (mut setting, mut emit) = self.around(&mut session.standing, link, side);
            session.framers[side.index()].push(piece, &mut setting, &mut emit)
        } {
            let piece = StreamChunk { offset: start.offset(), bytes: start.bytes(), ..piece };
            self.secure(session, link, side, piece);
        }
        if session.standing.id.is_none() {
            let framer = &session.framers[side.index()];
            let has_failed =
                framer.discarded > TRIAL_BYTES && !framer.is_inside() && !has_port(link, PORT);
            if session.standing.is_encrypted || has_failed {
                (session.is_dismissed, session.framers, session.tls) =
                    (true, Default::default(), None);
            }
        }
    }

    #[inline(never)]
    fn record(
        &mut self,
        session: &mut ConnParser,
        link: &ConnInfo,
        side: Side,
        record: UserMessage,
    ) {
        let UserMessage { mut bytes, when, earlier_frames, addresses, .. } = record;
        let addresses = match addresses {
            Some(own) => own.each_ref(),
            None => side.order(&link.addresses),
        };
        let standing = &mut session.standing;
        let is_known = standing.id.is_some();
        let is_expected = is_known || record.protocol == PROTOCOL || has_port(link, PORT);
        let is_labelled = is_labelled(record.protocol);
        let mut cutter = Delimiter::new(if is_known && is_labelled {
            SyncState::Boundary
        } else {
            SyncState::Opening
        });
        let ending = if record.is_cut { InputEnd::Cut } else { InputEnd::Whole };
        // Another protocol's record gets a look at its start, and no search.
        if !is_expected
            && bytes.first() != Some(&1)
            && !tls::is_record(bytes)
            && record.protocol != SECURE_PROTOCOL
        {
            return;
        }
        while !bytes.is_empty() {
            let step = match record.protocol {
                SECURE_PROTOCOL if bytes[0] != 1 => Step::Encrypted,
                _ if standing.is_encrypted && bytes[0] != 1 => Step::Encrypted,
                _ => cutter.step(bytes, ending, is_expected),
            };
            let mut emit =
                |framed: Framed| self.reporter.report(standing, link, side, addresses, framed);
            Framed::emit(step, bytes, when, earlier_frames, &mut emit);
            let count = match step {
                Step::Message(count)
                | Step::Unpadded(count)
                | Step::Fault(_, count)
                | Step::Oversize(count) => count,
                Step::Skip(count) if is_expected => count,
                Step::Encrypted => {
                    // Hardly anything else runs TLS straight over SCTP with no identifier.
                    let is_diameter =
                        is_labelled || record.protocol == SECURE_PROTOCOL || has_any_port(link);
                    return self.reporter.encrypted(standing, is_diameter, side, when);
                }
                Step::Skip(_) | Step::Cut | Step::Wait => return,
            };
            bytes = bytes.get(count..).unwrap_or_default();
        }
    }

    fn gap(&mut self, session: &mut ConnParser, link: &ConnInfo, side: Side, when: FrameTime) {
        {
            let (mut setting, mut emit) = self.around(&mut session.standing, link, side);
            session.framers[side.index()].interrupt(&mut setting, &mut emit);
        }
        self.reporter.gap(&mut session.standing, side, when);
    }

    fn address(&mut self, session: &mut ConnParser, side: Side, address: SocketAddr) {
        if let Some(id) = session.standing.id {
            self.reporter.tell(ConnectionEvent::Address(id.endpoints()[side.index()], address));
        }
    }

    fn flush(&mut self, session: &mut ConnParser, link: &ConnInfo, when: FrameTime) {
        for side in Side::BOTH {
            let (mut setting, mut emit) = self.around(&mut session.standing, link, side);
            session.framers[side.index()].flush(&mut setting, &mut emit);
        }
        match &mut session.tls {
            Some(decryptor) if decryptor.has_opened => decryptor.flush(),
            Some(_) => {
                self.reporter.encrypted(
                    &mut session.standing,
                    has_any_port(link),
                    Side::default(),
                    when,
                );
                session.tls = None;
            }
            None => {}
        }
    }

    fn closed(&mut self, session: ConnParser, when: FrameTime, closure: Closure) {
        if let Some(id) = session.standing.id {
            self.reporter.tell(ConnectionEvent::Closed(id, when, closure));
        }
    }
}
