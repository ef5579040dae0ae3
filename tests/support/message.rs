//! Builds and edits Diameter messages.

#[derive(Clone, Debug, PartialEq)]
pub struct Avp {
    pub code: u32,
    pub flags: u8,
    pub vendor: Option<u32>,
    pub body: Body,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    Bytes(Vec<u8>),
    Group(Vec<Avp>),
}

pub fn bytes(code: u32, data: &[u8]) -> Avp {
    Avp { code, flags: 0, vendor: None, body: Body::Bytes(data.to_vec()) }
}

pub fn text(code: u32, value: &str) -> Avp {
    bytes(code, value.as_bytes())
}

pub fn uint32(code: u32, value: u32) -> Avp {
    bytes(code, &value.to_be_bytes())
}

pub fn uint64(code: u32, value: u64) -> Avp {
    bytes(code, &value.to_be_bytes())
}

pub fn group(code: u32, members: impl Into<Vec<Avp>>) -> Avp {
    Avp { code, flags: 0, vendor: None, body: Body::Group(members.into()) }
}

impl Avp {
    pub fn mandatory(self) -> Avp {
        Avp { flags: self.flags | 0x40, ..self }
    }

    pub fn vendor(self, vendor: u32) -> Avp {
        Avp { flags: self.flags | 0x80, vendor: Some(vendor), ..self }
    }

    /// Adds a member to a group.
    pub fn with(mut self, member: Avp) -> Avp {
        self.members().push(member);
        self
    }

    /// Takes members out of a group.
    pub fn without(mut self, code: u32) -> Avp {
        self.members().retain(|member| member.code != code);
        self
    }

    fn members(&mut self) -> &mut Vec<Avp> {
        match &mut self.body {
            Body::Group(members) => members,
            Body::Bytes(_) => panic!("AVP {} is not a group", self.code),
        }
    }

    pub fn encode_into(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.extend(self.code.to_be_bytes());
        out.extend([self.flags, 0, 0, 0]);
        out.extend(self.vendor.iter().flat_map(|vendor| vendor.to_be_bytes()));
        match &self.body {
            Body::Bytes(data) => out.extend(data),
            Body::Group(members) => members.iter().for_each(|member| member.encode_into(out)),
        }
        let length = out.len() - start;
        out[start + 5..start + 8].copy_from_slice(&(length as u32).to_be_bytes()[1..]);
        out.resize(start + length.next_multiple_of(4), 0);
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub flags: u8,
    pub command: u32,
    pub application: u32,
    pub hop_by_hop: u32,
    pub end_to_end: u32,
    pub avps: Vec<Avp>,
}

/// All after a host name's first label.
pub fn realm_of(host: &str) -> &str {
    host.split_once('.').map_or(host, |(_, realm)| realm)
}

fn origin(host: &str) -> [Avp; 2] {
    [text(264, host).mandatory(), text(296, realm_of(host)).mandatory()]
}

impl Message {
    /// A request from `host`, with `id` as both its identifiers.
    pub fn request(command: u32, application: u32, id: u32, host: &str) -> Message {
        let flags = if application == 0 { 0x80 } else { 0xc0 };
        let avps = origin(host).into();
        Message { flags, command, application, hop_by_hop: id, end_to_end: id, avps }
    }

    /// `host`'s answer to this request; a 3xxx result sets the E bit.
    pub fn answer(&self, host: &str, result: u32) -> Message {
        let error = if (3000..4000).contains(&result) { 0x20 } else { 0 };
        let mut avps: Vec<Avp> = self.find(263).into_iter().cloned().collect();
        avps.push(uint32(268, result).mandatory());
        avps.extend(origin(host));
        Message { flags: self.flags & 0x40 | error, avps, ..*self }
    }

    pub fn with(mut self, avp: Avp) -> Message {
        self.avps.push(avp);
        self
    }

    pub fn with_all(mut self, avps: impl IntoIterator<Item = Avp>) -> Message {
        self.avps.extend(avps);
        self
    }

    pub fn without(mut self, code: u32) -> Message {
        self.avps.retain(|avp| avp.code != code);
        self
    }

    /// Puts `avp` in the place of all that have its code.
    pub fn replacing(self, avp: Avp) -> Message {
        self.without(avp.code).with(avp)
    }

    pub fn find(&self, code: u32) -> Option<&Avp> {
        self.avps.iter().find(|avp| avp.code == code)
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(512);
        let flags_and_command = u32::from(self.flags) << 24 | self.command;
        for word in [0, flags_and_command, self.application, self.hop_by_hop, self.end_to_end] {
            out.extend(word.to_be_bytes());
        }
        self.avps.iter().for_each(|avp| avp.encode_into(&mut out));
        let version_and_length = 1 << 24 | out.len() as u32;
        out[..4].copy_from_slice(&version_and_length.to_be_bytes());
        out
    }
}
