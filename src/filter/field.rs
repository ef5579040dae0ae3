//! The fields that filters and `-e` can name.

use super::context::Needs;
use super::error::{FilterError, ParseError};
use super::unknown;
use crate::diameter::dictionary::{DataType, Dictionary, Labels};
use crate::diameter::{self, Header};
use crate::net::Transport;

#[derive(Clone, Debug)]
pub struct Field {
    pub kind: Type,
    pub(super) source: FieldOrigin,
    pub(super) labels: Labels,
}

/// Decides how a value is written, in a filter and in output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Integer,
    /// An integer that is shown with this many hex digits.
    Hex(usize),
    Flag,
    Float,
    /// In nanoseconds, written as seconds.
    Seconds,
    /// Seconds to a filter, and written in the format that `-t` asks for.
    Time,
    /// In nanoseconds since 1970, written as a date and a time.
    Date,
    Text,
    Bytes,
    Ipv4,
    Ipv6,
    /// The bytes of an Address AVP, which a filter may also compare with an IP address.
    Address,
    /// Its value is the whole message.
    Protocol,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Party {
    Sender,
    Receiver,
    Both,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum FieldOrigin {
    FrameNumber,
    File,
    Clock,
    Timestamp,
    DeltaDisplayed,
    Packet(PacketPart),
    /// Of either family.
    Address(Party),
    /// Of the family that the field's type says.
    Ip(Party),
    Port(Transport, Party),
    OverIp {
        v6: bool,
    },
    Over(Transport),
    IpProtocol,
    Message,
    Version,
    Length,
    Flags,
    Flag(u8),
    Command,
    Abbreviation,
    Application,
    HopByHop,
    EndToEnd,
    ResponseTime,
    AnswerTo,
    AnswerIn,
    Node(Party),
    Rule,
    Severity,
    Blamed,
    /// The kind (0) or the node (1).
    Incident(usize),
    Imsi,
    Msisdn,
    /// The MCC at 0, and the MNC at 1.
    Plmn(usize),
    Subscriber,
    Result,
    ResultName,
    ApplicationName,
    Info,
    ProtocolName,
    Malformed,
    EveryAvp(AvpPart),
    /// Vendor, code and kind of each AVP that bears the field's name.
    Avp(Vec<(u32, u32, DataType)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PacketPart {
    Bytes,
    WireLength,
    CapturedLength,
    Delta,
    Vlan,
    Stream(Transport),
    DataStream,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AvpPart {
    Code,
    Vendor,
    Length,
    Flags,
    Flag(u8),
    UnknownData,
}

const FIXED: &[(&str, Type, FieldOrigin)] = {
    use FieldOrigin::*;
    use Party::{Both, Receiver, Sender};
    use Transport::{Sctp, Tcp};
    use Type::{Date, Hex, Integer, Ipv4, Ipv6, Protocol, Seconds, Text};
    &[
        ("frame", Protocol, Packet(PacketPart::Bytes)),
        ("frame.number", Integer, FrameNumber),
        ("frame.time", Date, Timestamp),
        ("frame.time_epoch", Seconds, Timestamp),
        ("frame.time_relative", Seconds, Clock),
        ("frame.file", Text, File),
        ("frame.time_delta", Seconds, Packet(PacketPart::Delta)),
        ("frame.time_delta_displayed", Seconds, DeltaDisplayed),
        ("frame.len", Integer, Packet(PacketPart::WireLength)),
        ("frame.cap_len", Integer, Packet(PacketPart::CapturedLength)),
        ("vlan", Integer, Packet(PacketPart::Vlan)),
        ("vlan.id", Integer, Packet(PacketPart::Vlan)),
        ("ip", Protocol, OverIp { v6: false }),
        ("ip.addr", Ipv4, Ip(Both)),
        ("ip.src", Ipv4, Ip(Sender)),
        ("ip.dst", Ipv4, Ip(Receiver)),
        ("ip.proto", Integer, IpProtocol),
        ("ipv6", Protocol, OverIp { v6: true }),
        ("ipv6.addr", Ipv6, Ip(Both)),
        ("ipv6.src", Ipv6, Ip(Sender)),
        ("ipv6.dst", Ipv6, Ip(Receiver)),
        ("tcp", Protocol, Over(Tcp)),
        ("tcp.port", Integer, Port(Tcp, Both)),
        ("tcp.srcport", Integer, Port(Tcp, Sender)),
        ("tcp.dstport", Integer, Port(Tcp, Receiver)),
        ("tcp.stream", Integer, Packet(PacketPart::Stream(Tcp))),
        ("sctp", Protocol, Over(Sctp)),
        ("sctp.port", Integer, Port(Sctp, Both)),
        ("sctp.srcport", Integer, Port(Sctp, Sender)),
        ("sctp.dstport", Integer, Port(Sctp, Receiver)),
        ("sctp.assoc_index", Integer, Packet(PacketPart::Stream(Sctp))),
        ("sctp.data_sid", Hex(4), Packet(PacketPart::DataStream)),
        ("diameter", Protocol, Message),
        ("diameter.version", Hex(2), Version),
        ("diameter.length", Integer, Length),
        ("diameter.flags", Hex(2), Flags),
        ("diameter.flags.request", Type::Flag, Flag(Header::REQUEST)),
        ("diameter.flags.proxyable", Type::Flag, Flag(Header::PROXIABLE)),
        ("diameter.flags.error", Type::Flag, Flag(Header::ERROR)),
        ("diameter.flags.T", Type::Flag, Flag(Header::RETRANSMITTED)),
        ("diameter.flags.reserved4", Type::Flag, Flag(0x08)),
        ("diameter.flags.reserved5", Type::Flag, Flag(0x04)),
        ("diameter.flags.reserved6", Type::Flag, Flag(0x02)),
        ("diameter.flags.reserved7", Type::Flag, Flag(0x01)),
        ("diameter.cmd.code", Integer, Command),
        ("diameter.applicationId", Integer, Application),
        ("diameter.hopbyhopid", Hex(8), HopByHop),
        ("diameter.endtoendid", Hex(8), EndToEnd),
        ("diameter.resp_time", Seconds, ResponseTime),
        ("diameter.answer_to", Integer, AnswerTo),
        ("diameter.answer_in", Integer, AnswerIn),
        ("diameter.avp.code", Integer, EveryAvp(AvpPart::Code)),
        ("diameter.avp.vendorId", Integer, EveryAvp(AvpPart::Vendor)),
        ("diameter.avp.len", Integer, EveryAvp(AvpPart::Length)),
        ("diameter.avp.flags", Hex(2), EveryAvp(AvpPart::Flags)),
        (
            "diameter.flags.vendorspecific",
            Type::Flag,
            EveryAvp(AvpPart::Flag(diameter::Avp::VENDOR)),
        ),
        ("diameter.flags.mandatory", Type::Flag, EveryAvp(AvpPart::Flag(diameter::Avp::MANDATORY))),
        (
            "diameter.avp.flags.protected",
            Type::Flag,
            EveryAvp(AvpPart::Flag(diameter::Avp::PROTECTED)),
        ),
        ("diameter.avp.unknown", Type::Bytes, EveryAvp(AvpPart::UnknownData)),
        ("e212.imsi", Text, Imsi),
        ("e212.mcc", Integer, Plmn(0)),
        ("e212.mnc", Integer, Plmn(1)),
        ("e164.msisdn", Text, Msisdn),
        ("_ws.col.No.", Integer, FrameNumber),
        ("_ws.col.Time", Type::Time, Clock),
        ("_ws.col.Length", Integer, Packet(PacketPart::WireLength)),
        ("_ws.col.Info", Text, Info),
        ("_ws.col.Protocol", Text, ProtocolName),
        ("_ws.col.Source", Text, Address(Sender)),
        ("_ws.col.Destination", Text, Address(Receiver)),
        ("_ws.malformed", Protocol, Malformed),
        ("subscriber", Text, Subscriber),
        ("application", Text, ApplicationName),
        ("result", Integer, Result),
        ("result.name", Text, ResultName),
        ("command", Text, Abbreviation),
        ("node", Text, Node(Both)),
        ("node.src", Text, Node(Sender)),
        ("node.dst", Text, Node(Receiver)),
        ("finding", Text, Rule),
        ("finding.severity", Text, Severity),
        ("finding.node", Text, Blamed),
        ("incident", Text, Incident(0)),
        ("incident.node", Text, Incident(1)),
    ]
};

impl Field {
    pub fn named(name: &str, dictionary: &Dictionary) -> Result<Field, FilterError> {
        Field::find(name, dictionary).ok_or_else(|| {
            ParseError::at(&(0..name.len()), Field::unknown(name, dictionary)).within(name)
        })
    }

    /// Letter case does not count.
    pub(super) fn find(name: &str, dictionary: &Dictionary) -> Option<Field> {
        let Some((_, kind, source)) = FIXED.iter().find(|row| row.0.eq_ignore_ascii_case(name))
        else {
            return Field::avp(name.to_ascii_lowercase().strip_prefix("diameter.")?, dictionary);
        };
        let labels = match source {
            FieldOrigin::Command => Labels::commands(),
            FieldOrigin::Application => Labels::applications(),
            FieldOrigin::Result => {
                Labels([Labels::results(false).0, Labels::results(true).0].concat())
            }
            _ => Labels::default(),
        };
        Some(Field { kind: *kind, source: source.clone(), labels })
    }

    fn avp(name: &str, dictionary: &Dictionary) -> Option<Field> {
        let (name, family) = match name.rsplit_once('.') {
            Some((name, "ipv4")) => (name, Some(Type::Ipv4)),
            Some((name, "ipv6")) => (name, Some(Type::Ipv6)),
            _ => (name, None),
        };
        let found: Vec<_> = dictionary
            .definitions()
            .filter(|avp| avp.name.eq_ignore_ascii_case(name))
            .filter(|avp| family.is_none() || avp.kind == DataType::Address)
            .collect();
        Some(Field {
            kind: family.unwrap_or(found.first()?.kind.into()),
            source: FieldOrigin::Avp(
                found.iter().map(|avp| (avp.vendor, avp.code, avp.kind)).collect(),
            ),
            labels: Labels(found.iter().flat_map(|avp| avp.value_labels()).cloned().collect()),
        })
    }

    pub(super) fn unknown(name: &str, dictionary: &Dictionary) -> String {
        unknown::explain(name, &Field::names(dictionary))
    }

    /// Of every field.
    pub fn names(dictionary: &Dictionary) -> Vec<String> {
        let avps = dictionary.definitions().map(|avp| format!("diameter.{}", avp.name));
        FIXED.iter().map(|row| row.0.into()).chain(avps).collect()
    }

    /// The name of a value, which is given as `-e` prints it.
    pub fn label(&self, value: &str) -> Option<&str> {
        self.labels.name(value.parse().ok()?)
    }

    pub fn is_subscriber(&self) -> bool {
        self.source == FieldOrigin::Subscriber
    }

    pub fn needs(&self) -> Needs {
        match self.source {
            FieldOrigin::Node(_) => Needs::ANALYSIS,
            FieldOrigin::Rule | FieldOrigin::Severity | FieldOrigin::Blamed => Needs::FINDINGS,
            FieldOrigin::Incident(_) => Needs::INCIDENTS,
            FieldOrigin::ResponseTime | FieldOrigin::AnswerTo => Needs::REQUEST,
            FieldOrigin::AnswerIn => Needs::ANSWER,
            FieldOrigin::Packet(_) => Needs::PACKET,
            _ => Needs::NOTHING,
        }
    }
}

impl From<DataType> for Type {
    fn from(kind: DataType) -> Type {
        match kind.base() {
            _ if kind == DataType::Address => Type::Address,
            DataType::Text => Type::Text,
            DataType::Unsigned32
            | DataType::Unsigned64
            | DataType::Integer32
            | DataType::Integer64 => Type::Integer,
            DataType::Float32 | DataType::Float64 => Type::Float,
            DataType::Time => Type::Date,
            _ => Type::Bytes,
        }
    }
}

impl Type {
    pub(super) fn is_integer(self) -> bool {
        matches!(self, Type::Integer | Type::Hex(_) | Type::Flag)
    }

    pub(super) fn is_string(self) -> bool {
        matches!(self, Type::Text | Type::Bytes | Type::Address | Type::Protocol)
    }

    /// Completes "expected …".
    pub(super) fn description(self) -> &'static str {
        match self {
            Type::Integer | Type::Hex(_) => "a whole number",
            Type::Flag => "1, 0, true or false",
            Type::Float => "a number",
            Type::Seconds | Type::Time => "a number of seconds",
            Type::Date => "a date and time, such as \"2026-03-01 10:00:00\"",
            Type::Text => "text",
            Type::Bytes | Type::Protocol => "quoted text, or bytes such as 00:f1:10",
            Type::Ipv4 => "an IPv4 address or network",
            Type::Ipv6 => "an IPv6 address or network",
            Type::Address => "an IP address or network, or bytes",
        }
    }
}
