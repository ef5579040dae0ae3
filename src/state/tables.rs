//! Every node's overload control state and load table.

use super::ocs::Ocs;
use super::slots::Slots;
use crate::diameter::Identity;
use crate::diameter::overload::LoadType;
use crate::journal::MessageRef;
use crate::topology::NodeId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LoadKey {
    pub node: NodeId,
    pub kind: LoadType,
    pub source: Identity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LoadEntry {
    pub value: u16,
    /// The first message with this value.
    pub since: MessageRef,
}

#[derive(Clone, Default)]
pub struct Tables {
    pub ocs: Ocs,
    pub loads: Slots<LoadKey, Option<LoadEntry>>,
}
