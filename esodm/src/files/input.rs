//! Opening a file as often as it must be read: unzipped, as UTF-8, and told as JSON or a table.

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read, Seek};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;
use indicatif::ProgressBar;

use super::Conventions;
use crate::records::{Records, to_utf8, unreadable};
use crate::{Error, Result};

/// The start of a file, by which its form is told.
const HEAD: u64 = 64 << 10;

/// How other kinds of file start, and the way out.
const OTHER_FORMS: [(&[u8], &str); 8] = [
    (
        b"PK\x03\x04",
        "it is a zip file or a workbook; unpack it, or save the sheet as CSV",
    ),
    (
        b"\xD0\xCF\x11\xE0",
        "it is a workbook; save the sheet as CSV",
    ),
    (b"PAR1\x15", "it is Parquet; convert it to CSV or NDJSON"),
    (
        b"SQLite format 3\0",
        "it is a database; follow its table with `SqlSource`, or export that as CSV",
    ),
    (b"%PDF-", "it is a PDF; give CSV or JSON"),
    (
        b"\x28\xB5\x2F\xFD",
        "it is compressed with zstd; unpack it first",
    ),
    (b"\xFD7zXZ", "it is compressed with xz; unpack it first"),
    (b"BZh91AY", "it is compressed with bzip2; unpack it first"),
];

type Source = Box<dyn Read + Send>;

/// A file or standard input, with what the user has said of its spelling.
pub struct Input {
    name: String,
    pub(super) conventions: Conventions,
    /// `None` for a pipe that is read as it comes.
    file: Option<File>,
    pipe: Option<Source>,
    encoding: Option<&'static Encoding>,
    /// It follows the bytes of the next reading.
    bar: Option<ProgressBar>,
}

pub(super) enum Text {
    Json(Records),
    Table(TableText),
}

pub(super) struct TableText {
    pub(super) text: Box<dyn Read + Send>,
    /// A byte that the encoding lacks has become U+FFFD.
    pub(super) decoded_from: Option<&'static Encoding>,
}

impl Input {
    /// `-` stands for standard input.
    pub fn new(path: &Path, conventions: Conventions) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let name = match is_stdin {
            true => "standard input".to_owned(),
            false => path.display().to_string(),
        };
        let (mut file, mut pipe) = (None, None::<Source>);
        match is_stdin {
            true => pipe = Some(Box::new(io::stdin())),
            false => match File::open(path).map_err(|cause| unreadable(&name, &cause))? {
                opened if path.is_file() => file = Some(opened),
                opened => pipe = Some(Box::new(opened)),
            },
        }
        Ok(Self {
            encoding: conventions.encoding,
            name,
            conventions,
            file,
            pipe,
            bar: None,
        })
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn length(&self) -> Option<u64> {
        Some(self.file.as_ref()?.metadata().ok()?.len())
    }

    pub(crate) fn follow_with(&mut self, bar: ProgressBar) {
        self.bar = Some(bar);
    }

    pub(crate) fn can_reopen(&self) -> bool {
        self.file.is_some()
    }

    /// What the user should know, if the encoding is a guess and not Unicode.
    pub fn note_on_encoding(&self) -> Option<String> {
        let guessed = self
            .encoding
            .filter(|&one| one != UTF_8 && self.conventions.encoding.is_none())?;
        Some(format!(
            "{} is read as {}; pass `--encoding` if it is not that",
            self.name,
            guessed.name()
        ))
    }

    /// Keeps a pipe's content in a temporary file, so that it can be read again.
    pub fn keep(&mut self) -> Result<()> {
        let Some(mut pipe) = self.pipe.take() else {
            return Ok(());
        };
        let copy =
            tempfile::tempfile().and_then(|mut file| io::copy(&mut pipe, &mut file).map(|_| file));
        self.file = Some(copy.map_err(|cause| unreadable(&self.name, &cause))?);
        Ok(())
    }

    /// All of its text, or `None` if that is longer than `most` bytes or is not Unicode.
    pub fn whole_text(&mut self, most: u64) -> Result<Option<String>> {
        self.keep()?;
        let mut text = String::new();
        let read = (self.unzipped(None).and_then(to_utf8))
            .and_then(|all| all.take(most + 1).read_to_string(&mut text));
        Ok(read
            .is_ok_and(|length| length as u64 <= most)
            .then_some(text))
    }

