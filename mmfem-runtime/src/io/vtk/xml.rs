//! VTK's XML files. Arrays are compressed and in base 64, so that a file is both small and plain XML.

use std::io::{self, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::grid::{FieldArray, Grid, PART_ARRAY};
use crate::base::parallel;
use crate::{Error, Result};

/// The bytes of an array that are compressed together.
const BLOCK: usize = 1 << 18;

const BYTE_ORDER: &str = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };

/// Writes a `.vtu` file of one piece.
pub(super) fn write_grid(out: &mut dyn Write, grid: &Grid) -> io::Result<()> {
    let cells = grid.parts.len();
    open_file(out, "UnstructuredGrid")?;
    writeln!(out, r#"<Piece NumberOfPoints="{}" NumberOfCells="{cells}">"#, grid.points.len())?;

    open_data(out, "PointData", &grid.point_arrays)?;
    write_fields(out, &grid.point_arrays)?;
    writeln!(out, "</PointData>")?;
    open_data(out, "CellData", &grid.cell_arrays)?;
    write_array(out, PART_ARRAY, 1, &grid.parts)?;
    write_fields(out, &grid.cell_arrays)?;
    writeln!(out, "</CellData>\n<Points>")?;
    write_array(out, "Points", 3, grid.points.as_flattened())?;
    writeln!(out, "</Points>\n<Cells>")?;
    write_array(out, "connectivity", 1, &grid.connectivity)?;
    let offsets: Vec<i64> = (1..=cells).map(|cell| (cell * grid.nodes_per_cell) as i64).collect();
    write_array(out, "offsets", 1, &offsets)?;
    write_array(out, "types", 1, &vec![grid.cell_type; cells])?;
    writeln!(out, "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
}

/// Writes a `.pvtu` file over `pieces`, which all have the arrays of `grid`.
pub(super) fn write_index(
    out: &mut dyn Write,
    grid: &Grid,
    pieces: impl Iterator<Item = String>,
) -> io::Result<()> {
    let array = |kind: &str, name: &str, components: usize| {
        format!(r#"<PDataArray type="{kind}" Name="{}" NumberOfComponents="{components}"/>"#, escaped(name))
    };
    open_file(out, "PUnstructuredGrid")?;
    let fields = |arrays: &[FieldArray]| -> String {
        arrays.iter().map(|field| array(f64::NAME, &field.name, field.components) + "\n").collect()
    };
    open_data(out, "PPointData", &grid.point_arrays)?;
    writeln!(out, "{}</PPointData>", fields(&grid.point_arrays))?;
    open_data(out, "PCellData", &grid.cell_arrays)?;
    writeln!(out, "{}\n{}</PCellData>", array(u32::NAME, PART_ARRAY, 1), fields(&grid.cell_arrays))?;
    writeln!(out, "<PPoints>{}</PPoints>", array(f64::NAME, "Points", 3))?;
    for piece in pieces {
        writeln!(out, r#"<Piece Source="{}"/>"#, escaped(&piece))?;
    }
    writeln!(out, "</PUnstructuredGrid>\n</VTKFile>")
}

/// Writes a `.pvd` file, from each step's time and file name.
pub(super) fn write_collection(
    out: &mut dyn Write,
    steps: impl Iterator<Item = (f64, String)>,
) -> io::Result<()> {
    open_file(out, "Collection")?;
    for (time, file) in steps {
        writeln!(out, r#"<DataSet timestep="{time:?}" part="0" file="{}"/>"#, escaped(&file))?;
    }
    writeln!(out, "</Collection>\n</VTKFile>")
}

fn open_file(out: &mut dyn Write, kind: &str) -> io::Result<()> {
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    write!(out, r#"<VTKFile type="{kind}" version="1.0" byte_order="{BYTE_ORDER}" "#)?;
    writeln!(out, r#"header_type="UInt64" compressor="vtkZLibDataCompressor">"#)?;
    writeln!(out, "<{kind}>")
}

/// Makes the first scalar and the first vector the active ones, which viewers show and filters take.
fn open_data(out: &mut dyn Write, tag: &str, arrays: &[FieldArray]) -> io::Result<()> {
    write!(out, "<{tag}")?;
    for (role, components) in [("Scalars", 1), ("Vectors", 3)] {
        if let Some(first) = arrays.iter().find(|array| array.components == components) {
            write!(out, r#" {role}="{}""#, escaped(&first.name))?;
        }
    }
    writeln!(out, ">")
}

fn write_fields(out: &mut dyn Write, arrays: &[FieldArray]) -> io::Result<()> {
    arrays.iter().try_for_each(|array| write_array(out, &array.name, array.components, &array.values))
}

trait Number: bytemuck::Pod {
    const NAME: &str;
}

impl Number for f64 {
    const NAME: &str = "Float64";
}

impl Number for i64 {
    const NAME: &str = "Int64";
}

impl Number for u32 {
    const NAME: &str = "UInt32";
}

impl Number for u8 {
    const NAME: &str = "UInt8";
}

fn write_array<T: Number>(
    out: &mut dyn Write,
    name: &str,
    components: usize,
    values: &[T],
) -> io::Result<()> {
    write!(out, r#"<DataArray type="{}" Name="{}" format="binary""#, T::NAME, escaped(name))?;
    if components > 1 {
        write!(out, r#" NumberOfComponents="{components}""#)?;
    }
    write!(out, ">")?;
    write_compressed(out, bytemuck::cast_slice(values))?;
    writeln!(out, "</DataArray>")
}

fn write_compressed(out: &mut dyn Write, bytes: &[u8]) -> io::Result<()> {
    let compress = |block: &[u8]| {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(block).and_then(|()| encoder.finish())
    };
    let blocks = parallel::try_map(bytes.chunks(BLOCK), compress)?;
    let sizes = [blocks.len(), BLOCK, bytes.len() % BLOCK].into_iter().chain(blocks.iter().map(Vec::len));
    let header: Vec<u8> = sizes.flat_map(|size| (size as u64).to_ne_bytes()).collect();
    // The header and the data are encoded apart.
    for chunks in [&[header][..], &blocks] {
        let mut encoder = EncoderWriter::new(&mut *out, &STANDARD);
        chunks.iter().try_for_each(|chunk| encoder.write_all(chunk))?;
        encoder.finish()?;
    }
    Ok(())
}

/// XML has no way to write most control characters.
pub(super) fn check_name(name: &str) -> Result<()> {
    if name.is_empty() || name.contains(|c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}')) {
        return Err(Error::invalid(format!(
            "the name {name:?} is empty or has a control character, which VTK cannot hold"
        )));
    }
    Ok(())
}

fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&apos;")];
    entities.into_iter().fold(text.to_owned(), |text, (character, entity)| text.replace(character, entity))
}
