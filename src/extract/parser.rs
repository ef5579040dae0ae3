//! Decides whether a connection carries Diameter, in the clear or under TLS, and reads it.

use std::net::SocketAddr;

use super::delimiter::{self, Delimiter, InputEnd, Step, SyncState};
use super::emitter::{ConnStatus, Emitter};
use super::framed::Framed;
use super::framer::{BufferPool, Framer, FramerContext};

use super::{ConnectionEvent, WireEvent, probe};
use crate::capture::FrameTime;
use crate::net::tls::{self, Decryptor, KeyLog};
use crate::net::{
    self, Closure, ConnInfo, FailedAttempt, Interest, Place, Side, Signal, StreamChunk, Unreadable,
    UserMessage,
};

/// RFC 6733 §11.4 and §11.5. Both secure ports are in use.
const PORT: u16 = 3868;
const SECURE_PORTS: [u16; 2] = [5658, 5868];
const PROTOCOL: u32 = UserMessage::DIAMETER;
const SECURE_PROTOCOL: u32 = 47;
/// A stream on another port that shows no message in this many bytes gets only a quick look.
const TRIAL_BYTES: u32 = 8 << 10;

#[derive(Default)]
pub(super) struct ConnParser {
    status: ConnStatus,
    is_unwanted: bool,
    framers: [Framer; 2],
    tls: Option<Box<Decryptor>>,
}