    pub(super) fn open(&mut self) -> Result<Text> {
        let name = self.name.clone();
        let failed = |cause| unreadable(&name, &cause);
        let bar = self.bar.take();
        let (head, whole) = (self.unzipped(bar.clone()))
            .and_then(|all| peek(all, HEAD))
            .map_err(failed)?;
        if let Some((_, why)) = OTHER_FORMS
            .iter()
            .find(|(start, _)| head.starts_with(start))
        {
            return Err(Error::decode(*why).context(format_args!("cannot read {name}")));
        }
        let mut start = Vec::new();
        // The head may end inside a character.
        _ = to_utf8(Box::new(Cursor::new(head.clone())))
            .map_err(failed)?
            .read_to_end(&mut start);
        if is_json(&start) {
            let whole = decoded(whole, self.conventions.encoding);
            return Records::new(whole, &name).map(Text::Json);
        }
        if !self.can_reopen() {
            self.pipe = Some(whole);
            self.keep()?;
            return self.open();
        }
        if self.encoding.is_none() && start == head {
            let guessed = self.unzipped(None).and_then(guess_encoding);
            self.encoding = Some(guessed.map_err(failed)?);
        }
        Ok(Text::Table(TableText {
            text: Box::new(to_utf8(decoded(whole, self.encoding)).map_err(failed)?),
            decoded_from: self.encoding.filter(|&one| one != UTF_8),
        }))
    }

    fn unzipped(&mut self, bar: Option<ProgressBar>) -> io::Result<Source> {
        let source: Source = match (&self.file, self.pipe.take()) {
            (Some(file), _) => Box::new(OwnPosition {
                file: file.try_clone()?,
                position: 0,
            }),
            (None, Some(pipe)) => pipe,
            (None, None) => return Err(io::Error::other("a pipe can be read only once")),
        };
        let source = match bar {
            Some(bar) => Box::new(bar.wrap_read(source)),
            None => source,
        };
        Ok(match peek(source, 2)? {
            (start, whole) if start == [0x1f, 0x8b] => {
                Box::new(flate2::read::MultiGzDecoder::new(whole))
            }
            (_, whole) => whole,
        })
    }
}

/// Clones of a file share one position, and two readings take turns.
struct OwnPosition {
    file: File,
    position: u64,
}

impl Read for OwnPosition {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(io::SeekFrom::Start(self.position))?;
        let count = self.file.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

/// The first bytes, and the source with them put back.
pub(super) fn peek(mut source: Source, count: u64) -> io::Result<(Vec<u8>, Source)> {
    let mut head = Vec::new();
    source.by_ref().take(count).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}

fn decoded(source: Source, encoding: Option<&'static Encoding>) -> Source {
    match encoding.filter(|&one| one != UTF_8) {
        Some(encoding) => Box::new(
            DecodeReaderBytesBuilder::new()
                .encoding(Some(encoding))
                .build(source),
        ),
        None => source,
    }
}

/// A header may start with a bracket too, as `[id]` does.
fn is_json(start: &[u8]) -> bool {
    match start
        .strip_prefix(b"\xEF\xBB\xBF")
        .unwrap_or(start)
        .trim_ascii_start()
    {
        [] | [b'{', ..] => true,
        [b'[', rest @ ..] => !rest.first().is_some_and(u8::is_ascii_alphabetic),
        _ => false,
    }
}

/// UTF-8, unless more of its characters are broken as that than whole. A few broken ones spoil only their rows.
fn guess_encoding(source: Source) -> io::Result<&'static Encoding> {
    const ENOUGH: usize = 1 << 20;
    let mut source = io::BufReader::with_capacity(HEAD as usize, source);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let (mut whole, mut broken, mut seen, mut line) = (0, 0, 0, Vec::new());
    // The reading itself reports a file that is cut short, after the rows before that.
    while seen < ENOUGH
        && (&mut source)
            .take(HEAD)
            .read_until(b'\n', &mut line)
            .unwrap_or(0)
            > 0
    {
        if !line.is_ascii() {
            for chunk in line.utf8_chunks() {
                whole += chunk.valid().chars().filter(|one| !one.is_ascii()).count();
                broken += usize::from(!chunk.invalid().is_empty());
            }
            detector.feed(&line, false);
            seen += line.len();
        }
        line.clear();
    }
    Ok(match broken > whole {
        true => detector.guess(None, Utf8Detection::Deny),
        false => UTF_8,
    })
}
