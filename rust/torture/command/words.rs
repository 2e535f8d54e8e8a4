// SPDX-License-Identifier: GPL-2.0

//! From the bytes of one write to the value given for each key.

use super::{Key, Named, Refusal, MAX_BYTES};

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// The text after each key's `=`.
pub(super) struct Words<'a>([Option<&'a str>; Key::ALL.len()]);

impl<'a> Words<'a> {
    pub(super) fn split(bytes: &'a [u8]) -> Result<Self, Refusal<'a>> {
        if bytes.len() > MAX_BYTES {
            return Err(Refusal::TooLong(bytes.len()));
        }
        if is_utf16(bytes) {
            return Err(Refusal::Utf16);
        }

        let mut words = Self([None; Key::ALL.len()]);
        let mut offset = 0;
        for line in bytes.split(|&byte| byte == b'\n' || byte == b'\r') {
            for word in code(line, offset)?.split_whitespace() {
                words.add(word)?;
            }
            offset += line.len() + 1;
        }
        Ok(words)
    }

    fn add(&mut self, word: &'a str) -> Result<(), Refusal<'a>> {
        let (name, value) = word.split_once('=').ok_or(Refusal::NotAPair(word))?;
        let key = Key::find(name).ok_or(Refusal::UnknownKey(word))?;
        match self.0[key.index()].replace(value) {
            Some(first) => Err(Refusal::Repeated(key, first, value)),
            None => Ok(()),
        }
    }

    /// The value of `key` as `parse` reads it, if the key was given.
    pub(super) fn get<T>(
        &self,
        key: Key,
        parse: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<Option<T>, Refusal<'a>> {
        let read = |value| parse(value).ok_or(Refusal::BadValue(key, value));
        self.0[key.index()].map(read).transpose()
    }
}

/// Whether `bytes` start with a UTF-16 byte-order mark, or with two ASCII letters in UTF-16.
fn is_utf16(bytes: &[u8]) -> bool {
    match *bytes {
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => true,
        [a, 0, b, 0, ..] | [0, a, 0, b, ..] => a != 0 && b != 0,
        _ => false,
    }
}

/// A line without its comment, which may be in any 8-bit encoding.
///
/// Any line may start with a byte-order mark, since files get joined.
fn code(line: &[u8], offset: usize) -> Result<&str, Refusal<'_>> {
    let binary = |at: usize| Refusal::Binary(line[at], offset + at);
    let is_binary = |&byte: &u8| byte.is_ascii_control() && !char::from(byte).is_whitespace();
    if let Some(at) = line.iter().position(is_binary) {
        return Err(binary(at));
    }
    let start = line.len() - line.strip_prefix(UTF8_MARK).unwrap_or(line).len();
    let end = line.iter().position(|&byte| byte == b'#');
    core::str::from_utf8(&line[start..end.unwrap_or(line.len())])
        .map_err(|error| binary(start + error.valid_up_to()))
}
