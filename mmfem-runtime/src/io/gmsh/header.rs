//! Recognises a Gmsh file, its version and its encoding.

use super::error::{Fault, Parsed};
use super::scanner::{Encoding, Scanner};
use crate::GmshErrorKind::UnknownFormat;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Version {
    V2,
    V40,
    V41,
}

pub(super) fn skip_section(scanner: &mut Scanner, name: &str) -> Parsed<()> {
    if scanner.skip_past(format!("$End{name}").as_bytes())? {
        return Ok(());
    }
    let name = name.escape_debug();
    Err(scanner.malformed(format!("the file is cut short: the section ${name} has no $End{name}")))
}

/// Passes the line `$MeshFormat`, before which only other sections may come.
pub(super) fn find_format(scanner: &mut Scanner) -> Parsed<()> {
    let message = loop {
        scanner.skip_space()?;
        match scanner.rest_of_line()?.as_str() {
            "$MeshFormat" => return Ok(()),
            "" => break "the file is empty, or has no $MeshFormat section",
            "$NOD" => break "format 1 is not supported; save the mesh with Mesh.MshFileVersion = 4.1",
            line => match line.strip_prefix('$') {
                Some(name) => skip_section(scanner, name)?,
                None => {
                    break "this is not a Gmsh mesh, which begins with $MeshFormat; \
                           open it in Gmsh, mesh it if need be, and export it as .msh";
                }
            },
        }
    };
    Err(Fault::at(scanner.place(), UnknownFormat, message))
}

pub(super) fn read_format(scanner: &mut Scanner) -> Parsed<Version> {
    let version = match scanner.float("the format's version")? {
        2.0..3.0 => Version::V2,
        4.0 => Version::V40,
        4.1 => Version::V41,
        other => {
            let message =
                format!("format {other} is not supported; save the mesh with Mesh.MshFileVersion = 4.1");
            return Err(Fault::at(scanner.place(), UnknownFormat, message));
        }
    };
    match (scanner.int("0 for text or 1 for binary")?, scanner.int("the size of a number")?) {
        (0, _) => {}
        (1, size) if size == 8 || (size == 4 && version != Version::V2) => {
            scanner.end_line()?;
            let big_endian = scanner.skip_prefix(&1i32.to_be_bytes())?;
            if !big_endian && !scanner.skip_prefix(&1i32.to_le_bytes())? {
                return Err(scanner.malformed("the binary 1 that shows the byte order is missing"));
            }
            scanner.set_encoding(Encoding::Binary { big_endian, wide_sizes: size == 8 });
        }
        (kind, size) => {
            return Err(
                scanner.malformed(format!("file type {kind} with numbers of {size} bytes is not known"))
            );
        }
    }
    Ok(version)
}
