//! Recognises compression by content, and undoes it.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::buffer::Stream;
use crate::limits;

const INPUT_BYTES: usize = 32 << 10;
const CHUNK_BYTES: usize = 256 << 10;
const CHUNKS_AHEAD: usize = 4;
const LZ4_MAGIC: [u8; 4] = [0x04, 0x22, 0x4d, 0x18];

/// The stream's plain bytes. With `threaded`, decompression runs beside the reader.
pub(super) fn plain(mut stream: Stream, threaded: bool) -> io::Result<Stream> {
    let magic = read_magic(&mut stream)?;
    let codec = Codec::of(&magic);
    let whole = Box::new(Cursor::new(magic).chain(stream));
    match codec {
        None => Ok(whole),
        Some(codec) if threaded => Ok(Box::new(Background::spawn(codec.decoder(whole))?)),
        Some(codec) => Ok(codec.decoder(whole)),
    }
}

#[derive(Clone, Copy)]
pub(super) enum Codec {
    Gzip,
    /// As in a zip archive, with no header.
    Deflate,
    Bzip2,
    Xz,
    ZstdOrLz4,
}

impl Codec {
    /// By a stream's first four bytes.
    pub fn of(magic: &[u8]) -> Option<Codec> {
        match magic {
            [0x1f, 0x8b, ..] => Some(Codec::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9'] => Some(Codec::Bzip2),
            [0xfd, b'7', b'z', b'X'] => Some(Codec::Xz),
            [0x28, 0xb5, 0x2f, 0xfd]
            | [0x04, 0x22, 0x4d, 0x18]
            | [0x02, 0x21, 0x4c, 0x18]
            | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => Some(Codec::ZstdOrLz4),
            _ => None,
        }
    }

    pub fn decoder(self, stream: Stream) -> Stream {
        let input = BufReader::with_capacity(INPUT_BYTES, stream);
        match self {
            Codec::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
            Codec::Deflate => Box::new(flate2::bufread::DeflateDecoder::new(input)),
            Codec::Bzip2 => Box::new(SmallReads(bzip2::bufread::MultiBzDecoder::new(input))),
            Codec::Xz => {
                let kibibytes = (limits::DECOMPRESSION_BYTES >> 10) as u32;
                Box::new(SmallReads(lzma_rust2::XzReader::new_mem_limit(input, true, kibibytes)))
            }
            Codec::ZstdOrLz4 => Box::new(Frames::Between(Box::new(input))),
        }
    }
}

/// Four bytes, or all that are left.
pub(super) fn read_magic(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut magic = Vec::with_capacity(4);
    stream.take(4).read_to_end(&mut magic)?;
    Ok(magic)
}

/// The xz and bzip2 decoders drop the output of a read that meets damage, so each is kept small.
struct SmallReads<R>(R);

impl<R: Read> Read for SmallReads<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(INPUT_BYTES as u64).read(out)
    }
}

type Compressed = Box<dyn BufRead + Send>;

/// A run of zstd, lz4 and skippable frames. Their decoders each stop after one.
enum Frames {
    Between(Compressed),
    Zstd(Box<FrameDecoder>, Compressed),
    Lz4(Box<lz4_flex::frame::FrameDecoder<io::Chain<Cursor<Vec<u8>>, Compressed>>>),
    Ended,
}

impl Frames {
    fn begin(mut input: Compressed) -> io::Result<Frames> {
        let magic = read_magic(&mut input)?;
        Ok(match magic[..] {
            [] => Frames::Ended,
            [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
                let mut length = [0; 4];
                input.read_exact(&mut length)?;
                let mut skipped = input.by_ref().take(u32::from_le_bytes(length).into());
                io::copy(&mut skipped, &mut io::sink())?;
                Frames::Between(input)
            }
            _ if magic == LZ4_MAGIC || magic == [0x02, 0x21, 0x4c, 0x18] => {
                let frame = Cursor::new(magic).chain(input);
                Frames::Lz4(Box::new(lz4_flex::frame::FrameDecoder::new(frame)))
            }
            _ => {
                let mut decoder = Box::new(FrameDecoder::new());
                decoder.set_max_window_size(limits::DECOMPRESSION_BYTES as u64);
                decoder.init(magic.as_slice().chain(&mut input)).map_err(io::Error::other)?;
                Frames::Zstd(decoder, input)
            }
        })
    }
}

