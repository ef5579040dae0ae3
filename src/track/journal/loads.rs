//! A message's load values, in a form that is quick to store and to read.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub enum Loads {
    /// The first is in the low bits. Those past `count` may be anything.
    Few {
        count: u8,
        word: u64,
    },
    Many(Box<[u16]>),
}

impl Loads {
    const FEW: usize = 4;

    pub fn new(values: &[u16]) -> Loads {
        if values.len() > Loads::FEW {
            return Loads::Many(values.into());
        }
        let word = values.iter().rev().fold(0, |word, &value| word << 16 | u64::from(value));
        Loads::Few { count: values.len() as u8, word }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<u16> {
        match *self {
            Loads::Few { count, word } => {
                (index < count.into()).then(|| (word >> (index * 16)) as u16)
            }
            Loads::Many(ref values) => values.get(index).copied(),
        }
    }
}

impl fmt::Debug for Loads {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries((0..).map_while(|index| self.get(index))).finish()
    }
}
