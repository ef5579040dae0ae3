//! The `threads` fast path of the first pass: a second thread reads, reassembles and frames the
//! capture, and hands its items over in batches.

use std::mem::MaybeUninit;
use std::sync::mpsc;
use std::thread;

use crate::extract::{Input, Item, ReadSummary, TemplateMatcher, WireEvent};
use crate::threads;

/// Small enough to stay in the processor's cache, large enough to make handing it over cheap.
const BATCH_ITEMS: usize = 2048;
/// Of the messages that are handed over whole.
const BATCH_BYTES: usize = 256 << 10;
const BATCHES_IN_FLIGHT: usize = 5;

/// Gives every item to `sink`, in the same order on any number of processors. `observer` sees
/// each event whole, some time before `sink` gets its item.
pub fn read(
    input: Input,
    matcher: TemplateMatcher,
    mut observer: impl FnMut(&WireEvent<'_>) + Send,
    mut sink: impl FnMut(&Item),
) -> ReadSummary {
    if !input.options.fast_paths.threads {
        return input.scan(matcher, |event| {
            observer(&event);
            sink(&Item::of(&event));
        });
    }
    let (full_sender, full) = mpsc::sync_channel(BATCHES_IN_FLIGHT);
    let (spare_sender, spare) = mpsc::channel();
    thread::scope(|scope| {
        let reader = scope.spawn(move || {
            let (mut batch, mut bytes) = (Vec::new(), 0);
            let summary = input.scan(matcher, |event| {
                observer(&event);
                batch.push(Item::of(&event));
                if let Some(Item::Whole(whole)) = batch.last() {
                    bytes += whole.1.len();
                }
                if batch.len() >= BATCH_ITEMS || bytes >= BATCH_BYTES {
                    let next = spare.try_recv().unwrap_or_default();
                    // Sending fails only while the other thread unwinds, and then nothing matters.
                    _ = full_sender.send(std::mem::replace(&mut batch, next));
                    bytes = 0;
                }
            });
            _ = full_sender.send(batch);
            summary
        });
        for mut batch in full {
            batch.iter().for_each(&mut sink);
            clear_for_other_core(&mut batch);
            _ = spare_sender.send(batch);
        }
        threads::join(reader)
    })
}

/// Empties a batch, and overwrites what it held. Where two cores share no cache, writing to a line
/// that the other has only read takes far longer than to one that it has written: long enough to
/// make two threads slower than one.
fn clear_for_other_core(batch: &mut Vec<Item>) {
    let used = batch.len();
    batch.clear();
    let room = &mut batch.spare_capacity_mut()[..used];
    room.fill_with(MaybeUninit::zeroed);
    std::hint::black_box(room);
}
