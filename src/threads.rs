//! Sharing work between threads.

use std::thread::{self, ScopedJoinHandle};

/// With one processor, a second thread would only add the cost of handing work over.
pub fn several() -> bool {
    #[cfg(test)]
    if let Some(several) = FORCE_THREADS.get() {
        return several;
    }
    !thread::available_parallelism().is_ok_and(|count| count.get() == 1)
}

/// Waits for a thread's result, and passes its panic on.
pub fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

#[cfg(test)]
thread_local! {
    /// What [`several`] says on this thread, whatever the machine has.
    pub static FORCE_THREADS: std::cell::Cell<Option<bool>> = const { std::cell::Cell::new(None) };
}
