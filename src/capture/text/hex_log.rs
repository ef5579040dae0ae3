//! Puts messages together from lines of hex, among any other text.
//!
//! A message starts where the digits look like a Diameter header, and its length says how many
//! belong to it. The offsets of a dump, where it has them, say which digits of a row are data.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

use super::hex_line::{Line, Word, pack, take_time};
use super::pdu::Pdu;
use crate::capture::exported::Tags;
use crate::diameter::{HEADER_BYTES, Header, Message};
use crate::limits;
use crate::time::{Time, Timestamp};

/// Enough of a header to be sure of it.
const SURE_DIGITS: usize = 24;
/// Enough of a packet to reach the length in its IP header.
const PACKET_DIGITS: usize = 64;
/// Between messages that have no time of their own, as text2pcap has it.
const TICK: Time = Time(1_000);

#[derive(Clone, Copy, PartialEq)]
enum Content {
    Messages,
    /// One packet, as Wireshark or tcpdump prints it, whose IP header is at this byte.
    Packet {
        ip: usize,
    },
}

/// What the word before the first byte says, if it is a dump's offset.
struct Offset {
    text: String,
    radix: Option<u32>,
}

/// Digits that run on from line to line.
struct Block {
    content: Content,
    digits: Vec<u8>,
    /// Bytes before these that have been given.
    given: usize,
    /// Where the digits of the last line start.
    row: usize,
    column: usize,
    offset: Option<Offset>,
    /// A line of `*` says that the last row repeats.
    repeats: bool,
}

pub(super) struct HexLog<R> {
    text: R,
    block: Option<Block>,
    ready: VecDeque<Pdu>,
    /// The latest in the text, and that of the next message.
    mentioned: Option<Timestamp>,
    timestamp: Timestamp,
    /// Text that may still pass before a first message.
    allowance: Option<u64>,
}

impl<R: BufRead> HexLog<R> {
    pub fn new(text: R) -> HexLog<R> {
        HexLog {
            text,
            block: None,
            ready: VecDeque::new(),
            mentioned: None,
            timestamp: Timestamp(0),
            allowance: Some(limits::TEXT_BYTES),
        }
    }

    fn take_line(&mut self, mut text: String) {
        self.mentioned = take_time(&mut text).or(self.mentioned);
        let line = Line::new(&text);
        let is_taken = self.block.as_mut().is_some_and(|block| {
            block.repeats |= text.trim() == "*";
            block.take_row(&line) || block.take_rest(&line)
        });
        if !is_taken && let Some(block) = Block::start(&line) {
            self.give(true);
            self.block = Some(block);
            self.timestamp = self.mentioned.take().unwrap_or(self.timestamp);
        }
        self.give(false);
    }

    /// Gives the messages that no further line can change; at the block's end, all that is left.
    fn give(&mut self, is_end: bool) {
        let Some(block) = &mut self.block else { return };
        // The last row may end in text that the next offset cuts off.
        let sure = if is_end || block.offset.is_none() { block.digits.len() } else { block.row };
        let mut taken = 0;
        while let Some(length) = block.content.length(&block.digits[taken..]) {
            let end = sure.min(taken + length * 2);
            if (end < taken + length * 2 && !is_end) || end < taken + HEADER_BYTES * 2 {
                break;
            }
            let mut bytes = pack(&block.digits[taken..end]);
            let after = &block.digits[end..];
            if block.content == Content::Messages
                && !after.is_empty()
                && !after.starts_with(&[0, 1])
            {
                cut_at_damage(&mut bytes);
            }
            let frame = match block.content {
                Content::Messages => Tags::new("diameter").before(&bytes),
                Content::Packet { ip } => Tags::new("ip").before(&bytes[ip..]),
            };
            self.ready.push_back(Pdu {
                timestamp: self.timestamp,
                frame,
                missing: length - bytes.len(),
            });
            (self.timestamp, self.allowance, taken) = (self.timestamp + TICK, None, end);
        }
        block.digits.drain(..taken);
        (block.given, block.row) = (block.given + taken / 2, block.row.saturating_sub(taken));
        let is_junk = block.row >= PACKET_DIGITS && block.content.length(&block.digits).is_none();
        if is_end || is_junk {
            self.block = None;
        }
    }
}

