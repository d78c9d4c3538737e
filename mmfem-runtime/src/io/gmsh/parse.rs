//! Parses the sections of formats 2.0 to 2.2, 4.0 and 4.1.

use std::collections::HashSet;
use std::io::Read;
use std::ops::RangeInclusive;

use super::contents::Contents;
use super::element_type::ElementType;
use super::error::{Fault, Parsed};
use super::header::{Version, find_format, read_format, skip_section};
use super::listing::{Listing, Owner};
use super::names::unquoted;
use super::scanner::{Encoding, Scanner};
use super::tags::Positions;
use crate::GmshErrorKind::UnsupportedCells;
use crate::mesh::{Element, Shape};

/// Reads a whole file of `length` bytes.
pub(super) fn parse(source: &mut dyn Read, length: Option<u64>) -> Parsed<Contents> {
    let mut scanner = Scanner::new(source, length);
    let unit: fn([u8; 2]) -> u16 = match scanner.ahead()? {
        [0xFF, 0xFE, ..] | [b'$', 0, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] | [0, b'$', ..] => u16::from_be_bytes,
        _ => return Parser::run(scanner),
    };
    let bytes = scanner.into_rest()?;
    let characters = char::decode_utf16(bytes.as_chunks().0.iter().copied().map(unit));
    let text: String = characters.map(|read| read.unwrap_or(char::REPLACEMENT_CHARACTER)).collect();
    Parser::run(Scanner::new(&mut text.as_bytes(), Some(text.len() as u64)))
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    version: Version,
    contents: Contents,
    /// The dimension and tag of each entity that holds copies of other partitions' cells.
    ghosts: HashSet<(usize, i32)>,
}

impl<'a> Parser<'a> {
    fn run(mut scanner: Scanner<'a>) -> Parsed<Contents> {
        scanner.skip_prefix("\u{FEFF}".as_bytes())?;
        find_format(&mut scanner)?;
        let version = read_format(&mut scanner)?;
        let mut parser = Self { scanner, version, contents: Contents::default(), ghosts: HashSet::new() };
        parser.end_section("MeshFormat")?;
        parser.sections()?;
        Ok(parser.contents)
    }

    fn sections(&mut self) -> Parsed<()> {
        let (mut nodes, mut has_elements) = (None, false);
        while let Some(name) = self.next_section()? {
            match (name.as_str(), &nodes) {
                // An appended view repeats the header and the mesh.
                ("MeshFormat", _) => {
                    self.scanner.set_encoding(Encoding::Text);
                    self.version = read_format(&mut self.scanner)?;
                }
                ("PhysicalNames", _) => self.physical_names()?,
                ("Entities", _) if self.version != Version::V2 => self.entities(false)?,
                ("PartitionedEntities", _) => self.entities(true)?,
                ("Nodes" | "ParametricNodes", None) => nodes = Some(self.nodes(name != "Nodes")?),
                ("Nodes" | "ParametricNodes", Some(known)) => {
                    nodes = Some(self.more_nodes(name != "Nodes", known)?)
                }
                ("Elements", None) => {
                    return Err(self.scanner.malformed("$Elements comes without $Nodes before it"));
                }
                ("Elements", Some(nodes)) => {
                    self.elements(nodes)?;
                    has_elements = true;
                }
                _ => {
                    skip_section(&mut self.scanner, &name)?;
                    continue;
                }
            }
            self.end_section(&name)?;
        }
        if !has_elements {
            let cause = "the file is cut short, or was saved before meshing";
            return Err(self.scanner.malformed(format!("there is no $Elements section: {cause}")));
        }
        Ok(())
    }

    /// The name of the next section. Like Gmsh, this passes over any text between sections.
    fn next_section(&mut self) -> Parsed<Option<String>> {
        loop {
            self.scanner.skip_space()?;
            let line = self.scanner.rest_of_line()?;
            if let Some(name) = line.strip_prefix('$') {
                self.scanner.end_line()?;
                return Ok(Some(name.to_owned()));
            } else if line.is_empty() {
                return Ok(None);
            }
        }
    }

    fn end_section(&mut self, name: &str) -> Parsed<()> {
        let end = format!("$End{name}");
        self.scanner.skip_space()?;
        if self.scanner.skip_prefix(end.as_bytes())? { Ok(()) } else { Err(self.scanner.unexpected(&end)) }
    }

