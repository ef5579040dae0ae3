//! Patterns' definitions: rows of 32-bit fields. Overload AVPs are written once, and then numbered.

use foldhash::HashMap;

use super::messages::{take, take_serialized};
use crate::diameter::{Identity, RequestClass, ResultCode, SharedOverload};
use crate::journal::Attempt;
use crate::journal::pattern::{AnswerPattern, HopAvps, Inbound, RequestPattern, Upstream};
use crate::journal::record::{Entry, MessageRef, Record};
use crate::net::EndpointId;

fn name(identity: Option<Identity>) -> u32 {
    Identity::word(identity) as u32
}

fn small(fields: [u8; 4]) -> u32 {
    u32::from_le_bytes(fields)
}

fn write_row<const N: usize>(bytes: &mut Vec<u8>, fields: [u32; N]) {
    bytes.extend_from_slice(fields.map(u32::to_le_bytes).as_flattened());
}

fn read_row<const N: usize>(bytes: &mut &[u8]) -> Option<[u32; N]> {
    let taken = bytes.split_off(..N * 4)?.as_chunks().0;
    Some(std::array::from_fn(|at| u32::from_le_bytes(taken[at])))
}

fn write_position(bytes: &mut Vec<u8>, at: MessageRef) {
    bytes.extend_from_slice(<[i64; 3]>::from(at).map(i64::to_le_bytes).as_flattened());
}

fn read_position(bytes: &mut &[u8]) -> Option<MessageRef> {
    Some([take(bytes)?, take(bytes)?, take(bytes)?].map(i64::from_le_bytes).into())
}

#[derive(Default)]
pub struct PatternWriter {
    /// By digest.
    overloads: HashMap<u64, u32>,
}

impl PatternWriter {
    pub fn request(&mut self, bytes: &mut Vec<u8>, at: MessageRef, pattern: &RequestPattern) {
        write_position(bytes, at);
        let rest = small([
            pattern.flags,
            pattern.host_routed.into(),
            pattern.class as u8,
            pattern.priority,
        ]);
        write_row(bytes, [pattern.sender.0, pattern.application, pattern.command, rest]);
        write_row(
            bytes,
            [pattern.origin_realm, pattern.destination_host, pattern.destination_realm].map(name),
        );
        write_row(bytes, [pattern.attempt as u32, pattern.agents.len() as u32]);
        pattern.agents.iter().for_each(|&agent| write_row(bytes, [name(Some(agent))]));
        self.avps(bytes, &pattern.avps);
    }

    pub fn answer(&mut self, bytes: &mut Vec<u8>, at: MessageRef, pattern: &AnswerPattern) {
        write_position(bytes, at);
        let AnswerPattern { result, target: [host, realm], ref request, ref upstream, .. } =
            *pattern;
        let rest = small([
            pattern.flags,
            result.experimental.into(),
            pattern.passed_on.into(),
            pattern.has_result.into(),
        ]);
        let present = small([
            request.is_some().into(),
            upstream.is_some().into(),
            pattern.detail.is_some().into(),
            0,
        ]);
        write_row(
            bytes,
            [pattern.sender.0, pattern.application, pattern.command, result.code, rest, present],
        );
        write_row(bytes, [pattern.origin_realm, host, realm].map(name));
        if let Some(detail) = &pattern.detail {
            _ = postcard::to_io(detail, &mut *bytes);
        }
        self.avps(bytes, &pattern.avps);
        if let Some(request) = request {
            self.avps(bytes, request);
        }
        if let Some(upstream) = upstream {
            let result = upstream.result;
            write_row(
                bytes,
                [
                    upstream.answerer.0,
                    result.code,
                    result.experimental.into(),
                    upstream.flags.into(),
                ],
            );
            self.overload(bytes, &upstream.request);
        }
    }

    fn avps(&mut self, bytes: &mut Vec<u8>, avps: &HopAvps) {
        let rest = small(
            [avps.routed, avps.renegotiated, avps.received.is_some(), avps.self_recorded]
                .map(u8::from),
        );
        write_row(
            bytes,
            [name(avps.origin_host), avps.routed_sources, rest, avps.renumbered.into()],
        );
        self.overload(bytes, &avps.overload);
        if let Some(copy) = &avps.received {
            write_row(bytes, [name(copy.hidden_origin), copy.kept_sequences]);
            self.overload(bytes, &copy.overload);
        }
    }