impl Content {
    /// Of the message or packet that these digits start with, in bytes.
    fn length(self, digits: &[u8]) -> Option<usize> {
        let bytes = pack(&digits[..digits.len().min(PACKET_DIGITS)]);
        let number = |high, low| usize::from(u16::from_be_bytes([high, low]));
        match (self, &bytes[..]) {
            (Content::Messages, &[_, top, high, low, ..]) if Header::may_start(&bytes) => {
                Some(usize::from(top) << 16 | number(high, low))
                    .filter(|&length| length <= limits::MESSAGE_BYTES)
            }
            (Content::Messages, _) => None,
            (Content::Packet { ip }, _) => match *bytes.get(ip..)? {
                [0x45..=0x4f, _, high, low, ..] => Some(ip + number(high, low)),
                [0x60..=0x6f, _, _, _, high, low, ..] => Some(ip + 40 + number(high, low)),
                _ => None,
            },
        }
    }

    /// For a packet of TCP or SCTP, bare or after an Ethernet or Linux cooked header.
    fn packet(digits: &[u8]) -> Option<Content> {
        let ip = match pack(&digits[..digits.len().min(PACKET_DIGITS)])[..] {
            [0x45, _, _, _, _, _, _, _, _, 6 | 132, ..]
            | [0x60..=0x6f, _, _, _, _, _, 6 | 132, _, _, _, _, _, _, _, _, _, ..] => 0,
            ref bytes => match *bytes.get(12..)? {
                [8, 0, 0x45, ..] | [0x86, 0xdd, 0x60..=0x6f, ..] => 14,
                [0x81, 0, ..] => 18,
                [_, _, 8, 0, ..] | [_, _, 0x86, 0xdd, ..] if bytes[0] == 0 => 16,
                _ => return None,
            },
        };
        Some(Content::Packet { ip })
    }
}

/// For a message that its digits do not end with: a wrong length in it is the paste's, which has
/// lost or gained some, and not the sender's.
fn cut_at_damage(bytes: &mut Vec<u8>) {
    if let Some(error) =
        Message::parse(bytes).and_then(|message| message.avps().find_map(Result::err))
    {
        bytes.truncate(error.offset);
    }
}

fn is_sure_start(digits: &[u8]) -> bool {
    digits.len() >= SURE_DIGITS
        && digits.starts_with(&[0, 1])
        && Content::Messages.length(digits).is_some()
}

impl Block {
    fn start(line: &Line<'_>) -> Option<Block> {
        let is_zero = |word: &Word<'_>| word.text.bytes().all(|digit| digit == b'0');
        let (index, content) = line.words.iter().enumerate().find_map(|(index, word)| {
            let run = line.run(word);
            let is_first = word.starts_run || index == 1 || is_zero(&line.words[index - 1]);
            // A row of four or eight bytes shows less of a header, so it has to start with one.
            let is_short_row = is_first && Content::Messages.length(run).is_some();
            match word.digits.is_empty() {
                true => None,
                false if is_sure_start(run) || is_short_row => Some((index, Content::Messages)),
                false if is_first && !(is_zero(word) && word.text.len() > 2 && word.starts_run) => {
                    Some((index, Content::packet(run)?))
                }
                false => None,
            }
        })?;
        let word = &line.words[index];
        let offset = line.words[..index]
            .last()
            .map(|offset| Offset { text: offset.text.into(), radix: None });
        Some(Block {
            content,
            digits: line.run(word).into(),
            given: 0,
            row: 0,
            column: word.column,
            offset,
            repeats: false,
        })
    }

