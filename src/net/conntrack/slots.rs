//! Finds a connection's slot from a packet: by one exact key, or else among a few candidates.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::key::Key;
use crate::net::Side;

use crate::limits;

/// Connections that are remembered under one loose key.
const CANDIDATES: usize = 32;

/// A connection, and the side of it that sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handle {
    pub slot: u32,
    pub side: Side,
}

impl Handle {
    #[inline]
    pub fn flipped(self, flip: bool) -> Handle {
        Handle { side: Side(self.side.0 != flip), ..self }
    }
}

struct ConnSlot<T> {
    value: T,
    keys: Vec<Key>,
}

pub struct ConnSlots<T> {
    slots: Vec<Option<ConnSlot<T>>>,
    free: Vec<u32>,
    exact: HashMap<Key, Handle>,
    loose: HashMap<Key, SmallVec<[Handle; 2]>>,
    /// Keys that were dropped because their connection had too many.
    pub forgotten_keys: u64,
}

impl<T> Default for ConnSlots<T> {
    fn default() -> ConnSlots<T> {
        let (exact, loose) = Default::default();
        ConnSlots { slots: Vec::new(), free: Vec::new(), exact, loose, forgotten_keys: 0 }
    }
}

impl<T> ConnSlots<T> {
    pub fn len(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    #[inline]
    pub fn get(&self, slot: u32) -> Option<&T> {
        Some(&self.slots.get(slot as usize)?.as_ref()?.value)
    }

    #[inline]
    pub fn get_mut(&mut self, slot: u32) -> Option<&mut T> {
        Some(&mut self.slots.get_mut(slot as usize)?.as_mut()?.value)
    }

    /// In the order of the slots, which does not depend on hashing.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        (0..).zip(&self.slots).filter_map(|(index, slot)| Some((index, &slot.as_ref()?.value)))
    }

    #[inline(always)]
    pub fn find(&self, key: &Key) -> Option<Handle> {
        self.exact.get(key).copied()
    }

    /// The newest first.
    pub fn candidates(&self, key: &Key) -> impl Iterator<Item = (Handle, &T)> + use<'_, T> {
        let handles = self.loose.get(key).into_iter().flatten().rev();
        handles.filter_map(|&handle| Some((handle, self.get(handle.slot)?)))
    }

    pub fn insert(&mut self, value: T) -> u32 {
        let index = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });
        self.slots[index as usize] = Some(ConnSlot { value, keys: Vec::with_capacity(2) });
        index
    }

    pub fn bind(&mut self, key: Key, handle: Handle) {
        self.remember(key, handle.slot);
        self.exact.insert(key, handle);
    }

    pub fn list(&mut self, key: Key, handle: Handle) {
        self.remember(key, handle.slot);
        let handles = self.loose.entry(key).or_default();
        if !handles.contains(&handle) {
            if handles.len() == CANDIDATES {
                handles.remove(0);
            }
            handles.push(handle);
        }
    }

    pub fn remove(&mut self, slot: u32) -> Option<T> {
        let ConnSlot { value, keys } = self.slots.get_mut(slot as usize)?.take()?;
        keys.iter().for_each(|key| self.forget(key, slot));
        self.free.push(slot);
        Some(value)
    }

    pub fn forget(&mut self, key: &Key, slot: u32) {
        if self.find(key).is_some_and(|handle| handle.slot == slot) {
            self.exact.remove(key);
        } else if let Some(handles) = self.loose.get_mut(key) {
            handles.retain(|handle| handle.slot != slot);
            if handles.is_empty() {
                self.loose.remove(key);
            }
        }
    }

    fn remember(&mut self, key: Key, slot: u32) {
        let Some(Some(entry)) = self.slots.get_mut(slot as usize) else { return };
        if entry.keys.contains(&key) {
            return;
        }
        // The newest gives way, since the first keys are those that find the connection again.
        let is_full = entry.keys.len() >= limits::CONNECTION_PATHS;
        let surplus = entry.keys.pop_if(|_| is_full);
        entry.keys.reserve_exact(1);
        entry.keys.push(key);
        if let Some(surplus) = surplus {
            self.forgotten_keys += 1;
            self.forget(&surplus, slot);
        }
    }
}
