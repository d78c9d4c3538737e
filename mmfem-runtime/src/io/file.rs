//! Writes files whole or not at all.

use std::ffi::OsString;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// What fills a file.
pub(super) type Contents<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

/// Writes under a temporary name and renames, so that a failure leaves an earlier file as it was.
/// Missing folders are created.
pub(super) fn write_whole(path: &Path, contents: Contents) -> Result<()> {
    // Renaming onto a symbolic link would replace the link, not the file that it stands for.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    replace(&target, contents).map_err(|cause| Error::Io { action: "write", path: path.to_owned(), cause })
}

fn replace(path: &Path, contents: Contents) -> io::Result<()> {
    let Some(folder) = path.parent().filter(|_| names_a_file(path) && (path.is_file() || !path.exists()))
    else {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "the path does not name an ordinary file"));
    };
    fs::create_dir_all(folder)?;
    // Random, because processes on several machines may share the folder.
    let temporary = folder.join(format!(".mmfem-{:016x}.tmp", RandomState::new().hash_one(path)));
    let written = File::create(&temporary).and_then(|file| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        contents(&mut out)?;
        out.into_inner()?.sync_data()?;
        fs::rename(&temporary, path)
    });
    if written.is_err() {
        // The first error is the one to report.
        let _ = fs::remove_file(&temporary);
    }
    written
}

fn names_a_file(path: &Path) -> bool {
    path.file_name().is_some() && !path.to_string_lossy().ends_with(std::path::is_separator)
}

/// `path`, ending in `extension`. It is appended, so that "t0.5" keeps its digits.
pub(super) fn with_extension(path: &Path, extension: &str) -> PathBuf {
    let mut name = OsString::from(path);
    if names_a_file(path) && !path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension)) {
        name.push(format!(".{extension}"));
    }
    name.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_halfway_leaves_the_earlier_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        write_whole(&path, &|out| out.write_all(b"earlier")).unwrap();
        let failing =
            |out: &mut dyn Write| out.write_all(&[0; 1 << 20]).and(Err(io::Error::other("disk full")));
        assert!(write_whole(&path, &failing).unwrap_err().to_string().ends_with("result: disk full"));
        assert_eq!(fs::read(&path).unwrap(), b"earlier");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
