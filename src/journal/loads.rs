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

    /// The same, with up to three at the start replaced: this many, from this word.
    #[inline(always)]
    pub fn starting_with(&self, (replaced, new): (u32, u64)) -> Loads {
        match *self {
            Loads::Few { count, word } => {
                let kept = u64::MAX << (16 * replaced);
                Loads::Few { count, word: word & kept | new & !kept }
            }
            Loads::Many(ref values) => {
                std::hint::cold_path();
                let mut values = values.clone();
                (0..replaced)
                    .zip(&mut values)
                    .for_each(|(index, value)| *value = (new >> (16 * index)) as u16);
                Loads::Many(values)
            }
        }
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