    /// A count that even binary files give as a line of text, and for how many items to reserve memory.
    fn text_count(&mut self, numbers: usize, items: &str) -> Parsed<(u64, usize)> {
        let read = |scanner: &mut Scanner| {
            let count = scanner.size(&format!("the number of {items}"))?;
            Ok((count, scanner.room_for(count, numbers, items)?))
        };
        self.scanner.as_text(|scanner| scanner.record("count", read))
    }

    fn physical_names(&mut self) -> Parsed<()> {
        let (count, _) = self.text_count(3, "names")?;
        for _ in 0..count {
            let (dimensions, number) = self.scanner.as_text(named_group)?;
            let line = self.scanner.rest_of_line()?;
            for dimension in dimensions {
                self.contents.names.insert((dimension, number), unquoted(&line).to_owned());
            }
        }
        Ok(())
    }

    /// Notes the physical groups of each point, curve, surface and volume.
    fn entities(&mut self, partitioned: bool) -> Parsed<()> {
        let scanner = &mut self.scanner;
        let mut ghosts_and_partitions = Vec::new();
        if partitioned {
            scanner.size("the number of partitions")?;
            ghosts_and_partitions = list(scanner, 2, "ghost entities")?;
        }
        let mut counts = [0; 4];
        for count in &mut counts {
            *count = scanner.size("a number of entities")?;
            scanner.room_for(*count, 5, "entities")?;
        }
        // Ghosts are cells, and entities of lower dimensions may have the same tags.
        let cell_dimension = counts.iter().rposition(|&count| count > 0).unwrap_or(0);
        self.ghosts.extend(ghosts_and_partitions.into_iter().step_by(2).map(|tag| (cell_dimension, tag)));
        for (own_dimension, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let (tag, mut parent_dimension) = (scanner.int("an entity's tag")?, own_dimension);
                if partitioned {
                    parent_dimension = dimension(scanner)?;
                    scanner.int("a parent entity's tag")?;
                    list(scanner, 1, "partitions")?;
                }
                for _ in 0..if own_dimension == 0 && self.version == Version::V41 { 3 } else { 6 } {
                    scanner.float("a coordinate")?;
                }
                let groups = list(scanner, 1, "physical groups")?;
                if own_dimension > 0 {
                    list(scanner, 1, "bounding entities")?;
                }
                // A border between partitions repeats the groups of the region that it crosses.
                if parent_dimension == own_dimension {
                    self.contents.entity_groups.insert((own_dimension, tag), groups);
                }
            }
        }
        Ok(())
    }

    fn nodes(&mut self, parametric: bool) -> Parsed<Positions> {
        if self.version == Version::V2 {
            let (count, room) = self.text_count(4, "nodes")?;
            self.contents.nodes.reserve(room);
            (0..count).try_for_each(|_| self.node(None, if parametric { None } else { Some(0) }))?;
        } else {
            let (blocks, room) = self.block_counts(4, "nodes")?;
            self.contents.nodes.reserve(room);
            (0..blocks).try_for_each(|_| self.node_block())?;
        }
        self.node_positions()
    }

    /// Reads a further list of nodes, which may repeat those that are `known`.
    fn more_nodes(&mut self, parametric: bool, known: &Positions) -> Parsed<Positions> {
        let earlier = std::mem::take(&mut self.contents);
        self.nodes(parametric)?;
        let later = std::mem::replace(&mut self.contents, earlier);
        self.contents.merge_nodes(known, later.nodes, &later.node_tags).map_err(|tag| {
            self.scanner.malformed(format!(
                "the list that ends here has node {tag} at another place than an earlier list; save one mesh per file"
            ))
        })?;
        self.node_positions()
    }

    fn node_positions(&self) -> Parsed<Positions> {
        self.contents.check_size()?;
        let repeated = |tag| self.scanner.malformed(format!("the list that ends here has node {tag} twice"));
        self.contents.node_tags.positions().map_err(repeated)
    }

    fn node_block(&mut self) -> Parsed<()> {
        let (dimension, _) = self.block_entity()?;
        let parameters = if self.scanner.int("0 or 1 for parametric nodes")? == 0 { 0 } else { dimension };
        let count = self.scanner.size("the number of nodes in a block")?;
        self.scanner.room_for(count, 4, "nodes")?;
        if self.version == Version::V40 {
            return (0..count).try_for_each(|_| self.node(None, Some(parameters)));
        }
        let first = self.contents.node_tags.len();
        for _ in 0..count {
            self.contents.node_tags.push(self.scanner.size("a node's tag")?);
        }
        (first..self.contents.node_tags.len()).try_for_each(|k| self.node(Some(k), Some(parameters)))
    }

    /// Reads a node. It starts with its tag unless that is `listed` already, and says itself how many
    /// `parameters` follow its coordinates unless that is known.
    #[inline]
    fn node(&mut self, listed: Option<usize>, parameters: Option<usize>) -> Parsed<()> {
        let Contents { nodes, node_tags, .. } = &mut self.contents;
        self.scanner.record("node", |scanner| {
            if listed.is_none() {
                node_tags.push(scanner.narrow_size("a node's tag")?);
            }
            let mut point = [0.0; 3];
            for x in &mut point {
                *x = scanner.float("a coordinate")?;
                if !x.is_finite() {
                    let tag = node_tags.get(nodes.len());
                    return Err(
                        scanner.malformed(format!("node {tag} has the coordinate {x}, which is not finite"))
                    );
                }
            }
            nodes.push(point);
            let parameters = match parameters {
                Some(count) => count,
                // Only nodes on curves and surfaces have parameters.
                None => (dimension(scanner)? % 3, scanner.int("an entity's tag")?).0,
            };
            (0..parameters).try_for_each(|_| scanner.float("a parametric coordinate").map(drop))
        })
    }

    fn elements(&mut self, nodes: &Positions) -> Parsed<()> {
        if self.version == Version::V2 {
            self.listed_elements(nodes)?;
        } else {
            let (blocks, _) = self.block_counts(2, "elements")?;
            (0..blocks).try_for_each(|_| self.element_block(nodes))?;
        }
        self.contents.listings.iter_mut().for_each(Listing::end_section);
        self.contents.check_size()
    }

    fn element_block(&mut self, nodes: &Positions) -> Parsed<()> {
        let (dimension, entity) = self.block_entity()?;
        let Self { scanner, contents, version, ghosts } = self;
        let mut kind = element_type(scanner)?;
        let count = scanner.size("the number of elements in a block")?;
        if ghosts.contains(&(dimension, entity)) {
            kind.shape = None;
            contents.has_ghosts |= count > 0;
        }
        contents.reserve(kind, scanner.room_for(count, 1 + kind.nodes, "elements")?);
        let wide = *version == Version::V41;
        for _ in 0..count {
            scanner.record("element", |scanner| {
                let tag = read_tag(scanner, wide, "an element's tag")?;
                element(scanner, contents, nodes, Head { tag, kind, owner: Owner::Entity(entity), wide })
            })?;
        }
        Ok(())
    }

    /// Format 2: each element carries labels, the first of which is its physical group. Text gives the
    /// type and the number of labels for each element, and binary for each run.
    fn listed_elements(&mut self, nodes: &Positions) -> Parsed<()> {
        let (mut left, _) = self.text_count(4, "elements")?;
        let Self { scanner, contents, .. } = self;
        while left > 0 {
            let (mut shared, mut run) = (None, 1);
            if scanner.is_binary() {
                let kind = element_type(scanner)?;
                run = scanner.narrow_size("the number of elements in a run")?;
                shared = Some((kind, scanner.narrow_size("the number of an element's labels")?));
            }
            left = left
                .checked_sub(run)
                .ok_or_else(|| scanner.malformed("more elements follow than announced"))?;
            for _ in 0..run {
                scanner.record("element", |scanner| {
                    let tag = scanner.narrow_size("an element's tag")?;
                    let (kind, labels) = match shared {
                        Some(shared) => shared,
                        None => (element_type(scanner)?, scanner.size("the number of an element's labels")?),
                    };
                    let group = if labels > 0 { scanner.int("a physical group's number")? } else { 0 };
                    (1..labels).try_for_each(|_| scanner.int("an element's label").map(drop))?;
                    element(
                        scanner,
                        contents,
                        nodes,
                        Head { tag, kind, owner: Owner::Group(group), wide: false },
                    )
                })?;
            }
        }
        Ok(())
    }

    /// The head of a section of format 4: the number of blocks, and for how many items to reserve memory.
    fn block_counts(&mut self, numbers: usize, items: &str) -> Parsed<(u64, usize)> {
        let blocks = self.scanner.size("the number of blocks")?;
        self.scanner.room_for(blocks, 4, "blocks")?;
        let count = self.scanner.size("a total count")?;
        let room = self.scanner.room_for(count, numbers, items)?;
        if self.version == Version::V41 {
            self.scanner.size("the lowest tag")?;
            self.scanner.size("the highest tag")?;
        }
        Ok((blocks, room))
    }

    /// The dimension and tag of a block's entity.
    fn block_entity(&mut self) -> Parsed<(usize, i32)> {
        if self.version == Version::V41 {
            return Ok((dimension(&mut self.scanner)?, self.scanner.int("an entity's tag")?));
        }
        let tag = self.scanner.int("an entity's tag")?;
        Ok((dimension(&mut self.scanner)?, tag))
    }
}