    fn overload(&mut self, bytes: &mut Vec<u8>, overload: &SharedOverload) {
        let next = self.overloads.len() as u32;
        let number = *self.overloads.entry(overload.digest()).or_insert(next);
        write_row(bytes, [number]);
        if number == next {
            // Writing plain data to a vector cannot fail.
            _ = postcard::to_io(&**overload, bytes);
        }
    }
}

#[derive(Default)]
pub struct PatternReader {
    overloads: Vec<SharedOverload>,
}

impl PatternReader {
    pub fn request(&mut self, bytes: &mut &[u8]) -> Option<Record> {
        let at = read_position(bytes)?;
        let [sender, application, command, rest] = read_row(bytes)?;
        let [flags, host_routed, class, priority] = rest.to_le_bytes();
        let [origin_realm, destination_host, destination_realm] =
            read_row(bytes)?.map(Identity::of_word);
        let [attempt, agents] = read_row(bytes)?;
        let agents = (0..agents)
            .map(|_| Identity::of_word(read_row::<1>(bytes)?[0]))
            .collect::<Option<_>>()?;
        let pattern = RequestPattern {
            sender: EndpointId(sender),
            application,
            command,
            flags,
            avps: self.avps(bytes)?,
            origin_realm,
            destination_host,
            destination_realm,
            host_routed: host_routed != 0,
            class: *RequestClass::ALL.get(usize::from(class))?,
            priority,
            attempt: *Attempt::ALL.get(attempt as usize)?,
            agents,
        };
        Some(Record { at, entry: Entry::DefineRequest(Box::new(pattern)) })
    }

    pub fn answer(&mut self, bytes: &mut &[u8]) -> Option<Record> {
        let at = read_position(bytes)?;
        let [sender, application, command, code, rest, present] = read_row(bytes)?;
        let [flags, experimental, passed_on, has_result] = rest.to_le_bytes();
        let [has_request, has_upstream, has_detail, _] = present.to_le_bytes();
        let [origin_realm, host, realm] = read_row(bytes)?.map(Identity::of_word);
        let detail = if has_detail != 0 { Some(take_serialized(bytes)?) } else { None };
        let pattern = AnswerPattern {
            sender: EndpointId(sender),
            application,
            command,
            flags,
            avps: self.avps(bytes)?,
            origin_realm,
            result: ResultCode { code, experimental: experimental != 0 },
            detail,
            request: if has_request != 0 { Some(self.avps(bytes)?) } else { None },
            passed_on: passed_on != 0,
            has_result: has_result != 0,
            target: [host, realm],
            upstream: if has_upstream != 0 { Some(self.upstream(bytes)?) } else { None },
        };
        Some(Record { at, entry: Entry::DefineAnswer(Box::new(pattern)) })
    }

    fn avps(&mut self, bytes: &mut &[u8]) -> Option<HopAvps> {
        let [host, routed_sources, rest, renumbered] = read_row(bytes)?;
        let [routed, renegotiated, has_copy, self_recorded] =
            rest.to_le_bytes().map(|flag| flag != 0);
        let (origin_host, overload) = (Identity::of_word(host), self.overload(bytes)?);
        let received = if has_copy { Some(self.inbound(bytes)?) } else { None };
        Some(HopAvps {
            origin_host,
            overload,
            routed,
            self_recorded,
            renumbered: renumbered != 0,
            routed_sources,
            renegotiated,
            received,
        })
    }

    fn inbound(&mut self, bytes: &mut &[u8]) -> Option<Inbound> {
        let [hidden, kept_sequences] = read_row(bytes)?;
        Some(Inbound {
            hidden_origin: Identity::of_word(hidden),
            overload: self.overload(bytes)?,
            kept_sequences,
        })
    }

    fn upstream(&mut self, bytes: &mut &[u8]) -> Option<Upstream> {
        let [answerer, code, experimental, flags] = read_row(bytes)?;
        let result = ResultCode { code, experimental: experimental != 0 };
        Some(Upstream {
            answerer: EndpointId(answerer),
            result,
            flags: flags as u8,
            request: self.overload(bytes)?,
        })
    }

    fn overload(&mut self, bytes: &mut &[u8]) -> Option<SharedOverload> {
        let [number] = read_row(bytes)?.map(|number| number as usize);
        if number == self.overloads.len() {
            self.overloads.push(SharedOverload::new(take_serialized(bytes)?));
        }
        self.overloads.get(number).cloned()
    }
}
