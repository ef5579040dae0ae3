//! The XML trace files of 3GPP TS 32.423, whose `rawMsg` elements hold messages in hex.

use std::io::{self, BufRead, Take};
use std::net::{IpAddr, SocketAddr};

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::hex_line::{Line, pack};
use super::pdu::Pdu;
use crate::capture::exported::{SCTP_PORT, TCP_PORT, Tags};
use crate::diameter::Header;
use crate::limits;
use crate::time::{Moment, Time, Timestamp};

pub(super) struct Trace<R> {
    xml: Reader<Take<R>>,
    depth: usize,
    begin: Timestamp,
    /// Of the element that is open.
    text: String,
    message: TracedMessage,
    has_messages: bool,
}

#[derive(Default)]
struct TracedMessage {
    change_time: Time,
    /// The text of its initiator and its target.
    parties: [String; 2],
    is_named_diameter: bool,
    bytes: Vec<u8>,
}

impl<R: BufRead> Trace<R> {
    pub fn new(text: R) -> Trace<R> {
        let mut xml = Reader::from_reader(text.take(0));
        xml.config_mut().expand_empty_elements = true;
        xml.config_mut().allow_dangling_amp = true;
        Trace {
            xml,
            depth: 0,
            begin: Timestamp(0),
            text: String::new(),
            message: TracedMessage::default(),
            has_messages: false,
        }
    }

    fn read(&mut self) -> io::Result<Option<Pdu>> {
        let mut buffer = Vec::new();
        loop {
            buffer.clear();
            self.xml.get_mut().set_limit(limits::TEXT_BYTES.saturating_sub(self.text.len() as u64));
            let event = self.xml.read_event_into(&mut buffer);
            if self.xml.get_ref().limit() == 0 {
                return Err(io::Error::other(format!(
                    "an element is over the limit of {} MiB",
                    limits::TEXT_BYTES >> 20
                )));
            }
            match event {
                Ok(Event::Start(_)) if self.depth == limits::AVP_DEPTH => {
                    return Err(io::Error::other(format!(
                        "its elements nest over {} deep",
                        limits::AVP_DEPTH
                    )));
                }
                Ok(Event::Start(element)) => self.start(&element),
                Ok(Event::Text(text)) => self.text.push_str(&text),
                Ok(Event::CData(text)) => self.text.push_str(&text),
                Ok(Event::End(element)) => {
                    if let Some(pdu) = self.end(element.local_name().as_ref()) {
                        return Ok(Some(pdu));
                    }
                }
                Ok(Event::Eof) if self.depth == 0 && self.has_messages => return Ok(None),
                Ok(Event::Eof) if self.depth == 0 => {
                    return Err(io::Error::other(
                        "the XML has no rawMsg element; a 3GPP trace has them only at maximum depth",
                    ));
                }
                Ok(Event::Eof) | Err(quick_xml::Error::Syntax(_)) => {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
                Ok(_) => {}
                Err(error) => return Err(io::Error::other(error)),
            }
        }
    }

    fn start(&mut self, element: &BytesStart<'_>) {
        let attribute = |name| Some(element.try_get_attribute(name).ok()??.value.trim().to_owned());
        self.depth += 1;
        self.text.clear();
        match element.local_name().as_ref() {
            "traceCollec" => {
                if let Some(Ok(Moment::At(begin))) = attribute("beginTime").map(|time| time.parse())
                {
                    self.begin = begin;
                }
            }
            "msg" => {
                let seconds = attribute("changeTime")
                    .and_then(|seconds| seconds.replace(',', ".").parse().ok());
                let change_time = seconds.map_or(self.message.change_time, Time::from_seconds_f64);
                self.message = TracedMessage { change_time, ..TracedMessage::default() };
            }
            "rawMsg" => {
                self.message.is_named_diameter =
                    attribute("protocol").is_some_and(|name| name.eq_ignore_ascii_case("diameter"));
            }
            _ => {}
        }
    }

    fn end(&mut self, name: &str) -> Option<Pdu> {
        let text = std::mem::take(&mut self.text);
        self.depth = self.depth.saturating_sub(1);
        match name {
            "initiator" => self.message.parties[0] = text,
            "target" => self.message.parties[1] = text,
            "rawMsg" => self.message.bytes = pack(&Line::new(&text).digits),
            "msg" if !self.message.bytes.is_empty() => {
                self.has_messages = true;
                return Some(self.message.pdu(self.begin));
            }
            _ => {}
        }
        None
    }
}

impl TracedMessage {
    /// Those of other protocols are given too, so that frames are numbered as in Wireshark.
    fn pdu(&self, begin: Timestamp) -> Pdu {
        let header = Header::parse(&self.bytes).filter(|_| Header::may_start(&self.bytes));
        // Some nodes name the interface in place of the protocol.
        let is_diameter = self.is_named_diameter || header.is_some();
        let mut tags = Tags::new(if is_diameter { "diameter" } else { "data" });
        if let [Some(source), Some(destination)] =
            self.parties.each_ref().map(|party| address(party))
        {
            let is_sctp = self.parties[0].to_ascii_lowercase().contains("sctp");
            tags = tags.between([source, destination], if is_sctp { SCTP_PORT } else { TCP_PORT });
        }
        let missing =
            header.map_or(0, |header| (header.length as usize).saturating_sub(self.bytes.len()));
        Pdu { timestamp: begin + self.change_time, frame: tags.before(&self.bytes), missing }
    }
}

/// In text such as `{address == 192.0.2.1, port == 3868, transport == Sctp}` or `192.0.2.1:3868`.
fn address(party: &str) -> Option<SocketAddr> {
    let words = || {
        party.split([' ', ',', '=', '{', '}', ';', '"', '\n', '\t']).filter(|word| !word.is_empty())
    };
    words().find_map(|word| word.parse().ok()).or_else(|| {
        let ip: IpAddr = words().find_map(|word| word.trim_matches(['[', ']']).parse().ok())?;
        let port = words().skip_while(|word| !word.eq_ignore_ascii_case("port")).nth(1);
        Some(SocketAddr::new(ip, port.and_then(|port| port.parse().ok()).unwrap_or(0)))
    })
}

impl<R: BufRead> Iterator for Trace<R> {
    type Item = io::Result<Pdu>;

    fn next(&mut self) -> Option<io::Result<Pdu>> {
        self.read().transpose()
    }
}
