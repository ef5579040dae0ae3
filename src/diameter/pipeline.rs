//! Reads, reassembles and sketches a capture on a second thread, and hands it over in batches.

use std::ops::Range;
use std::sync::mpsc;
use std::thread;

use super::sketch::{Note, Sketch};
use super::stream::{ConnectionEvent, WireEvent};
use super::{Header, Kind, Message, Reading, Scanner, Source};
use crate::{cache, processors};

/// Small enough to stay in the processor's cache, large enough to make handing it over cheap.
const BATCH_NOTES: usize = 2048;
const BATCH_BYTES: usize = 32 << 10;
const BATCHES_IN_FLIGHT: usize = 5;

/// Gives every note to `sink`, in the same order on any number of processors. `spectator` sees
/// each event whole, some time before `sink` gets its note.
pub fn read(
    source: Source,
    scanner: Scanner,
    mut spectator: impl FnMut(&WireEvent<'_>) + Send,
    mut sink: impl FnMut(Note<'_>),
) -> Reading {
    let fill = move |hand_over: &mut dyn FnMut(Batch) -> Batch| {
        let mut batch = Batch::default();
        let reading = source.scan(
            scanner,
            #[inline(always)]
            |event| {
                spectator(&event);
                Note::take(
                    &event,
                    #[inline(always)]
                    |note| batch.push(note),
                );
                if batch.is_full() {
                    batch = hand_over(std::mem::take(&mut batch));
                }
            },
        );
        hand_over(batch);
        reading
    };
    if !processors::several() {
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
        processors::join(reader)
    })
}

/// A note other than a sketch.
enum Aside {
    Sample(Kind, Header, Range<usize>),
    Connection(ConnectionEvent),
}

#[derive(Default)]
struct Batch {
    sketches: Vec<Sketch>,
    /// Each with the number of sketches that come before it.
    asides: Vec<(usize, Aside)>,
    samples: Vec<u8>,
}

impl Batch {
    #[inline(always)]
    fn push(&mut self, note: Note<'_>) {
        let aside = match note {
            Note::Sketch(sketch) => return self.sketches.push(*sketch),
            Note::Sample(kind, message) => {
                let start = self.samples.len();
                self.samples.extend_from_slice(message.bytes);
                Aside::Sample(kind, message.header, start..self.samples.len())
            }
            Note::Connection(event) => Aside::Connection(*event),
            Note::Upcoming(_) => return,
        };
        self.asides.push((self.sketches.len(), aside));
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.sketches.len() + self.asides.len() >= BATCH_NOTES || self.samples.len() >= BATCH_BYTES
    }

    #[inline(never)]
    fn give(&self, sink: &mut impl FnMut(Note<'_>)) {
        let (mut given, mut asides) = (0, self.asides.iter());
        loop {
            let next = asides.next();
            let place = next.map_or(self.sketches.len(), |(place, _)| *place);
            for index in given..place {
                sink(Note::Upcoming(&self.sketches[index..]));
                sink(Note::Sketch(&self.sketches[index]));
            }
            given = place;
            match next {
                Some((_, Aside::Sample(kind, header, bytes))) => {
                    let bytes = &self.samples[bytes.clone()];
                    sink(Note::Sample(*kind, &Message { header: *header, bytes }));
                }
                Some((_, Aside::Connection(event))) => sink(Note::Connection(event)),
                None => break,
            }
        }
    }

    fn cleared(mut self) -> Batch {
        self.sketches.clear();
        self.asides.clear();
        self.samples.clear();
        self
    }

    fn cleared_for_other_core(mut self) -> Batch {
        cache::clear_for_other_core(&mut self.sketches);
        cache::clear_for_other_core(&mut self.asides);
        cache::clear_for_other_core(&mut self.samples);
        self
    }
}
