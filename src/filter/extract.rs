//! Reads a field's values out of a message.

use std::cmp::Ordering;
use std::net::IpAddr;
use std::ops::ControlFlow;

use super::context::Context;
use super::field::{AvpPart, Field, FieldOrigin, PacketPart, Party, Type};
use super::{info, plmn, subscriber};
use crate::diameter::codes::avp;
use crate::diameter::dictionary::{DataType, Dictionary, Value, command_abbreviation, result_name};
use crate::diameter::{Avp, Avps, Message, ResultCode};
use crate::net::Transport;

/// One value of a field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Datum<'a> {
    /// Times too, in nanoseconds.
    Integer(i128),
    Float(f64),
    /// Not always UTF-8.
    Text(&'a [u8]),
    /// Also any value of the wrong shape. These are part of the message, unless a filter made them.
    Bytes(&'a [u8]),
    Ip(IpAddr),
}

impl<'a> Datum<'a> {
    pub(super) fn bytes(self) -> Option<&'a [u8]> {
        match self {
            Datum::Text(bytes) | Datum::Bytes(bytes) => Some(bytes),
            _ => None,
        }
    }

    pub(super) fn ip(self) -> Option<IpAddr> {
        match self {
            Datum::Ip(address) => Some(address),
            Datum::Bytes(bytes) => match DataType::Address.read(bytes)? {
                Value::Address(address) => Some(address),
                _ => None,
            },
            _ => None,
        }
    }

    /// `None` for values of different kinds.
    pub(super) fn compare(self, other: Datum<'_>) -> Option<Ordering> {
        match (self, other) {
            (Datum::Integer(left), Datum::Integer(right)) => Some(left.cmp(&right)),
            (Datum::Float(left), Datum::Float(right)) => left.partial_cmp(&right),
            (Datum::Ip(left), Datum::Ip(right)) => Some(left.cmp(&right)),
            _ => Some(self.bytes()?.cmp(other.bytes()?)),
        }
    }
}

/// Takes each value in turn, and says whether to go on.
pub(super) type Visit<'v> = &'v mut dyn FnMut(Datum<'_>) -> ControlFlow<()>;

fn integer(number: impl Into<i128>) -> Datum<'static> {
    Datum::Integer(number.into())
}

/// Without the address that text output adds where two nodes share a name.
fn node(label: &str) -> Datum<'_> {
    text(label.split_once('@').map_or(label, |(name, _)| name))
}

fn text(text: &str) -> Datum<'_> {
    Datum::Text(text.as_bytes())
}

impl Party {
    fn pick<T>(self, both: [T; 2]) -> impl Iterator<Item = T> {
        let wanted = [self != Party::Receiver, self != Party::Sender];
        both.into_iter().zip(wanted).filter_map(|(end, wanted)| wanted.then_some(end))
    }
}

