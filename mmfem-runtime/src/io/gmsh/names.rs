//! The names of physical groups.

/// The facet group whose members are the walls of holes. It is no group of the mesh.
pub(super) const HOLE_WALLS: &str = "mmfem:hole";

/// The same for the cell group whose members are void.
pub(super) const VOID_CELLS: &str = "mmfem:void";

/// The longest name in a file that Gmsh can open, in bytes.
pub(super) const LONGEST_NAME: usize = 252;

/// The name in what is left of its line: the part in quotes, or all of it if there is none.
pub(super) fn unquoted(text: &str) -> &str {
    let Some(rest) = text.strip_prefix('"') else { return text };
    // Gmsh does not escape quotes within a name, so those that are followed by a letter or by an odd
    // number of others are taken to belong to it.
    let closes = |&end: &usize| {
        let after = &rest[end + 1..];
        !after.starts_with(char::is_alphanumeric) && after.matches('"').count().is_multiple_of(2)
    };
    let quotes = || rest.match_indices('"').map(|(end, _)| end);
    quotes().find(closes).or_else(|| quotes().next()).map_or(text, |end| &rest[..end])
}
