//! Finds an AVP by its code or its name.

use super::builtin;
use super::definition::{DataType, Definition};
use crate::diameter::dictionary::application_name;
use crate::diameter::dictionary::command_name;
use std::ops::ControlFlow;

use foldhash::HashMap;

use crate::diameter::{Avp, Avps};
use crate::limits;

/// The AVPs that can be named and decoded. The analysis needs none of this.
#[derive(Clone, Debug)]
pub struct Dictionary {
    avps: Vec<Definition>,
    /// Places in `avps`, by [`key`].
    by_code: HashMap<u64, usize>,
    /// Those that loaded files add to the built-in ones.
    pub commands: HashMap<u32, String>,
    pub applications: HashMap<u32, String>,
}

fn key(vendor: u32, code: u32) -> u64 {
    u64::from(vendor) << 32 | u64::from(code)
}

impl Dictionary {
    pub fn builtin() -> Dictionary {
        let avps: Vec<_> = builtin::definitions().collect();
        let places = avps.iter().enumerate().map(|(place, avp)| (key(avp.vendor, avp.code), place));
        let by_code = places.collect();
        Dictionary { avps, by_code, commands: HashMap::default(), applications: HashMap::default() }
    }

    /// Adds an AVP, or replaces the one with its code. Filters still know a replaced name, and
    /// a secret stays one.
    pub fn define(&mut self, mut definition: Definition) {
        definition.secret |=
            self.get(definition.vendor, definition.code).is_some_and(|old| old.secret);
        self.by_code.insert(key(definition.vendor, definition.code), self.avps.len());
        self.avps.push(definition);
    }

    #[inline]
    pub fn get(&self, vendor: u32, code: u32) -> Option<&Definition> {
        self.avps.get(*self.by_code.get(&key(vendor, code))?)
    }

    #[inline]
    pub fn of(&self, avp: &Avp<'_>) -> Option<&Definition> {
        self.get(avp.vendor, avp.code)
    }

    /// Every definition, the replaced ones too, newest first. Several may share a name.
    pub fn definitions(&self) -> impl Iterator<Item = &Definition> {
        self.avps.iter().rev()
    }

    pub fn command_name(&self, code: u32) -> Option<&str> {
        command_name(code).or_else(|| self.commands.get(&code).map(String::as_str))
    }

    pub fn application_name(&self, id: u32) -> Option<&str> {
        application_name(id).or_else(|| self.applications.get(&id).map(String::as_str))
    }

    /// Visits the readable AVPs at every depth, each group before its members.
    #[inline]
    pub fn walk<'a, B>(
        &self,
        avps: Avps<'a>,
        visit: &mut impl FnMut(&Avp<'a>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.walk_below(avps, 0, visit)
    }

    fn walk_below<'a, B>(
        &self,
        avps: Avps<'a>,
        depth: usize,
        visit: &mut impl FnMut(&Avp<'a>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        for avp in avps {
            let Ok(avp) = avp else { continue };
            visit(&avp)?;
            if self.opens(&avp, depth) {
                self.walk_below(avp.members(), depth + 1, visit)?;
            }
        }
        ControlFlow::Continue(())
    }

    /// Whether `avp` is a group with members to decode, where it lies inside `depth` others.
    #[inline]
    pub fn opens(&self, avp: &Avp<'_>, depth: usize) -> bool {
        const SHORTEST_MEMBER: usize = 8;
        avp.data.len() >= SHORTEST_MEMBER
            && depth < limits::AVP_DEPTH
            && self.of(avp).is_some_and(|definition| definition.kind == DataType::Group)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diameter::Message;
    use crate::diameter::dictionary::THREE_GPP;
    use crate::support::message::{self, group, text, uint32};

    fn codes(dictionary: &Dictionary, avp: message::Avp) -> Vec<u32> {
        let bytes = message::Message::request(272, 4, 1, "a.b").with(avp).encode();
        let mut codes = Vec::new();
        let _ = dictionary.walk::<()>(Message::parse(&bytes).unwrap().avps(), &mut |avp| {
            codes.push(avp.code);
            ControlFlow::Continue(())
        });
        codes.split_off(2)
    }

    #[test]
    fn the_vendor_tells_overload_avps_from_cx_ones() {
        let dictionary = Dictionary::builtin();
        assert_eq!(dictionary.get(0, 623).unwrap().name, "OC-OLR");
        assert_eq!(dictionary.get(THREE_GPP, 623).unwrap().name, "User-Authorization-Type");
        assert_eq!(dictionary.get(9, 623), None);
    }

    #[test]
    fn walks_known_groups_only() {
        let avp = group(623, [group(650, [text(649, "x")]), group(99_999, [uint32(1, 1)])]);
        assert_eq!(codes(&Dictionary::builtin(), avp), [623, 650, 649, 99_999]);
    }

    #[test]
    fn walking_stops_at_the_depth_limit() {
        let nest = (0..500).fold(uint32(627, 1), |inner, _| group(623, [inner]));
        assert_eq!(codes(&Dictionary::builtin(), nest).len(), limits::AVP_DEPTH + 1);
    }

    #[test]
    fn a_new_definition_wins_but_keeps_a_secret_masked() {
        let mut dictionary = Dictionary::builtin();
        dictionary.define(Definition::new(0, 9623, "OC-OLR", DataType::Group));
        dictionary.define(Definition::new(THREE_GPP, 1450, "Plain", DataType::Bytes));
        assert_eq!(codes(&dictionary, group(9623, [uint32(627, 1)])), [9623, 627]);
        let key = dictionary.get(THREE_GPP, 1450).unwrap();
        assert_eq!((&*key.name, key.secret), ("Plain", true));
    }
}
