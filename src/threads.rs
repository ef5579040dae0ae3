//! Sharing work between threads.

use std::thread::ScopedJoinHandle;

/// Waits for a thread's result, and passes its panic on.
pub fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
