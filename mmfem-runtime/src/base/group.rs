//! The label of a group of cells or facets.

use std::fmt;

/// The label of a group of cells or facets: a number, a name, or both, as with Gmsh's physical groups.
///
/// Make one from `7`, `"wall"` or `(7, "wall")`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Group {
    number: Option<i32>,
    name: Option<String>,
}

impl Group {
    /// The group's number, if it has one.
    pub fn number(&self) -> Option<i32> {
        self.number
    }

    /// The group's name, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Whether all that this label says holds for `other` too.
    pub(crate) fn describes(&self, other: &Group) -> bool {
        (self.number.is_none() || self.number == other.number)
            && (self.name.is_none() || self.name == other.name)
    }

    /// Whether they share a number or a name.
    pub(crate) fn matches(&self, other: &Group) -> bool {
        (self.number.is_some() && self.number == other.number)
            || (self.name.is_some() && self.name == other.name)
    }
}

impl From<i32> for Group {
    fn from(number: i32) -> Self {
        Self { number: Some(number), name: None }
    }
}

impl From<&str> for Group {
    fn from(name: &str) -> Self {
        name.to_owned().into()
    }
}

impl From<String> for Group {
    fn from(name: String) -> Self {
        Self { number: None, name: Some(name) }
    }
}

impl From<(i32, &str)> for Group {
    fn from((number, name): (i32, &str)) -> Self {
        Self { number: Some(number), name: Some(name.to_owned()) }
    }
}

impl fmt::Display for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (number, name) =
            (self.number.map(|n| n.to_string()), self.name().map(|name| format!("\"{name}\"")));
        f.write_str(&number.into_iter().chain(name).collect::<Vec<_>>().join(" "))
    }
}
