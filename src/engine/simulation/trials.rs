//! Runs seeded trials.

use crate::support::wire::Recording;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

/// Runs a trial for each seed, on every core. `PROOF_SEEDS=5000..9000` tries other seeds.
pub fn trials<T: Send>(seeds: Range<u64>, trial: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let seeds = std::env::var("PROOF_SEEDS").map_or(seeds, |text| {
        let (first, end) = text.split_once("..").expect("PROOF_SEEDS=FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    });
    let next = AtomicU64::new(seeds.start);
    let take = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&seed| seed < seeds.end);
    let work = || std::iter::from_fn(take).map(&trial).collect::<Vec<_>>();
    std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    })
}

/// Keeps a capture that went wrong, in the folder that `PROOF_SAVE` names, if it names one.
pub fn save(name: &str, recording: &Recording) {
    if let Ok(folder) = std::env::var("PROOF_SAVE") {
        std::fs::write(format!("{folder}/{name}.pcap"), recording.pcap()).unwrap();
    }
}
