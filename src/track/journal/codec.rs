//! The journal's bytes. Nearly every record is a request or an answer close to the one before,
//! and takes a few whole words, which are several times quicker to write and read than serde's form.

use foldhash::{HashMap, HashSet};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{AnswerShape, Asked, Entry, Onward, Record, RequestShape, Sighting};
use crate::diameter::{Content, LoadValues};
use crate::net::End;

/// The low byte of a record's first word.
const ANY: u8 = 0;
const REQUEST: u8 = 1;
const ANSWER: u8 = 2;
const REQUEST_SHAPE: u8 = 3;
const ANSWER_SHAPE: u8 = 4;
/// No record itself: it comes before the first shape that has it.
const CONTENT: u8 = 5;

/// Flags in that word. Above them are the number of loads, and the shape.
const RECEIVED: u64 = 1 << 8;
const PASSED_ON: u64 = 1 << 9;
const NEW_HOST: u64 = 1 << 10;
const NEW_REALM: u64 = 1 << 11;
const LATE: u64 = 1 << 12;
const LOADS_AT: u32 = 16;
const LOADS_IN_WORD: usize = 4;

/// How far `sighting` is from `base`, if that fits in a word.
#[inline(always)]
fn step(sighting: Sighting, base: Sighting) -> Option<u64> {
    let ([time, frame, message], base): ([i64; 3], [i64; 3]) = (sighting.into(), base.into());
    let time = i32::try_from(time.wrapping_sub(base[0])).ok()?;
    let frame = i16::try_from(frame.wrapping_sub(base[1])).ok()?;
    let message = i16::try_from(message.wrapping_sub(base[2])).ok()?;
    Some(u64::from(time as u32) << 32 | u64::from(frame as u16) << 16 | u64::from(message as u16))
}

#[inline(always)]
fn stepped(base: Sighting, step: u64) -> Sighting {
    let base: [i64; 3] = base.into();
    let step =
        [i64::from((step >> 32) as i32), i64::from((step >> 16) as i16), i64::from(step as i16)];
    [base[0].wrapping_add(step[0]), base[1].wrapping_add(step[1]), base[2].wrapping_add(step[2])]
        .into()
}

#[derive(Default)]
pub struct Encoder {
    previous: Sighting,
    /// The contents that were stored since shapes were last forgotten.
    stored: HashSet<u64>,
}

impl Encoder {
    #[inline]
    pub fn write(&mut self, record: &Record, out: &mut Vec<u8>) {
        if write_words(record, self.previous, out).is_none() {
            self.write_rare(record, out);
        }
        self.previous = record.at;
    }

    fn write_rare(&mut self, record: &Record, out: &mut Vec<u8>) {
        let mut store = |content: &Content| {
            if self.stored.insert(content.serial()) {
                append(out, CONTENT, &(content.serial(), &**content));
            }
            Some(content.serial())
        };
        match &record.entry {
            Entry::DefineRequest(shape) => {
                let shape = shape.convert(&mut store);
                append(out, REQUEST_SHAPE, &(record.at, shape));
            }
            Entry::DefineAnswer(shape) => {
                let shape = shape.convert(&mut store);
                append(out, ANSWER_SHAPE, &(record.at, shape));
            }
            entry => {
                if let Entry::Forget = entry {
                    self.stored = HashSet::default();
                }
                append(out, ANY, record);
            }
        }
    }
}

fn append(out: &mut Vec<u8>, form: u8, value: &impl Serialize) {
    out.push(form);
    // Writing plain data to a vector cannot fail.
    _ = postcard::to_io(value, out);
}

/// Writes nothing for a record that does not fit.
#[inline(always)]
fn write_words(record: &Record, previous: Sighting, out: &mut Vec<u8>) -> Option<()> {
    let flag = |is_set: bool, flag: u64| if is_set { flag } else { 0 };
    let mut append =
        |words: &[u64]| words.iter().for_each(|word| out.extend_from_slice(&word.to_le_bytes()));
    let (shape, received) = match record.entry {
        Entry::Request { shape, received } | Entry::Answer { shape, received, .. } => {
            (shape, received)
        }
        _ => return None,
    };
    let head = u64::from(shape) << 32 | flag(received.is_some(), RECEIVED);
    let (at, copy) = (step(record.at, previous)?, step(received.unwrap_or(record.at), record.at)?);
    if let Entry::Answer { loads, request, .. } = &record.entry {
        let asked = request.filter(|_| loads.len() <= LOADS_IN_WORD)?;
        let onward = asked.onward.map_or(0, |onward| {
            PASSED_ON | flag(onward.new_host, NEW_HOST) | flag(onward.new_realm, NEW_REALM)
        });
        let head = head
            | onward
            | flag(asked.late, LATE)
            | (loads.len() as u64) << LOADS_AT
            | u64::from(ANSWER);
        let request =
            u64::from(asked.shape) << 32 | asked.onward.map_or(0, |onward| onward.sender.0.into());
        append(&[head, at, request, step(asked.at, record.at)?]);
        if !loads.is_empty() {
            append(&[loads.iter().rev().fold(0, |word, &value| word << 16 | u64::from(value))]);
        }
    } else {
        append(&[head | u64::from(REQUEST), at]);
    }
    if received.is_some() {
        append(&[copy]);
    }
    Some(())
}

