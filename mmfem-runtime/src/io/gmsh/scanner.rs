//! Reads lines and numbers, as text or binary, from a stream of which only a window is in memory.

use std::io::Read;

use super::error::{Fault, Parsed, Place};
use crate::GmshErrorKind;

/// The bytes that are read at a time.
const WINDOW: usize = 1 << 17;
/// The longest number, and the longest line that is not made of numbers.
const LONGEST: usize = 1024;

/// How numbers are stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    Binary { big_endian: bool, wide_sizes: bool },
}

pub(super) struct Scanner<'a> {
    source: &'a mut dyn Read,
    /// The length of the stream, which a pipe does not know.
    length: Option<u64>,
    window: Vec<u8>,
    /// The next byte of the window.
    next: usize,
    /// The bytes before the window.
    passed: u64,
    exhausted: bool,
    /// None after binary data, which has no lines.
    line: Option<u64>,
    encoding: Encoding,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(source: &'a mut dyn Read, length: Option<u64>) -> Self {
        let (window, line, encoding) = (Vec::new(), Some(1), Encoding::Text);
        Self { source, length, window, next: 0, passed: 0, exhausted: false, line, encoding }
    }

    pub(super) fn set_encoding(&mut self, encoding: Encoding) {
        self.encoding = encoding;
        self.line = self.line.filter(|_| encoding == Encoding::Text);
    }

    pub(super) fn is_binary(&self) -> bool {
        self.encoding != Encoding::Text
    }

    /// Reads what binary files also keep as text.
    pub(super) fn as_text<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let encoding = std::mem::replace(&mut self.encoding, Encoding::Text);
        let result = read(self);
        self.encoding = encoding;
        result
    }

    pub(super) fn place(&self) -> Place {
        self.line.map_or(Place::Byte(self.passed + self.next as u64), Place::Line)
    }

    #[cold]
    pub(super) fn malformed(&self, message: impl Into<String>) -> Box<Fault> {
        Fault::at(self.place(), GmshErrorKind::Malformed, message)
    }

    /// The coming bytes: at least [`LONGEST`], unless the stream ends before.
    #[inline(always)]
    pub(super) fn ahead(&mut self) -> Parsed<&[u8]> {
        if self.window.len() - self.next < LONGEST && !self.exhausted {
            self.refill()?;
        }
        Ok(&self.window[self.next..])
    }

    #[cold]
    fn refill(&mut self) -> Parsed<()> {
        self.window.drain(..self.next);
        self.passed += std::mem::take(&mut self.next) as u64;
        self.exhausted = self.source.take(WINDOW as u64).read_to_end(&mut self.window)? < WINDOW;
        Ok(())
    }

    /// Passes `prefix` if it comes next.
    pub(super) fn skip_prefix(&mut self, prefix: &[u8]) -> Parsed<bool> {
        let found = self.ahead()?.starts_with(prefix);
        self.next += if found { prefix.len() } else { 0 };
        Ok(found)
    }

    /// All that is left of the stream.
    pub(super) fn into_rest(mut self) -> Parsed<Vec<u8>> {
        self.window.drain(..self.next);
        self.source.read_to_end(&mut self.window)?;
        Ok(self.window)
    }

    #[inline(always)]
    fn pass(&mut self, byte: u8) {
        self.next += 1;
        if byte == b'\n' {
            self.line = self.line.map(|line| line + 1);
        }
    }

    #[inline(always)]
    pub(super) fn skip_space(&mut self) -> Parsed<()> {
        while let Some(&byte) = self.ahead()?.first()
            && byte.is_ascii_whitespace()
        {
            self.pass(byte);
        }
        Ok(())
    }

    /// Passes the end of the line, if only blanks come before it.
    #[inline(always)]
    pub(super) fn end_line(&mut self) -> Parsed<bool> {
        loop {
            match self.ahead()?.first() {
                Some(b' ' | b'\t') => self.next += 1,
                Some(b'\r') => {
                    self.next += 1;
                    // A lone carriage return ends a line too, but is not counted as one.
                    if self.ahead()?.first() != Some(&b'\n') {
                        return Ok(true);
                    }
                }
                Some(b'\n') => {
                    self.pass(b'\n');
                    return Ok(true);
                }
                other => return Ok(other.is_none()),
            }
        }
    }

    /// The text up to the end of the line, trimmed. What is not UTF-8 is taken as Latin-1.
    pub(super) fn rest_of_line(&mut self) -> Parsed<String> {
        let ahead = self.ahead()?;
        let length = ahead.iter().take(LONGEST).take_while(|byte| !matches!(byte, b'\n' | b'\r')).count();
        let bytes = ahead[..length].trim_ascii();
        let text =
            str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&b| char::from(b)).collect(), Into::into);
        self.next += length;
        Ok(text)
    }

    /// Passes everything up to and including `marker`, if that comes at all.
    pub(super) fn skip_past(&mut self, marker: &[u8]) -> Parsed<bool> {
        while let Some(&byte) = self.ahead()?.first() {
            if byte == marker[0] && self.skip_prefix(marker)? {
                return Ok(true);
            }
            self.pass(byte);
        }
        Ok(false)
    }

    /// Reads the numbers of one node or element. In text they must fill one line, so that a missing
    /// number is found where it is missing.
    #[inline(always)]
    pub(super) fn record<T>(&mut self, what: &str, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.is_binary() {
            return read(self);
        }
        self.skip_space()?;
        let (line, place) = (self.line, self.place());
        let result = read(self);
        let amount = if self.line != line && !self.ahead()?.is_empty() {
            "few"
        } else if result.is_ok() && !self.end_line()? {
            "many"
        } else {
            return result;
        };
        Err(Fault::at(place, GmshErrorKind::Malformed, format!("too {amount} numbers for this {what}")))
    }

    #[inline(always)]
    fn word<T>(&mut self, what: &str, parse: impl FnOnce(&[u8]) -> Option<T>) -> Parsed<T> {
        self.skip_space()?;
        let ahead = &self.window[self.next..];
        let length = ahead.iter().take(LONGEST).take_while(|byte| !byte.is_ascii_whitespace()).count();
        match parse(&ahead[..length]).filter(|_| length < LONGEST) {
            Some(value) => {
                self.next += length;
                Ok(value)
            }
            None => Err(self.unexpected(what)),
        }
    }

    #[cold]
    pub(super) fn unexpected(&self, what: &str) -> Box<Fault> {
        let word = self.window[self.next..].split(u8::is_ascii_whitespace).next().unwrap_or_default();
        if word.is_empty() {
            return self.cut_short(what);
        }
        let found = word[..word.len().min(40)].escape_ascii();
        self.malformed(format!("expected {what}, but found \"{found}\""))
    }

    #[cold]
    fn cut_short(&self, what: &str) -> Box<Fault> {
        self.malformed(format!("the file is cut short: it ends where {what} should follow"))
    }

    /// The next `N` bytes, the least significant first.
    #[inline(always)]
    fn bytes<const N: usize>(&mut self, what: &str) -> Parsed<[u8; N]> {
        let Some(mut bytes) = self.ahead()?.first_chunk::<N>().copied() else {
            return Err(self.cut_short(what));
        };
        self.next += N;
        if let Encoding::Binary { big_endian: true, .. } = self.encoding {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// What the format calls an `int`.
    #[inline]
    pub(super) fn int(&mut self, what: &str) -> Parsed<i32> {
        if self.is_binary() {
            return self.bytes(what).map(i32::from_le_bytes);
        }
        self.word(what, |word| str::from_utf8(word).ok()?.parse().ok())
    }

    /// What the format calls a `size_t`.
    #[inline(always)]
    pub(super) fn size(&mut self, what: &str) -> Parsed<u64> {
        match self.encoding {
            Encoding::Binary { wide_sizes: true, .. } => self.bytes(what).map(u64::from_le_bytes),
            _ => self.narrow_size(what),
        }
    }

    /// An `int` that cannot be negative.
    #[inline(always)]
    pub(super) fn narrow_size(&mut self, what: &str) -> Parsed<u64> {
        if self.is_binary() {
            return self.bytes(what).map(|bytes| u32::from_le_bytes(bytes).into());
        }
        // Most of a text file is such numbers, so they are found and converted in one pass.
        self.skip_space()?;
        let ahead = &self.window[self.next..];
        let (mut value, mut length) = (0, 0);
        while let Some(digit @ b'0'..=b'9') = ahead.get(length)
            && length < u64::MAX.ilog10() as usize
        {
            (value, length) = (10 * value + u64::from(digit - b'0'), length + 1);
        }
        if length == 0 || !ahead.get(length).is_none_or(u8::is_ascii_whitespace) {
            return self.word(what, |word| str::from_utf8(word).ok()?.parse().ok());
        }
        self.next += length;
        Ok(value)
    }

    #[inline]
    pub(super) fn float(&mut self, what: &str) -> Parsed<f64> {
        if self.is_binary() {
            return self.bytes(what).map(f64::from_le_bytes);
        }
        self.word(what, |word| str::from_utf8(word).ok()?.parse().ok())
    }

    /// Checks that the rest of the file can hold `count` items of `numbers` numbers each, and returns
    /// for how many it is safe to reserve memory.
    pub(super) fn room_for(&self, count: u64, numbers: usize, items: &str) -> Parsed<usize> {
        let Some(length) = self.length else { return Ok(0) };
        let left = length.saturating_sub(self.passed + self.next as u64);
        if count > left / (2 * numbers as u64) {
            return Err(self.malformed(format!(
                "{count} {items} are announced, but only {left} bytes follow: the count is wrong or the file is cut short"
            )));
        }
        Ok(count as usize)
    }
}
