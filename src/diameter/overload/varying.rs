//! The values that can be new in every answer, kept apart so that the rest repeats.

use serde::{Deserialize, Serialize};

use super::{Dialect, Overload, Sequence};

/// The sequence numbers of an answer's first reports, and the values of its first loads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct VaryingFields {
    sequences: [u64; VaryingFields::MOST],
    loads: [u16; VaryingFields::MOST],
    sequence_count: u8,
    load_count: u8,
}

impl VaryingFields {
    /// One report of each type. Further values stay where they are.
    const MOST: usize = 3;

    /// Takes the values out of `overload`, and leaves zeros.
    pub fn take(overload: &mut Overload, dialect: &Dialect) -> VaryingFields {
        let mut varying = VaryingFields::default();
        // A report that dates itself does so by its number, which must stay beside the date.
        for report in overload.reports.iter_mut().filter(|_| !dialect.timestamped) {
            if varying.push_sequence(report.sequence.map_or(0, |number| number.0)).is_some() {
                report.sequence = report.sequence.and(Some(Sequence(0)));
            }
        }
        for load in &mut overload.loads {
            let value = load.value_in_range();
            if varying.push_load(value.unwrap_or_default()).is_some() && value.is_some() {
                load.value = Some(0);
            }
        }
        varying
    }

    /// `None` if there is no room.
    pub fn push_sequence(&mut self, number: u64) -> Option<()> {
        *self.sequences.get_mut(usize::from(self.sequence_count))? = number;
        self.sequence_count += 1;
        Some(())
    }

    pub fn push_load(&mut self, value: u16) -> Option<()> {
        *self.loads.get_mut(usize::from(self.load_count))? = value;
        self.load_count += 1;
        Some(())
    }

    pub fn sequences(&self) -> &[u64] {
        &self.sequences[..self.sequence_count.into()]
    }

    pub fn loads(&self) -> &[u16] {
        &self.loads[..self.load_count.into()]
    }

    /// The number of the report at `index`, which was left with `in_report`.
    pub fn sequence(&self, index: usize, in_report: Sequence) -> Sequence {
        self.sequences().get(index).map_or(in_report, |&number| Sequence(number))
    }

    /// The value of the load at `index`, which was left with `in_load`.
    pub fn load(&self, index: usize, in_load: u16) -> u16 {
        self.loads().get(index).copied().unwrap_or(in_load)
    }
}
