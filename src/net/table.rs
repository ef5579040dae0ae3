//! Finds a connection's slot from a packet: by one exact key, or else among a few candidates.

use std::hash::{Hash, Hasher};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Side;
use super::packet::Route;
use crate::limits;

/// Connections that are remembered under one loose key.
const CANDIDATES: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Tcp,
    Sctp,
    Exported,
    /// Loose: addresses and ports, by any path.
    TcpEnds,
    SctpEnds,
    /// Loose: ports and verification tag, from any address.
    SctpTag,
    /// Loose: the ports of a direction whose packets have not shown yet.
    SctpAwaited,
}

#[derive(Clone, Copy, Debug, Eq)]
pub(super) struct Key([u64; 6]);

/// The derived comparison calls `memcmp`, which costs more than the rest of a lookup.
impl PartialEq for Key {
    #[inline(always)]
    fn eq(&self, other: &Key) -> bool {
        self.0.iter().zip(&other.0).all(|(own, other)| own == other)
    }
}

impl Hash for Key {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().for_each(|word| state.write_u64(*word));
    }
}

impl Key {
    #[inline(always)]
    pub fn directed(kind: Kind, route: &Route, tag: u32) -> Key {
        let Route { source, destination, ports, path, .. } = *route;
        let ports = u64::from(ports[0]) << 24 | u64::from(ports[1]) << 8 | kind as u64;
        let way = u64::from(path) << 32 | u64::from(tag);
        let high = |address: u128| (address >> 64) as u64;
        Key([source as u64, ports, destination as u64, way, high(source), high(destination)])
    }

    /// The same for both directions; also whether the route runs against it.
    #[inline(always)]
    pub fn undirected(kind: Kind, route: &Route) -> (Key, bool) {
        let is_reversed = (route.source, route.ports[0]) > (route.destination, route.ports[1]);
        (Key::directed(kind, &if is_reversed { route.reversed() } else { *route }, 0), is_reversed)
    }

    pub fn ends(kind: Kind, route: &Route) -> (Key, bool) {
        Key::undirected(kind, &Route { path: 0, ..*route })
    }

    pub fn ports(kind: Kind, ports: [u16; 2], tag: u32) -> Key {
        Key::directed(kind, &Route { ports, ..Route::default() }, tag)
    }
}

/// A connection, and the side of it that sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Handle {
    pub slot: u32,
    pub side: Side,
}

impl Handle {
    #[inline]
    pub fn flipped(self, flip: bool) -> Handle {
        Handle { side: Side(self.side.0 != flip), ..self }
    }
}

struct Slot<T> {
    value: T,
    keys: Vec<Key>,
}

pub(super) struct Table<T> {
    slots: Vec<Option<Box<Slot<T>>>>,
    free: Vec<u32>,
    exact: HashMap<Key, Handle>,
    loose: HashMap<Key, SmallVec<[Handle; 2]>>,
    /// Keys that were dropped because their connection had too many.
    pub forgotten_keys: u64,
    version: u64,
}

impl<T> Default for Table<T> {
    fn default() -> Table<T> {
        let (exact, loose) = Default::default();
        Table { slots: Vec::new(), free: Vec::new(), exact, loose, forgotten_keys: 0, version: 0 }
    }
}

impl<T> Table<T> {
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

    /// Rises whenever [`Table::find`] might give a new answer.
    #[inline(always)]
    pub fn version(&self) -> u64 {
        self.version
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
        self.slots[index as usize] = Some(Box::new(Slot { value, keys: Vec::with_capacity(2) }));
        index
    }

    pub fn bind(&mut self, key: Key, handle: Handle) {
        self.remember(key, handle.slot);
        self.exact.insert(key, handle);
        self.version += 1;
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
        let Slot { value, keys } = *self.slots.get_mut(slot as usize)?.take()?;
        keys.iter().for_each(|key| self.forget(key, slot));
        self.free.push(slot);
        Some(value)
    }

    pub fn forget(&mut self, key: &Key, slot: u32) {
        if self.find(key).is_some_and(|handle| handle.slot == slot) {
            self.exact.remove(key);
            self.version += 1;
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
