//! Where results go: standard output, or a file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anstream::{AutoStream, ColorChoice, StripStream};
use serde::Serialize;

use super::failure::Failure;
use super::unnamed_file::UnnamedFile;
use crate::output::table::{Page, terminal_width};

enum Place {
    Stdout(io::Stdout),
    /// A device or a named pipe, which cannot be replaced.
    Stream(File),
    File(UnnamedFile),
}

/// Its errors name it as the user does.
struct Target {
    place: Place,
    name: String,
}

fn naming(name: &str) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{name}: cannot be written: {error}"))
}

pub struct Destination {
    writer: BufWriter<Target>,
    pub colour: bool,
}

impl Destination {
    /// Standard output without a path, or for `-`. A path that is one of `inputs`, or a file in
    /// one that is a folder, is refused.
    pub fn open(path: Option<&Path>, inputs: &[&Path]) -> Result<Destination, Failure> {
        let path = path.filter(|&path| path != Path::new("-"));
        path.map_or(Ok(()), |path| Destination::refuse_inputs(path, inputs))?;
        let place = match path {
            None => Place::Stdout(io::stdout()),
            Some(path) => create(path).map_err(|error| {
                Failure::new(format!("{}: cannot be written: {}", path.display(), error.kind()))
            })?,
        };
        let colour = matches!(place, Place::Stdout(_))
            && AutoStream::choice(&io::stdout()) != ColorChoice::Never;
        let name = path.map_or("standard output".into(), |path| path.display().to_string());
        Ok(Destination {
            writer: BufWriter::with_capacity(64 << 10, Target { place, name }),
            colour,
        })
    }

    /// An unnamed file that is only to be read back, through the handle that comes with it.
    pub fn temporary() -> io::Result<(Destination, File)> {
        let name = format!("a temporary file in {}", std::env::temp_dir().display());
        let file = tempfile::tempfile().map_err(naming(&name))?;
        let target = Target { place: Place::Stream(file.try_clone()?), name };
        Ok((
            Destination { writer: BufWriter::with_capacity(64 << 10, target), colour: false },
            file,
        ))
    }

    pub fn refuse_inputs(path: &Path, inputs: &[&Path]) -> Result<(), Failure> {
        if inputs.iter().any(|input| is_part_of(path, input)) {
            let name = path.display();
            return Err(Failure::new(format!("{name}: that is an input, and is never replaced")));
        }
        Ok(())
    }

    /// Packets and text cannot share a place. With no `output`, text goes to standard output.
    pub fn refuse_sharing(packets: &Path, output: Option<&Path>) -> Result<(), Failure> {
        let standard = Path::new("-");
        let place = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
        if place(packets) != place(output.unwrap_or(standard)) {
            Ok(())
        } else if packets == standard {
            Err(Failure::new("-w - needs -o FILE, or packets and text would be mixed"))
        } else {
            Err(Failure::new("-w and -o name the same file"))
        }
    }

    /// Lets `draw` write text for people, and takes its colours out unless they are wanted.
    pub fn page<E: From<io::Error>>(
        &mut self,
        draw: impl FnOnce(&mut Page<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let writer: &mut dyn Write = &mut self.writer;
        if self.colour {
            draw(&mut Page::new(writer, terminal_width()))
        } else {
            draw(&mut Page::new(&mut StripStream::new(writer), terminal_width()))
        }
    }

    pub fn json(&mut self, document: &impl Serialize) -> io::Result<()> {
        serde_json::to_writer_pretty(&mut self.writer, document)?;
        writeln!(self.writer)
    }

    pub fn json_line(&mut self, item: &impl Serialize) -> io::Result<()> {
        serde_json::to_writer(&mut self.writer, item)?;
        writeln!(self.writer)
    }

    /// Puts a file in its place. Without this, it never appears.
    pub fn finish(self) -> Result<(), Failure> {
        match self.writer.into_inner().map_err(io::IntoInnerError::into_error)? {
            Target { place: Place::File(file), name } => Ok(file.name().map_err(naming(&name))?),
            mut stream => Ok(stream.flush()?),
        }
    }
}

fn create(path: &Path) -> io::Result<Place> {
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return File::options().write(true).open(path).map(Place::Stream);
    }
    UnnamedFile::create(path).map(Place::File)
}

fn is_part_of(output: &Path, input: &Path) -> bool {
    let input = if input == Path::new("-") { Path::new("/dev/stdin") } else { input };
    let (Ok(output), Ok(input)) = (fs::canonicalize(output), fs::canonicalize(input)) else {
        return false;
    };
    let in_folder = || {
        fs::read_dir(&input)
            .into_iter()
            .flatten()
            .flatten()
            .any(|file| fs::canonicalize(file.path()).is_ok_and(|file| file == output))
    };
    output.is_file() && (output == input || in_folder())
}

impl Target {
    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.place {
            Place::Stdout(stdout) => stdout,
            Place::Stream(file) | Place::File(UnnamedFile { file, .. }) => file,
        }
    }
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes).map_err(naming(&self.name))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush().map_err(naming(&self.name))
    }
}

impl Write for Destination {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
