//! The whole way from frames to messages.

use super::anonymised::Anonymised;
use super::emitter::{Emitter, Totals};
use super::framer::BufferPool;
use super::parser::{ConnParser, Diameter};
use super::{TemplateMatcher, WireEvent};
use crate::anonymise::Anonymiser;
use crate::capture::{Frame, FrameTime};
use crate::fast_paths::FastPaths;
use crate::net::tls::KeyLog;
use crate::net::{NetStack, WireQuality};

#[derive(Clone, Debug, Default)]
pub struct ExtractorOptions {
    /// The text of a TLS key log, as `SSLKEYLOGFILE` writes it.
    pub key_log: Option<Vec<u8>>,
    pub anonymiser: Option<Anonymiser>,
    pub fast_paths: FastPaths,
}

/// Events come in causal order, mostly during the `push` of their own frame. Around a loss, a
/// reordering or a reset, all of them can wait for up to 250 ms of the capture's clock.
#[derive(Default)]
pub struct Extractor {
    stack: NetStack<ConnParser>,
    shared: Shared,
}

#[derive(Default)]
struct Shared {
    totals: Totals,
    pool: BufferPool,
    key_log: KeyLog,
    matcher: Option<TemplateMatcher>,
}

impl Shared {
    #[inline]
    fn protocol<'a, F>(&'a mut self, sink: &'a mut F) -> Diameter<'a, F> {
        Diameter {
            emitter: Emitter { totals: &mut self.totals, matcher: self.matcher.as_mut(), sink },
            pool: &mut self.pool,
            key_log: &self.key_log,
        }
    }
}

impl Extractor {
    /// With a matcher, each message gets its template, mostly in the loop that checks its AVPs.
    pub fn new(options: &ExtractorOptions, matcher: Option<TemplateMatcher>) -> Extractor {
        let mut extractor = Extractor::default();
        if let Some(text) = &options.key_log {
            extractor.shared.key_log.add(text);
        }
        extractor.shared.matcher = matcher;
        extractor.shared.totals.anonymised = options.anonymiser.clone().map(Anonymised::new);
        extractor.stack.has_no_fast_path = !options.fast_paths.in_order;
        extractor
    }

    #[inline(always)]
    pub fn push(&mut self, frame: &Frame, sink: &mut impl FnMut(WireEvent<'_>)) {
        if !frame.secrets.is_empty() {
            self.shared.key_log.add(frame.secrets);
        }
        self.stack.push(frame, &mut self.shared.protocol(sink));
    }

    /// Time passes on a silent link.
    pub fn advance(&mut self, when: FrameTime, sink: &mut impl FnMut(WireEvent<'_>)) {
        self.stack.advance(when, &mut self.shared.protocol(sink));
    }

    /// The capture has ended: gives all that still waits.
    pub fn finish(&mut self, sink: &mut impl FnMut(WireEvent<'_>)) {
        let mut protocol = self.shared.protocol(sink);
        self.stack.finish(&mut protocol);
        protocol.emitter.release(true);
    }

    /// Every further message is of a further packet.
    pub fn is_idle(&self) -> bool {
        self.stack.is_idle() && self.shared.totals.unaddressed.is_idle()
    }

    /// Of the latest frame.
    pub fn last(&self) -> Option<FrameTime> {
        self.stack.last
    }

    /// It visits every connection, so it is not for every frame.
    pub fn quality(&self) -> WireQuality {
        let (mut quality, totals) = (self.stack.quality(), &self.shared.totals);
        quality.gaps = totals.gaps;
        quality.cut_messages = totals.cut_messages;
        quality.masked_messages = totals.mask.messages;
        quality.is_empty = totals.messages == 0;
        quality.encrypted_connections = totals.undecrypted.values().sum();
        quality.undecrypted = totals.undecrypted.clone();
        quality.decrypted_connections = totals.decrypted_connections;
        quality.limits.tls_secrets = self.shared.key_log.dropped;
        quality.limits.message_bytes = totals.oversize_messages;
        quality
    }
}