impl Field {
    /// Visits its values in the order of the message, until `visit` breaks.
    pub fn values(&self, context: &Context<'_>, visit: Visit<'_>) -> ControlFlow<()> {
        let Context { captured, dictionary, .. } = *context;
        let (ends, avps) = ([captured.source, captured.destination], captured.message.avps());
        let mut marks = context.marks.iter();
        match &self.source {
            FieldOrigin::Avp(codes)
                if !codes.iter().any(|known| captured.message.may_have(known.0, known.1)) =>
            {
                ControlFlow::Continue(())
            }
            FieldOrigin::Avp(codes) => dictionary.walk(avps, &mut |avp| {
                let known = codes.iter().find(|known| known.1 == avp.code && known.0 == avp.vendor);
                let value = known.and_then(|known| self.avp_value(known.2, avp.data));
                value.map_or(ControlFlow::Continue(()), &mut *visit)
            }),
            FieldOrigin::EveryAvp(part) => dictionary.walk(avps, &mut |avp| {
                part.of(avp, dictionary).map_or(ControlFlow::Continue(()), &mut *visit)
            }),
            FieldOrigin::Imsi => dictionary.walk(avps, &mut |avp| {
                subscriber::imsi(avp)
                    .map(Datum::Text)
                    .map_or(ControlFlow::Continue(()), &mut *visit)
            }),
            FieldOrigin::Msisdn => {
                dictionary.walk(avps, &mut |avp| match subscriber::msisdn(avp) {
                    Some(digits) => visit(Datum::Text(&digits)),
                    None => ControlFlow::Continue(()),
                })
            }
            FieldOrigin::Plmn(part) => dictionary.walk(avps, &mut |avp| {
                let code = plmn::codes(avp, dictionary).map(|codes| integer(codes[*part]));
                code.map_or(ControlFlow::Continue(()), &mut *visit)
            }),
            FieldOrigin::Subscriber => subscriber::subscriber_of(&captured.message, dictionary)
                .map_or(ControlFlow::Continue(()), |name| visit(text(&name))),
            FieldOrigin::Info => visit(text(&info::info(&captured.message.header, dictionary))),
            FieldOrigin::Packet(part) => part.values(context, visit),
            FieldOrigin::Address(side) => {
                side.pick(ends).try_for_each(|end| visit(text(&end.ip().to_string())))
            }
            FieldOrigin::Ip(side) => {
                side.pick(ends).filter_map(|end| self.of_family(end.ip())).try_for_each(visit)
            }
            FieldOrigin::Port(transport, side) if *transport == captured.transport => {
                side.pick(ends).try_for_each(|end| visit(integer(end.port())))
            }
            FieldOrigin::Node(side) => context
                .nodes
                .into_iter()
                .flat_map(|nodes| side.pick(nodes))
                .map(node)
                .try_for_each(visit),
            FieldOrigin::Rule => marks.try_for_each(|mark| visit(text(mark.rule))),
            FieldOrigin::Severity => marks.try_for_each(|mark| visit(text(mark.severity))),
            FieldOrigin::Blamed => marks.try_for_each(|mark| visit(node(&mark.node))),
            _ => self.only_value(context).map_or(ControlFlow::Continue(()), visit),
        }
    }

    fn only_value<'a>(&self, context: &Context<'a>) -> Option<Datum<'a>> {
        let captured = context.captured;
        let (header, whole) = (captured.message.header, Datum::Bytes(captured.message.bytes));
        Some(match self.source {
            FieldOrigin::FrameNumber => integer(captured.when.frame.number()),
            FieldOrigin::Incident(part) => text(context.incident?[part]),
            FieldOrigin::File => text(context.file?),
            FieldOrigin::Clock => integer(captured.when.clock.0),
            FieldOrigin::Timestamp => integer(captured.when.timestamp.0),
            FieldOrigin::DeltaDisplayed => integer(context.displayed.delta(captured.when).0),
            FieldOrigin::ProtocolName => text("DIAMETER"),
            FieldOrigin::Malformed if is_malformed(&captured.message, context.dictionary) => whole,
            FieldOrigin::ApplicationName => {
                text(context.dictionary.application_name(header.application)?)
            }
            FieldOrigin::Result => integer(result_of(&captured.message)?.code),
            FieldOrigin::ResultName => {
                let result = result_of(&captured.message)?;
                text(result_name(result.code, result.experimental)?)
            }
            FieldOrigin::OverIp { v6 } if captured.source.is_ipv6() == v6 => whole,
            FieldOrigin::Over(transport) if transport == captured.transport => whole,
            FieldOrigin::IpProtocol if captured.source.is_ipv4() => {
                integer(if captured.transport == Transport::Tcp { 6 } else { 132 })
            }
            FieldOrigin::Message => whole,
            FieldOrigin::Version => integer(header.version),
            FieldOrigin::Length => integer(header.length),
            FieldOrigin::Flags => integer(header.flags),
            FieldOrigin::Flag(bit) => integer(header.flags & bit != 0),
            FieldOrigin::Command => integer(header.command),
            FieldOrigin::Abbreviation => {
                text(command_abbreviation(header.command, header.is_request())?)
            }
            FieldOrigin::Application => integer(header.application),
            FieldOrigin::HopByHop => integer(header.hop_by_hop),
            FieldOrigin::EndToEnd => integer(header.end_to_end),
            FieldOrigin::ResponseTime => integer(context.response_time()?.0),
            FieldOrigin::AnswerTo => integer(context.request?.frame.number()),
            FieldOrigin::AnswerIn => integer(context.answer?.number()),
            _ => return None,
        })
    }

    fn of_family(&self, address: IpAddr) -> Option<Datum<'static>> {
        (address.is_ipv6() == (self.kind == Type::Ipv6)).then_some(Datum::Ip(address))
    }

    fn avp_value<'a>(&self, kind: DataType, data: &'a [u8]) -> Option<Datum<'a>> {
        if matches!(self.kind, Type::Ipv4 | Type::Ipv6) {
            return self.of_family(Datum::Bytes(data).ip()?);
        }
        if kind == DataType::Text {
            // Some stacks count a terminator, or the padding, as part of the text.
            let length = data.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
            return Some(Datum::Text(&data[..length]));
        }
        Some(match kind.read(data) {
            Some(Value::Integer(number)) => Datum::Integer(number),
            Some(Value::Float(number)) => Datum::Float(number),
            Some(Value::Time(time)) => integer(time.0),
            _ => Datum::Bytes(data),
        })
    }
}