/// What is known of an element before its nodes.
struct Head {
    tag: u64,
    kind: ElementType,
    owner: Owner,
    /// Whether node tags are `size_t`, not `int`.
    wide: bool,
}

#[inline(always)]
fn element(scanner: &mut Scanner, contents: &mut Contents, nodes: &Positions, head: Head) -> Parsed<()> {
    let Head { tag, kind, owner, wide } = head;
    let mut corners = [0; Shape::MOST_CORNERS];
    let curved = kind
        .shape
        .filter(|shape| shape.is_simplex() && shape.dimension() > 1 && kind.nodes > shape.corner_count());
    for k in 0..kind.nodes {
        let node = read_tag(scanner, wide, "a node's tag")?;
        let Some(position) = nodes.of(node) else {
            return Err(
                scanner.malformed(format!("element {tag} names node {node}, which is not in the file"))
            );
        };
        if let Some(corner) = corners.get_mut(k) {
            *corner = position;
        }
        if let Some(shape) = curved.filter(|shape| k >= shape.corner_count()) {
            contents.listings[shape.dimension()].curves.push_node(position);
        }
    }
    if let Some(shape) = kind.shape {
        let element = Element { shape, corners: &corners[..shape.corner_count()] };
        let listing = &mut contents.listings[shape.dimension()];
        listing.push(tag, owner, element, kind.nodes);
        if curved.is_some() {
            listing.curves.push_element(element.corners, kind.nodes - element.corners.len());
        }
    }
    Ok(())
}

