//! The container of a checkpoint: NumPy's `.npz`, which is a zip archive of `.npy` arrays, with the manifest beside them.
//!
//! Nothing is compressed, so each entry is a slice of the file, and each has a checksum.

use std::collections::HashMap;
use std::io::{self, Write};

use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipArchiveWriter, ZipSliceArchive};

use super::manifest::{ArrayName, Header, Manifest, VERSION};
use crate::CheckpointFault;

const MANIFEST: &str = "mmfem.toml";
/// What a zip archive starts with.
const FIRST_ENTRY: &[u8] = b"PK\x03\x04";
/// What the last record of one starts with, and its length.
const END_RECORD: &[u8] = b"PK\x05\x06";
const END_LENGTH: usize = 22;
/// That of the header of an array, which has room for any shape.
const HEADER_LENGTH: usize = 128;

/// An entry of an array.
pub(super) trait Number: Copy {
    /// NumPy's name for its type.
    const TYPE: &str;

    fn append_to(self, bytes: &mut Vec<u8>);

    fn all_in(bytes: &[u8]) -> Vec<Self>;
}

macro_rules! numbers {
    ($($type:ty: $name:literal),*) => {$(
        impl Number for $type {
            const TYPE: &str = $name;

            fn append_to(self, bytes: &mut Vec<u8>) {
                bytes.extend(self.to_le_bytes());
            }

            fn all_in(bytes: &[u8]) -> Vec<Self> {
                bytes.as_chunks().0.iter().map(|&bytes| Self::from_le_bytes(bytes)).collect()
            }
        }
    )*};
}

numbers!(u32: "<u4", f64: "<f8");

/// That of version 1.0 of the `.npy` format.
fn array_header<T: Number>(rows: usize, width: usize) -> Vec<u8> {
    let start = [&b"\x93NUMPY\x01\x00"[..], &(HEADER_LENGTH as u16 - 10).to_le_bytes()].concat();
    let fields = format!("{{'descr': '{}', 'fortran_order': False, 'shape': ({rows}, {width}), }}", T::TYPE);
    let padded = format!("{fields:<0$}\n", HEADER_LENGTH - start.len() - 1);
    [start, padded.into_bytes()].concat()
}

/// The arrays of a file that is to be written.
#[derive(Default)]
pub(super) struct Arrays(Vec<Vec<u8>>);

impl Arrays {
    /// Adds the array whose rows have `width` of the `entries`, unless there is an equal one.
    pub(super) fn add<T: Number>(&mut self, entries: &[T], width: usize) -> ArrayName {
        let mut bytes = array_header::<T>(entries.len() / width, width);
        bytes.reserve(size_of_val(entries));
        entries.iter().for_each(|entry| entry.append_to(&mut bytes));
        array_name(position_or_push(&mut self.0, bytes))
    }

    #[inline] // So that only programs with checkpoints compile the serialiser.
    pub(super) fn write(&self, manifest: &Manifest, out: &mut dyn Write) -> io::Result<()> {
        let mut zip = ZipArchiveWriter::new(out);
        let mut add = |name: &str, bytes: &[u8]| -> Result<(), rawzip::Error> {
            let (mut entry, config) =
                zip.new_file(name).compression_method(CompressionMethod::STORE).start()?;
            let mut writer = config.wrap(&mut entry);
            writer.write_all(bytes)?;
            let (_, descriptor) = writer.finish()?;
            entry.finish(descriptor).map(drop)
        };
        let text = toml::to_string(manifest).map_err(io::Error::other)?;
        add(MANIFEST, text.as_bytes()).map_err(io::Error::other)?;
        for (position, bytes) in self.0.iter().enumerate() {
            add(&format!("{}.npy", array_name(position)), bytes).map_err(io::Error::other)?;
        }
        zip.finish().map(drop).map_err(io::Error::other)
    }
}

fn array_name(position: usize) -> ArrayName {
    format!("array{position}")
}

/// The position of `item` in `list`, to which it is added if it is new.
pub(super) fn position_or_push<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

/// A file that is being read.
pub(super) struct Archive<'a> {
    zip: ZipSliceArchive<&'a [u8]>,
    /// By their names.
    entries: HashMap<Vec<u8>, ZipArchiveEntryWayfinder>,
}

impl<'a> Archive<'a> {
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self, CheckpointFault> {
        if !bytes.iter().zip(FIRST_ENTRY).all(|(found, expected)| found == expected) {
            return Err(CheckpointFault::NotACheckpoint);
        }
        let has_end = bytes.last_chunk::<END_LENGTH>().is_some_and(|end| end.starts_with(END_RECORD));
        let fault =
            |error| if has_end { CheckpointFault::corrupt(error) } else { CheckpointFault::Truncated };
        let zip = ZipArchive::from_slice(bytes).map_err(fault)?;
        let mut entries = HashMap::new();
        let mut directory = zip.entries();
        while let Some(record) = directory.next_entry().map_err(CheckpointFault::corrupt)? {
            // No checksum covers the names, but each stands twice.
            let entry = zip.get_entry(record.wayfinder()).map_err(CheckpointFault::corrupt)?;
            if entry.local_header().file_path().as_ref() != record.file_path().as_ref() {
                return Err(CheckpointFault::corrupt("its directory does not fit its entries"));
            }
            entries.insert(record.file_path().as_ref().to_vec(), record.wayfinder());
        }
        Ok(Self { zip, entries })
    }

    #[inline] // So that only programs with checkpoints compile the parser.
    pub(super) fn manifest(&self) -> Result<Manifest, CheckpointFault> {
        if !self.entries.contains_key(MANIFEST.as_bytes()) {
            return Err(CheckpointFault::NotACheckpoint);
        }
        let text = self.entry(MANIFEST)?;
        let unreadable =
            |error: toml::de::Error| CheckpointFault::corrupt(format!("{MANIFEST}: {}", error.message()));
        match toml::from_slice::<Header>(text).map_err(unreadable)?.version {
            VERSION => toml::from_slice(text).map_err(unreadable),
            0 => Err(CheckpointFault::corrupt("there is no version 0")),
            version => Err(CheckpointFault::Newer { version, supported: VERSION }),
        }
    }

    /// The entries of an array whose rows must have `width` of them. Its length follows from its data, not from its header.
    pub(super) fn array<T: Number>(&self, name: &str, width: usize) -> Result<Vec<T>, CheckpointFault> {
        let bytes = self.entry(&format!("{name}.npy"))?;
        let (header, data) = bytes.split_at(HEADER_LENGTH.min(bytes.len()));
        let row = width * size_of::<T>();
        if !data.len().is_multiple_of(row) || header != array_header::<T>(data.len() / row, width) {
            return Err(CheckpointFault::corrupt(format!(
                "{name} is no whole array of {width} columns of {}",
                T::TYPE
            )));
        }
        Ok(T::all_in(data))
    }

    fn entry(&self, name: &str) -> Result<&[u8], CheckpointFault> {
        let damaged = |cause: &dyn std::fmt::Display| CheckpointFault::corrupt(format!("{name}: {cause}"));
        let place = self.entries.get(name.as_bytes()).ok_or_else(|| damaged(&"it is missing"))?;
        let entry = self.zip.get_entry(*place).map_err(|error| damaged(&error))?;
        io::copy(&mut entry.verifying_reader(entry.data()), &mut io::sink())
            .map_err(|error| damaged(&error))?;
        Ok(entry.data())
    }
}
