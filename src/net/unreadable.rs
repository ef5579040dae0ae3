//! Why a connection under TLS could not be decrypted.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unreadable {
    NoKeyLog,
    EmptyKeyLog,
    NoMatch,
    WrongSecret,
    NoHandshake,
    Cipher,
    Sctp,
}

impl Unreadable {
    pub fn advice(self) -> &'static str {
        match self {
            Unreadable::NoKeyLog => "For TLS over TCP, give the secrets with --keylog FILE.",
            Unreadable::EmptyKeyLog => {
                "The key log holds no secrets; its lines should start with CLIENT_RANDOM, or with CLIENT_TRAFFIC_SECRET_0 and SERVER_TRAFFIC_SECRET_0."
            }
            Unreadable::NoMatch => {
                "Of the secrets in the key log, none matches; it may be from another run or another node."
            }
            Unreadable::WrongSecret => {
                "The key log's secret does not open the records; it may be damaged, or lack one direction."
            }
            Unreadable::NoHandshake => {
                "The TLS handshake is not in the capture, so no secret can be matched; capture from before the connection opens."
            }
            Unreadable::Cipher => {
                "The cipher suite is not read; AES-GCM and ChaCha20-Poly1305 are."
            }
            Unreadable::Sctp => "TLS and DTLS over SCTP are not decrypted.",
        }
    }
}