/// The Result-Code, or else the Experimental-Result-Code.
pub fn result_of(message: &Message<'_>) -> Option<ResultCode> {
    let result = |avps: Avps<'_>, wanted: u32| {
        let found = avps.flatten().find(|avp| (avp.vendor, avp.code) == (0, wanted))?;
        Some(ResultCode {
            code: found.unsigned()?.try_into().ok()?,
            experimental: wanted != avp::RESULT_CODE,
        })
    };
    result(message.avps(), avp::RESULT_CODE).or_else(|| {
        result(message.find(avp::EXPERIMENTAL_RESULT)?.members(), avp::EXPERIMENTAL_RESULT_CODE)
    })
}

/// An AVP's length runs past what holds it, or a number has the wrong size. What the capture cut
/// off is not the sender's fault.
fn is_malformed(message: &Message<'_>, dictionary: &Dictionary) -> bool {
    let is_broken = |mut avps: Avps<'_>| avps.any(|avp| avp.is_err());
    let search = dictionary.walk(message.avps(), &mut |avp| {
        let is_wrong = match dictionary.of(avp).map(|known| known.kind) {
            Some(DataType::Group) => is_broken(avp.members()),
            Some(kind) if matches!(Type::from(kind), Type::Integer | Type::Float | Type::Date) => {
                !avp.data.is_empty() && kind.read(avp.data).is_none()
            }
            _ => false,
        };
        if is_wrong { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    search.is_break() || (!message.is_truncated() && is_broken(message.avps()))
}

impl PacketPart {
    fn values(self, context: &Context<'_>, visit: Visit<'_>) -> ControlFlow<()> {
        let (Some(packet), captured) = (context.packet, context.captured) else {
            return ControlFlow::Continue(());
        };
        let value = match self {
            PacketPart::Vlan => return packet.vlans.iter().try_for_each(|&id| visit(integer(id))),
            PacketPart::Bytes if captured.is_anonymised => None,
            PacketPart::Bytes => Some(Datum::Bytes(&packet.bytes)),
            PacketPart::WireLength => Some(integer(packet.wire_length)),
            PacketPart::CapturedLength => Some(integer(packet.bytes.len() as u64)),
            PacketPart::Delta => Some(integer(packet.delta.0)),
            PacketPart::Stream(transport) => {
                packet.stream.filter(|_| transport == captured.transport).map(integer)
            }
            PacketPart::DataStream => {
                // The chunk that holds the message, or a fragment of it.
                let (own, has) = (captured.message.bytes, |all: &[u8], part: &[u8]| {
                    memchr::memmem::find(all, part).is_some()
                });
                let chunk =
                    packet.chunks.iter().find(|(_, bytes)| has(bytes, own) || has(own, bytes));
                chunk.or(packet.chunks.first()).map(|chunk| integer(chunk.0))
            }
        };
        value.map_or(ControlFlow::Continue(()), visit)
    }
}

impl AvpPart {
    fn of<'a>(self, avp: &Avp<'a>, dictionary: &Dictionary) -> Option<Datum<'a>> {
        match self {
            AvpPart::Code => Some(integer(avp.code)),
            AvpPart::Vendor => (avp.flags & Avp::VENDOR != 0).then(|| integer(avp.vendor)),
            AvpPart::Length => Some(integer((avp.header_length() + avp.data.len()) as u64)),
            AvpPart::Flags => Some(integer(avp.flags)),
            AvpPart::Flag(bit) => Some(integer(avp.flags & bit != 0)),
            AvpPart::UnknownData => dictionary.of(avp).is_none().then_some(Datum::Bytes(avp.data)),
        }
    }
}