    /// Takes the next row of a dump with offsets.
    fn take_row(&mut self, line: &Line<'_>) -> bool {
        let Some(first) = &mut self.offset else { return false };
        let (row, end) = (self.row, self.digits.len());
        let place = |word: &Word<'_>, radix| {
            let [own, base] =
                [word.text, &first.text].map(|text| usize::from_str_radix(text, radix).ok());
            own?.checked_sub(base?)?.checked_sub(self.given)?.checked_mul(2)
        };
        let is_repeat =
            |at: usize| self.repeats && row < end && at > end && at - end <= limits::MESSAGE_BYTES;
        let before_data =
            line.words.iter().enumerate().take_while(|(_, word)| word.column < self.column);
        let mut offsets = before_data.filter(|(_, word)| word.text.len() >= first.text.len());
        let found = offsets.find_map(|(index, word)| {
            let exact = [16, 10, 8].into_iter().find(|&radix| place(word, radix) == Some(end));
            let radix = first.radix.or(exact).unwrap_or(16);
            // Only in a sure dump may the last row have ended in text, or be repeated.
            let is_dump = first.radix.is_some() || first.text.bytes().all(|digit| digit == b'0');
            let fits = |&at: &usize| {
                row < at
                    && (at == end
                        || (is_dump && (((row + end) / 2 <= at && at < end) || is_repeat(at))))
            };
            place(word, radix).filter(fits).map(|at| (index, radix, at))
        });
        let Some((index, radix, at)) = found else { return false };
        first.radix = Some(radix);
        while self.digits.len() < at {
            self.digits.extend_from_within(row..end);
        }
        self.digits.truncate(at);
        self.digits.extend(line.words.get(index + 1).map_or(&[][..], |word| line.run(word)));
        (self.row, self.repeats) = (at, false);
        true
    }

    /// Takes a line that goes on with an unfinished message, with no offset.
    fn take_rest(&mut self, line: &Line<'_>) -> bool {
        let length = self.content.length(&self.digits);
        let needed = match length {
            _ if self.offset.as_ref().is_some_and(|offset| offset.radix.is_some()) => return false,
            Some(length) if length * 2 > self.digits.len() => length * 2 - self.digits.len(),
            None if (1..SURE_DIGITS).contains(&self.digits.len()) => usize::MAX,
            _ => return false,
        };
        let aligned = line.words.iter().find(|word| word.column == self.column && line.has_prose);
        let longest = line
            .words
            .iter()
            .filter(|word| word.starts_run)
            .max_by_key(|word| line.run(word).len());
        let Some(word) = aligned.or(longest) else { return false };
        let run = line.run(word);
        // A message that the log cut short is followed by the start of another.
        let is_interrupted = self.content == Content::Messages
            && line.words.iter().any(|next| {
                is_sure_start(line.run(next))
                    && next.digits.start != word.digits.start.saturating_add(needed)
            });
        let is_like_last = run.len() >= (self.digits.len() - self.row).clamp(8, 16);
        if is_interrupted
            || run.is_empty()
            || (line.has_prose && run.len() != needed && !is_like_last)
        {
            return false;
        }
        (self.row, self.column, self.offset) = (self.digits.len(), word.column, None);
        self.digits.extend(run);
        true
    }
}

impl<R: BufRead> Iterator for HexLog<R> {
    type Item = io::Result<Pdu>;

    fn next(&mut self) -> Option<io::Result<Pdu>> {
        while self.ready.is_empty() && self.allowance != Some(0) {
            let mut text = String::new();
            match self.text.by_ref().take(limits::TEXT_BYTES).read_line(&mut text) {
                Err(error) => return Some(Err(error)),
                Ok(0) => {
                    self.give(true);
                    break;
                }
                Ok(read) => {
                    self.allowance = self.allowance.map(|left| left.saturating_sub(read as u64))
                }
            }
            self.take_line(text);
        }
        self.ready.pop_front().map(Ok)
    }
}