impl net::ParserState for ConnParser {
    #[inline]
    fn interest(&self) -> Interest {
        match (self.status.id.is_some() || self.status.is_log, self.is_unwanted) {
            (true, _) => Interest::Wanted,
            (false, true) => Interest::Unwanted,
            (false, false) => Interest::Undecided,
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
    pub emitter: Emitter<'a, F>,
    pub pool: &'a mut BufferPool,
    pub key_log: &'a KeyLog,
}

#[inline]
fn has_port(conn: &ConnInfo, port: u16) -> bool {
    conn.addresses.iter().any(|address| address.port() == port)
}

/// Some stacks write the identifier in their own byte order.
#[inline]
fn is_labelled(protocol: u32) -> bool {
    [PROTOCOL, PROTOCOL.swap_bytes(), 0].contains(&protocol)
}

fn has_any_port(conn: &ConnInfo) -> bool {
    has_port(conn, PORT) || SECURE_PORTS.iter().any(|&port| has_port(conn, port))
}

impl<F: FnMut(WireEvent<'_>)> Diameter<'_, F> {
    /// What one side's framer needs: its context, and where its messages go.
    #[inline]
    fn framing<'a>(
        &'a mut self,
        status: &'a mut ConnStatus,
        conn: &'a ConnInfo,
        side: Side,
    ) -> (FramerContext<'a>, impl FnMut(Framed)) {
        let is_known = status.id.is_some() || status.is_log;
        let is_expected = is_known || has_port(conn, PORT);
        let addresses = side.order(&conn.addresses);
        let emitter = &mut self.emitter;
        let emit = move |framed: Framed| emitter.emit_framed(status, conn, side, addresses, framed);
        (FramerContext { is_known, is_expected, pool: self.pool }, emit)
    }

    /// Bytes of a connection that is under TLS from its start, or from after its CEA.
    #[inline(never)]
    fn secure(&mut self, parser: &mut ConnParser, conn: &ConnInfo, side: Side, chunk: StreamChunk) {
        let (ConnParser { status, framers, tls, .. }, log) = (&mut *parser, self.key_log);
        let pushed = if status.is_encrypted || log.is_empty() {
            Err(if log.is_given { Unreadable::EmptyKeyLog } else { Unreadable::NoKeyLog })
        } else {
            let decryptor = tls.get_or_insert_with(|| {
                *framers = Default::default();
                Box::default()
            });
            let mut give = |plain: StreamChunk| {
                let (mut context, mut emit) = self.framing(status, conn, side);
                framers[side.index()].push(plain, &mut context, &mut emit);
            };
            decryptor.push(side, chunk, log, &mut give)
        };
        if let Err(cause) = pushed {
            self.emitter.encrypted(status, has_any_port(conn), cause, side, chunk.when);
            *tls = None;
        } else if tls.as_ref().is_some_and(|decryptor| decryptor.has_opened) {
            self.emitter.decrypted(status);
        }
    }
}

impl<F: FnMut(WireEvent<'_>)> net::Protocol for Diameter<'_, F> {
    type Parser = ConnParser;

    #[inline]
    fn recognises(&self, bytes: &[u8]) -> bool {
        probe::quick_check(bytes)
    }

    #[inline(always)]
    fn frame_whole(
        &mut self,
        parser: &mut ConnParser,
        conn: &ConnInfo,
        side: Side,
        place: Place,
        bytes: &[u8],
        when: &FrameTime,
    ) -> usize {
        let ConnStatus { id: Some(id), is_encrypted: false, .. } = parser.status else {
            return 0;
        };
        let (sender, addresses) = (id.endpoints()[side.index()], side.order(&conn.addresses));
        let mut rest = bytes;
        while !rest.is_empty() {
            let offset = (bytes.len() - rest.len()) as u64;
            let framer = &mut parser.framers[side.index()];
            let Some((message, after)) = delimiter::split_message(rest) else { break };
            let is_due = match place {
                Place::Stream(start) => parser.tls.is_none() && framer.expects(start + offset),
                // What follows a message in its user message bears on whether that message is sound.
                Place::Message(protocol) => is_labelled(protocol) && after.is_empty(),
            };
            if !is_due || self.emitter.totals.mask.may_cover(message) {
                break;
            }
            let hashed = self.emitter.matcher.as_ref().and_then(|matcher| matcher.hash(message));
            if hashed.is_none() && !probe::avps_line_up(message) {
                break;
            }
            if let Place::Stream(_) = place {
                framer.step_over(message.len());
            }
            let packets = (when, &[][..]);
            self.emitter.message(sender, conn.transport, addresses, message, packets, hashed);
            rest = after;
        }
        bytes.len() - rest.len()
    }

    #[inline(never)]
    fn stream(&mut self, parser: &mut ConnParser, conn: &ConnInfo, side: Side, chunk: StreamChunk) {
        let is_joined_tls = parser.status.id.is_none() && tls::is_record(chunk.bytes);
        if parser.status.is_encrypted || parser.tls.is_some() || is_joined_tls {
            self.secure(parser, conn, side, chunk);
        } else if let Some(start) = {
            let (mut context, mut emit) = self.framing(&mut parser.status, conn, side);
            parser.framers[side.index()].push(chunk, &mut context, &mut emit)
        } {
            let chunk = StreamChunk { offset: start.offset(), bytes: start.bytes(), ..chunk };
            self.secure(parser, conn, side, chunk);
        }
        if parser.status.id.is_none() && !parser.status.is_log {
            let framer = &parser.framers[side.index()];
            let has_failed =
                framer.discarded > TRIAL_BYTES && !framer.is_inside() && !has_port(conn, PORT);
            if parser.status.is_encrypted || has_failed {
                (parser.is_unwanted, parser.framers, parser.tls) = (true, Default::default(), None);
            }
        }
    }

    #[inline(never)]
    fn message(
        &mut self,
        parser: &mut ConnParser,
        conn: &ConnInfo,
        side: Side,
        user_message: UserMessage,
    ) {
        let UserMessage { mut bytes, when, earlier_frames, addresses, .. } = user_message;
        let addresses = match addresses {
            Some(own) => own.each_ref(),
            None => side.order(&conn.addresses),
        };
        let status = &mut parser.status;
        let is_known = status.id.is_some();
        let is_expected = is_known || user_message.protocol == PROTOCOL || has_port(conn, PORT);
        let is_labelled = is_labelled(user_message.protocol);
        let mut delimiter = Delimiter::new(if is_known && is_labelled {
            SyncState::Boundary
        } else {
            SyncState::Opening
        });
        let input_end = if user_message.is_cut { InputEnd::Cut } else { InputEnd::Whole };
        // Another protocol's user message gets a look at its start, and no search.
        if !is_expected
            && bytes.first() != Some(&1)
            && !tls::is_record(bytes)
            && user_message.protocol != SECURE_PROTOCOL
        {
            return;
        }
        while !bytes.is_empty() {
            let step = match user_message.protocol {
                SECURE_PROTOCOL if bytes[0] != 1 => Step::Encrypted,
                _ if status.is_encrypted && bytes[0] != 1 => Step::Encrypted,
                _ => delimiter.step(bytes, input_end, is_expected),
            };
            let mut emit =
                |framed: Framed| self.emitter.emit_framed(status, conn, side, addresses, framed);
            Framed::emit(step, bytes, when, earlier_frames, &mut emit);
            let count = match step {
                Step::Message(count)
                | Step::Unpadded(count)
                | Step::Fault(_, count)
                | Step::Oversize(count) => count,
                Step::Skip(count) if is_expected => count,
                Step::Encrypted => {
                    // Hardly anything else runs TLS straight over SCTP with no identifier.
                    let is_diameter = is_labelled
                        || user_message.protocol == SECURE_PROTOCOL
                        || has_any_port(conn);
                    return self.emitter.encrypted(
                        status,
                        is_diameter,
                        Unreadable::Sctp,
                        side,
                        when,
                    );
                }
                Step::Skip(_) | Step::Cut | Step::Wait => return,
            };
            bytes = bytes.get(count..).unwrap_or_default();
        }
    }

    fn gap(
        &mut self,
        parser: &mut ConnParser,
        conn: &ConnInfo,
        side: Side,
        lost: u64,
        when: FrameTime,
    ) {
        {
            let (mut context, mut emit) = self.framing(&mut parser.status, conn, side);
            parser.framers[side.index()].interrupt(&mut context, &mut emit);
        }
        self.emitter.gap(&mut parser.status, side, lost, when);
    }

    fn address(&mut self, parser: &mut ConnParser, side: Side, address: SocketAddr) {
        if let Some(id) = parser.status.id {
            self.emitter
                .emit_connection(ConnectionEvent::Address(id.endpoints()[side.index()], address));
        }
    }

    #[cold]
    fn signal(&mut self, parser: &ConnParser, side: Side, signal: Signal, when: FrameTime) {
        if let Some(id) = parser.status.id {
            let sender = id.endpoints()[side.index()];
            self.emitter.emit_connection(ConnectionEvent::Signal { sender, when, signal });
        }
    }

    fn attempt_failed(&mut self, parser: &ConnParser, attempt: FailedAttempt, when: FrameTime) {
        let (server, port) = (attempt.server, attempt.server.port());
        let is_diameter = port == PORT
            || SECURE_PORTS.contains(&port)
            || self.emitter.totals.servers.contains(&server);
        // Messages may have been in what was lost or encrypted.
        if is_diameter && parser.status.has_gap == [false; 2] {
            self.emitter.emit_connection(ConnectionEvent::AttemptFailed(attempt, when));
        }
    }

    fn flush(&mut self, parser: &mut ConnParser, conn: &ConnInfo, when: FrameTime) {
        for side in Side::BOTH {
            let (mut context, mut emit) = self.framing(&mut parser.status, conn, side);
            parser.framers[side.index()].flush(&mut context, &mut emit);
        }
        match &mut parser.tls {
            Some(decryptor) if decryptor.has_opened => decryptor.flush(),
            Some(decryptor) => {
                self.emitter.encrypted(
                    &mut parser.status,
                    has_any_port(conn),
                    decryptor.failure(self.key_log),
                    Side::default(),
                    when,
                );
                parser.tls = None;
            }
            None => {}
        }
    }

    fn closed(&mut self, parser: ConnParser, when: FrameTime, closure: Closure) {
        if let Some(id) = parser.status.id {
            self.emitter.emit_connection(ConnectionEvent::Closed(id, when, closure));
        }
    }
}
