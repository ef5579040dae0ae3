//! Keeps blocks of bytes compressed in unnamed temporary files. A file goes with its last block.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, PoisonError};

/// A bounded history gives disk space back in steps of this size.
const FILE_BYTES: u64 = 32 << 20;

#[derive(Clone)]
pub enum Block {
    Held(Arc<[u8]>),
    Filed { file: Arc<Mutex<File>>, offset: u64, length: usize },
}

impl Block {
    pub fn held(bytes: &[u8]) -> Block {
        Block::Held(lz4_flex::compress_prepend_size(bytes).into())
    }

    pub fn read(&self) -> io::Result<Vec<u8>> {
        let unpack = |packed| lz4_flex::decompress_size_prepended(packed).map_err(io::Error::other);
        let mut packed = Vec::new();
        match self {
            Block::Held(packed) => return unpack(packed),
            Block::Filed { file, offset, length } => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                packed.resize(*length, 0);
                file.seek(SeekFrom::Start(*offset))?;
                file.read_exact(&mut packed)?;
            }
        }
        unpack(&packed)
    }
}

#[derive(Default)]
pub struct BlockStore {
    file: Option<Arc<Mutex<File>>>,
    filled: u64,
    /// Why blocks are held in memory, if a file failed.
    pub trouble: Option<String>,
}

impl BlockStore {
    pub fn store(&mut self, bytes: &[u8]) -> Block {
        let packed = lz4_flex::compress_prepend_size(bytes);
        self.write(&packed).unwrap_or_else(|error| {
            self.trouble = Some(error.to_string());
            Block::Held(packed.into())
        })
    }

    fn write(&mut self, packed: &[u8]) -> io::Result<Block> {
        let file = match &self.file {
            Some(file) if self.filled < FILE_BYTES => Arc::clone(file),
            _ => {
                let file = Arc::new(Mutex::new(tempfile::tempfile()?));
                (self.file, self.filled) = (Some(Arc::clone(&file)), 0);
                file
            }
        };
        let offset = self.filled;
        {
            let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
            file.seek(SeekFrom::Start(offset))?;
            file.write_all(packed)?;
        }
        self.filled += packed.len() as u64;
        Ok(Block::Filed { file, offset, length: packed.len() })
    }
}