#[inline(always)]
fn read_tag(scanner: &mut Scanner, wide: bool, what: &str) -> Parsed<u64> {
    if wide { scanner.size(what) } else { scanner.narrow_size(what) }
}

fn element_type(scanner: &mut Scanner) -> Parsed<ElementType> {
    let number = scanner.int("an element type")?;
    ElementType::numbered(number).ok_or_else(|| {
        let message = format!(
            "the mesh has elements of type {number}, but cells must be triangles, quadrilaterals, tetrahedra, \
             hexahedra, prisms or pyramids"
        );
        Fault::at(scanner.place(), UnsupportedCells, message)
    })
}

/// The dimensions and the number that a name is given to. Format 2.0 leaves out the dimension.
fn named_group(scanner: &mut Scanner) -> Parsed<(RangeInclusive<usize>, i32)> {
    scanner.skip_space()?;
    let mut words = scanner.ahead()?.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let has_dimension = matches!(words.nth(1), Some([b'0'..=b'9' | b'-' | b'+', ..]));
    let dimensions = if has_dimension { dimension(scanner).map(|only| only..=only)? } else { 0..=3 };
    Ok((dimensions, scanner.int("a physical group's number")?))
}

fn dimension(scanner: &mut Scanner) -> Parsed<usize> {
    match scanner.int("a dimension")? {
        dimension @ 0..=3 => Ok(dimension as usize),
        other => Err(scanner.malformed(format!("expected a dimension from 0 to 3, but found {other}"))),
    }
}

/// A count, and then that many items of `width` integers each.
fn list(scanner: &mut Scanner, width: usize, items: &str) -> Parsed<Vec<i32>> {
    let count = scanner.size("the length of a list")?;
    scanner.room_for(count, width, items)?;
    (0..count.saturating_mul(width as u64)).map(|_| scanner.int("a tag")).collect()
}
