//! Reads and reassembles a capture on a second thread, and hands its events over in batches.

use std::net::SocketAddr;
use std::ops::Range;
use std::sync::mpsc;
use std::thread;

use super::Message;
use super::stream::{Delivery, Extractor, ExtractorOptions, MessageId, WireEvent};
use crate::capture::{Capture, CaptureSummary, FrameId, Stamp};
use crate::diameter::Header;
use crate::net::{End, Transport, WireQuality};

/// Small enough to stay in the processor's cache, large enough to make handing it over cheap.
const BATCH_BYTES: usize = 192 << 10;
const BATCH_EVENTS: usize = 1024;
const BATCHES_IN_FLIGHT: usize = 8;

/// What reading a capture showed, beside its events.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub capture: CaptureSummary,
    pub quality: WireQuality,
    /// The last packet, and the one that was asked for if it is there.
    pub last: Option<Stamp>,
    pub sought: Option<Stamp>,
}

pub struct Source {
    pub capture: Capture,
    pub options: ExtractorOptions,
    /// A frame whose time is wanted.
    pub seek: Option<FrameId>,
}

impl Source {
    pub fn new(capture: Capture) -> Source {
        Source { capture, options: ExtractorOptions::default(), seek: None }
    }

    /// Gives every event to `sink`, in the same order on any number of processors.
    pub fn read(self, mut sink: impl FnMut(WireEvent<'_>)) -> Reading {
        if thread::available_parallelism().is_ok_and(|count| count.get() == 1) {
            return self.extract(sink);
        }
        let (full_sender, full) = mpsc::sync_channel::<Batch>(BATCHES_IN_FLIGHT);
        let (spare_sender, spare) = mpsc::channel::<Batch>();
        thread::scope(|scope| {
            let reader = scope.spawn(move || {
                let mut batch = Batch::default();
                // Sending fails only while the other thread unwinds, and then nothing matters.
                let reading = self.extract(|event| {
                    batch.push(event);
                    if batch.bytes.len() >= BATCH_BYTES || batch.items.len() >= BATCH_EVENTS {
                        _ = full_sender.send(std::mem::replace(
                            &mut batch,
                            spare.try_recv().unwrap_or_default(),
                        ));
                    }
                });
                _ = full_sender.send(batch);
                reading
            });
            for mut batch in full {
                batch.drain(&mut sink);
                _ = spare_sender.send(batch);
            }
            reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn extract(mut self, mut sink: impl FnMut(WireEvent<'_>)) -> Reading {
        let mut extractor = Extractor::new(self.options);
        let (mut last, mut sought) = (None, None);
        while let Some(frame) = self.capture.next_frame() {
            last = Some(frame.stamp);
            if Some(frame.stamp.frame) == self.seek {
                sought = last;
            }
            extractor.push(&frame, &mut sink);
        }
        extractor.finish(&mut sink);
        Reading { capture: self.capture.summary(), quality: extractor.quality(), last, sought }
    }
}

enum Item {
    Message(Stored),
    Other(WireEvent<'static>),
}

impl Item {
    /// Reads fields from all over it.
    fn touch(&self) -> usize {
        let Item::Message(stored) = self else { return 0 };
        stored.bytes.start
            ^ stored.id.0 as usize
            ^ stored.header.length as usize
            ^ usize::from(stored.addresses[1].port())
    }
}

/// A delivery whose borrowed parts are in its batch.
struct Stored {
    id: MessageId,
    stamp: Stamp,
    sender: End,
    transport: Transport,
    addresses: [SocketAddr; 2],
    header: Header,
    bytes: Range<usize>,
    frames: Range<usize>,
}

#[derive(Default)]
struct Batch {
    items: Vec<Item>,
    bytes: Vec<u8>,
    frames: Vec<FrameId>,
}

fn append<T: Copy>(store: &mut Vec<T>, items: &[T]) -> Range<usize> {
    store.extend_from_slice(items);
    store.len() - items.len()..store.len()
}

impl Batch {
    #[inline]
    fn push(&mut self, event: WireEvent<'_>) {
        self.items.push(match event {
            WireEvent::Message(delivery) => Item::Message(Stored {
                id: delivery.id,
                stamp: delivery.stamp,
                sender: delivery.sender,
                transport: delivery.transport,
                addresses: [delivery.source, delivery.destination],
                header: delivery.message.header,
                bytes: append(&mut self.bytes, delivery.message.bytes),
                frames: append(&mut self.frames, delivery.earlier_frames),
            }),
            WireEvent::Opened(connection, stamp) => {
                Item::Other(WireEvent::Opened(connection, stamp))
            }
            WireEvent::Address(end, address) => Item::Other(WireEvent::Address(end, address)),
            WireEvent::Malformed { sender, stamp, fault } => {
                Item::Other(WireEvent::Malformed { sender, stamp, fault })
            }
            WireEvent::Gap { sender, stamp } => Item::Other(WireEvent::Gap { sender, stamp }),
            WireEvent::Closed(connection, stamp, closure) => {
                Item::Other(WireEvent::Closed(connection, stamp, closure))
            }
        });
    }

    fn drain(&mut self, sink: &mut impl FnMut(WireEvent<'_>)) {
        // The other processor wrote these. Touching each cache line now fetches them together,
        // where walking the AVPs would wait for them one at a time.
        std::hint::black_box(self.bytes.iter().step_by(64).fold(0, |sum, byte| sum ^ byte));
        std::hint::black_box(self.items.iter().map(Item::touch).fold(0, |sum, word| sum ^ word));
        for item in self.items.drain(..) {
            sink(match item {
                Item::Other(event) => event,
                Item::Message(stored) => WireEvent::Message(Delivery {
                    id: stored.id,
                    stamp: stored.stamp,
                    earlier_frames: &self.frames[stored.frames],
                    sender: stored.sender,
                    transport: stored.transport,
                    source: stored.addresses[0],
                    destination: stored.addresses[1],
                    message: Message { header: stored.header, bytes: &self.bytes[stored.bytes] },
                }),
            });
        }
        self.bytes.clear();
        self.frames.clear();
    }
}