impl Read for Frames {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = match self {
                Frames::Ended => return Ok(0),
                Frames::Between(_) => 0,
                Frames::Lz4(decoder) => decoder.read(out)?,
                Frames::Zstd(decoder, input) => read_zstd(decoder, input, out)?,
            };
            if read > 0 || out.is_empty() {
                return Ok(read);
            }
            *self = match std::mem::replace(self, Frames::Ended) {
                Frames::Between(input) | Frames::Zstd(_, input) => Frames::begin(input)?,
                Frames::Lz4(decoder) => Frames::begin(decoder.into_inner().into_inner().1)?,
                Frames::Ended => Frames::Ended,
            };
        }
    }
}

fn read_zstd(
    decoder: &mut FrameDecoder,
    input: &mut Compressed,
    out: &mut [u8],
) -> io::Result<usize> {
    while decoder.can_collect() == 0 && !decoder.is_finished() {
        if let Err(error) = decoder.decode_blocks(&mut *input, BlockDecodingStrategy::UptoBlocks(1))
        {
            // The decoder keeps a window of output back until its frame ends: end it with an
            // empty last block, so that what came before the damage is still read.
            let last_block = [1, 0, 0, 0, 0, 0, 0];
            let _ = decoder.decode_blocks(&last_block[..], BlockDecodingStrategy::All);
            let is_cut = input.fill_buf().is_ok_and(<[u8]>::is_empty);
            let error =
                if is_cut { io::ErrorKind::UnexpectedEof.into() } else { io::Error::other(error) };
            *input = Box::new(BufReader::new(Failing(Some(error))));
            break;
        }
    }
    decoder.read(out)
}

/// A stream that yields its error.
struct Failing(Option<io::Error>);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// Reads a stream on its own thread, which ends with the stream or when this is dropped.
struct Background {
    filled: Receiver<io::Result<(Vec<u8>, usize)>>,
    emptied: Sender<Vec<u8>>,
    chunk: Vec<u8>,
    unread: std::ops::Range<usize>,
}

impl Background {
    fn spawn(mut stream: Stream) -> io::Result<Background> {
        let (fill, filled) = mpsc::sync_channel(CHUNKS_AHEAD);
        let (emptied, spare) = mpsc::channel::<Vec<u8>>();
        thread::Builder::new().name("decompress".into()).spawn(move || {
            loop {
                let mut chunk = spare.try_recv().unwrap_or_default();
                chunk.resize(CHUNK_BYTES, 0);
                let read = stream.read(&mut chunk);
                let is_last = match &read {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => !matches!(read, Ok(1..)),
                };
                if fill.send(read.map(|length| (chunk, length))).is_err() || is_last {
                    return;
                }
            }
        })?;
        Ok(Background { filled, emptied, chunk: Vec::new(), unread: 0..0 })
    }
}

impl Read for Background {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() {
            let Ok(next) = self.filled.recv() else { return Ok(0) };
            let (chunk, length) = next?;
            // Where cores share no cache, the other thread refills lines that this one has written
            // far sooner than lines that it has only read.
            self.chunk[..self.unread.end].fill(0);
            // The thread is gone after the last chunk, and needs no more.
            let _ = self.emptied.send(std::mem::replace(&mut self.chunk, chunk));
            self.unread = 0..length;
        }
        let read = (&self.chunk[self.unread.clone()]).read(out)?;
        self.unread.start += read;
        Ok(read)
    }
}
