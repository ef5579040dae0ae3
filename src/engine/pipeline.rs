//! Reads, reassembles and records a capture on a second thread, and hands it over in batches.

use std::ops::Range;
use std::sync::mpsc;
use std::thread;

use crate::extract::{
    ConnectionEvent, Input, Item, MessageRecord, ReadSummary, TemplateId, TemplateMatcher,
    WireEvent,
};
use crate::{cache, threads};

/// Small enough to stay in the processor's cache, large enough to make handing it over cheap.
const BATCH_NOTES: usize = 2048;
const BATCH_BYTES: usize = 32 << 10;
const BATCHES_IN_FLIGHT: usize = 5;

/// Gives every note to `sink`, in the same order on any number of processors. `observer` sees
/// each event whole, some time before `sink` gets its note.
pub fn read(
    source: Input,
    scanner: TemplateMatcher,
    mut observer: impl FnMut(&WireEvent<'_>) + Send,
    mut sink: impl FnMut(Item<'_>),
) -> ReadSummary {
    let is_threaded = source.options.fast_paths.threads;
    let fill = move |hand_over: &mut dyn FnMut(Batch) -> Batch| {
        let mut batch = Batch::default();
        let summary = source.scan(
            scanner,
            #[inline(always)]
            |event| {
                observer(&event);
                Item::take(
                    &event,
                    #[inline(always)]
                    |note| batch.push(note),
                );
                if batch.is_full() {
                    batch.exchange(hand_over);
                }
            },
        );
        hand_over(batch);
        summary
    };
    if !is_threaded {
        return fill(&mut |batch| {
            batch.give(&mut sink);
            batch.cleared()
        });
    }
    let (full_sender, full) = mpsc::sync_channel(BATCHES_IN_FLIGHT);
    let (spare_sender, spare) = mpsc::channel();
    thread::scope(|scope| {
        let reader = scope.spawn(move || {
            fill(&mut |batch| {
                // Sending fails only while the other thread unwinds, and then nothing matters.
                _ = full_sender.send(batch);
                spare.try_recv().unwrap_or_default()
            })
        });
        for batch in full {
            batch.give(&mut sink);
            _ = spare_sender.send(batch.cleared_for_other_core());
        }
        threads::join(reader)
    })
}

/// A note other than a record.
enum Aside {
    Sample(TemplateId, Range<usize>),
    Connection(ConnectionEvent),
}

#[derive(Default)]
struct Batch {
    records: Vec<MessageRecord>,
    /// Each with the number of records that come before it.
    asides: Vec<(usize, Aside)>,
    samples: Vec<u8>,
}

impl Batch {
    #[inline(always)]
    fn push(&mut self, note: Item<'_>) {
        match note {
            Item::Message(record) => self.records.push(*record),
            Item::Sample(kind, bytes) => self.push_sample(kind, bytes),
            Item::Connection(event) => self.push_event(event),
            Item::Upcoming(_) => {}
        }
    }

    #[cold]
    #[inline(never)]
    fn push_sample(&mut self, kind: TemplateId, bytes: &[u8]) {
        let start = self.samples.len();
        self.samples.extend_from_slice(bytes);
        self.asides.push((self.records.len(), Aside::Sample(kind, start..self.samples.len())));
    }

    #[inline(never)]
    fn push_event(&mut self, event: &ConnectionEvent) {
        self.asides.push((self.records.len(), Aside::Connection(*event)));
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.records.len() + self.asides.len() >= BATCH_NOTES || self.samples.len() >= BATCH_BYTES
    }

    #[cold]
    #[inline(never)]
    fn exchange(&mut self, hand_over: &mut dyn FnMut(Batch) -> Batch) {
        *self = hand_over(std::mem::take(self));
    }

    #[inline(never)]
    fn give(&self, sink: &mut impl FnMut(Item<'_>)) {
        let (mut given, mut asides) = (0, self.asides.iter());
        loop {
            let next = asides.next();
            let place = next.map_or(self.records.len(), |(place, _)| *place);
            for index in given..place {
                sink(Item::Upcoming(&self.records[index..]));
                sink(Item::Message(&self.records[index]));
            }
            given = place;
            match next {
                Some((_, Aside::Sample(kind, bytes))) => {
                    sink(Item::Sample(*kind, &self.samples[bytes.clone()]));
                }
                Some((_, Aside::Connection(event))) => sink(Item::Connection(event)),
                None => break,
            }
        }
    }

    fn cleared(mut self) -> Batch {
        self.records.clear();
        self.asides.clear();
        self.samples.clear();
        self
    }

    fn cleared_for_other_core(mut self) -> Batch {
        cache::clear_for_other_core(&mut self.records);
        cache::clear_for_other_core(&mut self.asides);
        cache::clear_for_other_core(&mut self.samples);
        self
    }
}