#[derive(Default)]
pub struct Decoder {
    previous: Sighting,
    contents: HashMap<u64, Content>,
}

impl Decoder {
    /// Takes the next record off `bytes`; `None` if they are not what an [`Encoder`] wrote.
    #[inline(always)]
    pub fn read(&mut self, bytes: &mut &[u8]) -> Option<Record> {
        let record = match bytes {
            [REQUEST | ANSWER, ..] => read_words(bytes, self.previous)?,
            _ => self.read_rare(bytes)?,
        };
        self.previous = record.at;
        Some(record)
    }

    fn read_rare(&mut self, bytes: &mut &[u8]) -> Option<Record> {
        while bytes.first() == Some(&CONTENT) {
            let (serial, overload) = take(bytes)?;
            self.contents.insert(serial, Content::restored(serial, overload));
        }
        let restore = |serial: &u64| self.contents.get(serial).cloned();
        match *bytes.first()? {
            REQUEST_SHAPE => {
                let (at, shape): (_, Option<RequestShape<u64>>) = take(bytes)?;
                Some(Record { at, entry: Entry::DefineRequest(Box::new(shape?.convert(restore)?)) })
            }
            ANSWER_SHAPE => {
                let (at, shape): (_, Option<AnswerShape<u64>>) = take(bytes)?;
                Some(Record { at, entry: Entry::DefineAnswer(Box::new(shape?.convert(restore)?)) })
            }
            _ => take(bytes).inspect(|record: &Record| {
                if let Entry::Forget = record.entry {
                    self.contents = HashMap::default();
                }
            }),
        }
    }
}

/// The value after a form's byte.
fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Option<T> {
    let (value, rest) = postcard::take_from_bytes(bytes.get(1..)?).ok()?;
    *bytes = rest;
    Some(value)
}

#[inline(always)]
fn read_words(bytes: &mut &[u8], previous: Sighting) -> Option<Record> {
    let mut word = || {
        let (word, rest) = bytes.split_first_chunk()?;
        *bytes = rest;
        Some(u64::from_le_bytes(*word))
    };
    let head = word()?;
    let (shape, has, at) =
        ((head >> 32) as u32, |flag: u64| head & flag != 0, stepped(previous, word()?));
    if head as u8 == REQUEST {
        let received = if has(RECEIVED) { Some(stepped(at, word()?)) } else { None };
        return Some(Record { at, entry: Entry::Request { shape, received } });
    }
    let request = word()?;
    let onward = has(PASSED_ON).then_some(Onward {
        sender: End(request as u32),
        new_host: has(NEW_HOST),
        new_realm: has(NEW_REALM),
    });
    let request = Some(Asked {
        shape: (request >> 32) as u32,
        at: stepped(at, word()?),
        onward,
        late: has(LATE),
    });
    let count = usize::from((head >> LOADS_AT) as u8).min(LOADS_IN_WORD);
    let values = if count > 0 { word()? } else { 0 };
    let loads =
        LoadValues::from_buf_and_len([0, 16, 32, 48].map(|shift| (values >> shift) as u16), count);
    let received = if has(RECEIVED) { Some(stepped(at, word()?)) } else { None };
    Some(Record { at, entry: Entry::Answer { shape, loads, received, request } })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_record_reads_back_however_far_its_sightings_are() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut forms = [0; 3];
        for _ in 0..5_000 {
            let reach = 1 << random.u32(4..20);
            let mut sighting = || {
                Sighting::from([
                    random.i64(0..reach << 16),
                    random.i64(0..reach),
                    random.i64(0..reach),
                ])
            };
            let [previous, at, received, asked] = [(); 4].map(|()| sighting());
            let (shape, received) = (random.u32(..), random.bool().then_some(received));
            let onward = Some(Onward {
                sender: End(random.u32(..)),
                new_host: random.bool(),
                new_realm: random.bool(),
            })
            .filter(|_| random.bool());
            let request =
                Some(Asked { shape: random.u32(..), at: asked, onward, late: random.bool() })
                    .filter(|_| random.u8(..) > 20);
            let loads = (0..random.usize(..6)).map(|_| random.u16(..)).collect();
            let entry = if random.bool() {
                Entry::Request { shape, received }
            } else {
                Entry::Answer { shape, loads, received, request }
            };
            let (record, mut bytes) = (Record { at, entry }, Vec::new());
            Encoder { previous, ..Encoder::default() }.write(&record, &mut bytes);
            forms[usize::from(bytes[0])] += 1;
            let mut rest = &bytes[..];
            assert_eq!(
                format!(
                    "{:?}",
                    Decoder { previous, ..Decoder::default() }.read(&mut rest).unwrap()
                ),
                format!("{record:?}")
            );
            assert!(rest.is_empty());
        }
        assert!(forms.iter().all(|&count| count > 500), "{forms:?}");
    }
}
