//! One direction's record protection: TLS 1.3 (RFC 8446 §5.2, §7) and the AEAD suites of TLS 1.2
//! (RFC 5246 §5, §6.3; RFC 5288; RFC 7905).

use aes_gcm::aead::{Aead, KeyInit, Payload};
use aes_gcm::{Aes128Gcm, Aes256Gcm};
use chacha20poly1305::ChaCha20Poly1305;
use hkdf::Hkdf;
use hmac::{Hmac, Mac};
use sha2::{Sha256, Sha384};

use super::key_log::{Random, Secrets};

const TAG_BYTES: usize = 16;
const NONCE_BYTES: usize = 12;

/// Each goes with one hash: SHA-384 for AES-256, else SHA-256.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Algorithm {
    Aes128,
    Aes256,
    ChaCha20,
}

#[derive(Clone, Copy, Debug)]
pub struct Suite {
    algorithm: Algorithm,
    pub is_tls13: bool,
}

impl Suite {
    pub fn of(code: u16) -> Option<Suite> {
        let aes = |is_128| if is_128 { Algorithm::Aes128 } else { Algorithm::Aes256 };
        let algorithm = match code {
            0x009c..=0x00ad => aes(code & 1 == 0),
            0x1301 | 0x1302 | 0xc02b..=0xc032 => aes(code & 1 == 1),
            0x1303 | 0xcca8..=0xccae => Algorithm::ChaCha20,
            _ => return None,
        };
        Some(Suite { algorithm, is_tls13: code >> 8 == 0x13 })
    }

    fn key_bytes(self) -> usize {
        if self.algorithm == Algorithm::Aes128 { 16 } else { 32 }
    }

    /// The part of the nonce that each record carries.
    fn explicit_bytes(self) -> usize {
        if self.is_tls13 || self.algorithm == Algorithm::ChaCha20 { 0 } else { 8 }
    }

    fn expand_label(self, secret: &[u8], label: &str, length: usize) -> Option<Vec<u8>> {
        let lengths = [0, length as u8, label.len() as u8 + 6];
        let info = [&lengths[..], b"tls13 ", label.as_bytes(), &[0]].concat();
        let mut out = vec![0; length];
        match self.algorithm {
            Algorithm::Aes256 => Hkdf::<Sha384>::from_prk(secret).ok()?.expand(&info, &mut out),
            _ => Hkdf::<Sha256>::from_prk(secret).ok()?.expand(&info, &mut out),
        }
        .ok()?;
        Some(out)
    }

    /// At least `length` bytes of TLS 1.2's pseudorandom function.
    fn expand(self, secret: &[u8], seed: &[u8], length: usize) -> Option<Vec<u8>> {
        fn sign<M: Mac + hmac::KeyInit>(key: &[u8], text: &[u8]) -> Option<Vec<u8>> {
            Some(M::new_from_slice(key).ok()?.chain_update(text).finalize().into_bytes().to_vec())
        }
        let is_384 = self.algorithm == Algorithm::Aes256;
        let sign = if is_384 { sign::<Hmac<Sha384>> } else { sign::<Hmac<Sha256>> };
        let (mut out, mut chain) = (Vec::new(), seed.to_vec());
        while out.len() < length {
            chain = sign(secret, &chain)?;
            out.extend(sign(secret, &[&chain, seed].concat())?);
        }
        Some(out)
    }
}

enum Cipher {
    Aes128(Box<Aes128Gcm>),
    Aes256(Box<Aes256Gcm>),
    ChaCha20(ChaCha20Poly1305),
}

pub struct Keys {
    suite: Suite,
    cipher: Cipher,
    iv: Vec<u8>,
    /// In TLS 1.3, what the next keys come from.
    secret: Vec<u8>,
}

impl Keys {
    /// `randoms` are the client's, then the server's.
    pub fn derive(
        suite: Suite,
        secrets: &Secrets,
        randoms: [Random; 2],
        is_server: bool,
    ) -> Option<Keys> {
        let party = usize::from(is_server);
        if suite.is_tls13 {
            return Keys::from_secret(suite, secrets.traffic[party].as_deref()?.to_vec());
        }
        let (key_bytes, iv_bytes) = (suite.key_bytes(), NONCE_BYTES - suite.explicit_bytes());
        let seed = [&b"key expansion"[..], &randoms[1], &randoms[0]].concat();
        let block = suite.expand(secrets.master.as_deref()?, &seed, 2 * (key_bytes + iv_bytes))?;
        let (keys, ivs) = block.split_at(2 * key_bytes);
        let (key, iv) = (keys.chunks(key_bytes).nth(party)?, ivs.chunks(iv_bytes).nth(party)?);
        Keys::new(suite, key, iv.to_vec(), Vec::new())
    }

    /// After a KeyUpdate.
    pub fn next(&self) -> Option<Keys> {
        let secret = self.suite.expand_label(&self.secret, "traffic upd", self.secret.len())?;
        Keys::from_secret(self.suite, secret)
    }

    /// The content type and plain text of a whole record, if this is its sequence number.
    pub fn open(&self, record: &[u8], sequence: u64) -> Option<(u8, Vec<u8>)> {
        let (header, body) = record.split_first_chunk::<5>()?;
        let (explicit, sealed) = body.split_at_checked(self.suite.explicit_bytes())?;
        let mut nonce: [u8; NONCE_BYTES] = [&self.iv, explicit].concat().try_into().ok()?;
        if explicit.is_empty() {
            nonce[4..]
                .iter_mut()
                .zip(sequence.to_be_bytes())
                .for_each(|(byte, mask)| *byte ^= mask);
        }
        let length = (sealed.len().checked_sub(TAG_BYTES)? as u16).to_be_bytes();
        let numbered = [&sequence.to_be_bytes()[..], &header[..3], &length].concat();
        let payload =
            Payload { msg: sealed, aad: if self.suite.is_tls13 { header } else { &numbered } };
        let mut text = match &self.cipher {
            Cipher::Aes128(cipher) => cipher.decrypt(&nonce.into(), payload),
            Cipher::Aes256(cipher) => cipher.decrypt(&nonce.into(), payload),
            Cipher::ChaCha20(cipher) => cipher.decrypt(&nonce.into(), payload),
        }
        .ok()?;
        if !self.suite.is_tls13 {
            return Some((header[0], text));
        }
        text.truncate(text.iter().rposition(|&byte| byte != 0)? + 1);
        Some((text.pop()?, text))
    }

    fn from_secret(suite: Suite, secret: Vec<u8>) -> Option<Keys> {
        let key = suite.expand_label(&secret, "key", suite.key_bytes())?;
        Keys::new(suite, &key, suite.expand_label(&secret, "iv", NONCE_BYTES)?, secret)
    }

    fn new(suite: Suite, key: &[u8], iv: Vec<u8>, secret: Vec<u8>) -> Option<Keys> {
        let cipher = match suite.algorithm {
            Algorithm::Aes128 => Cipher::Aes128(Box::new(Aes128Gcm::new_from_slice(key).ok()?)),
            Algorithm::Aes256 => Cipher::Aes256(Box::new(Aes256Gcm::new_from_slice(key).ok()?)),
            Algorithm::ChaCha20 => Cipher::ChaCha20(ChaCha20Poly1305::new_from_slice(key).ok()?),
        };
        Some(Keys { suite, cipher, iv, secret })
    }
}
