//! The leaves of the expression graph.

use mmfem_element::Element;

/// How often something is differentiated along each axis.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Derivative([u8; 3]);

impl Derivative {
    /// All derivatives of one order, the first axis first.
    pub(crate) fn all(dimension: usize, order: usize) -> Vec<Derivative> {
        let mut all = vec![Derivative::default()];
        for _ in 0..order {
            all = all.iter().flat_map(|lower| (0..dimension).map(|axis| lower.along(axis))).collect();
            all.sort_by(|a, b| b.cmp(a));
            all.dedup();
        }
        all
    }

    pub(crate) fn along(mut self, axis: usize) -> Derivative {
        self.0[axis] += 1;
        self
    }

    pub(crate) fn order(self) -> usize {
        usize::from(self.0[0] + self.0[1] + self.0[2])
    }

    /// Each axis, as often as the derivative is taken along it.
    pub(crate) fn axes(self) -> Vec<usize> {
        (0..3).flat_map(|axis| std::iter::repeat_n(axis, self.0[axis].into())).collect()
    }
}

/// The side of a measure on which a quantity is taken. After lowering, only slots are left.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Side {
    /// Not chosen.
    Open,
    /// Chosen by a part index, which a measure has yet to bind.
    Label(usize),
    /// The measure's first or second part.
    Slot(usize),
}

impl Side {
    pub(crate) fn slot(self) -> usize {
        match self {
            Side::Slot(slot) => slot,
            _ => unreachable!("lowering binds every side"),
        }
    }
}

/// What a field belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Source {
    Test,
    Trial,
    Unknown,
    /// The unknown in a coefficient that gluing derives, which the Jacobian holds fixed.
    Lagged,
    /// A `given` with an element.
    Function(usize),
    /// A `given` that the runtime samples.
    Given(usize),
}

/// A physical derivative of one component of a function.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Field {
    pub source: Source,
    pub side: Side,
    /// The position among the fields of a mixed space.
    pub index: usize,
    pub component: usize,
    /// Its element, or the one that a sampled function counts as.
    pub element: Element,
    pub derivative: Derivative,
}

impl Field {
    /// The polynomial degree that is left after differentiating.
    pub(crate) fn remaining_degree(&self) -> usize {
        match self.source {
            Source::Given(_) => self.element.degree,
            _ => self.element.degree_after(self.derivative.order()).unwrap_or(0),
        }
    }

    /// Whether it is zero within every cell.
    pub(crate) fn vanishes(&self) -> bool {
        !matches!(self.source, Source::Given(_))
            && self.element.degree_after(self.derivative.order()).is_none()
    }

    /// Whether it is a second or higher derivative to which a curved cell adds terms.
    pub(crate) fn feels_bending(&self) -> bool {
        self.derivative.order() > 1 && self.element.degree > 0 && !matches!(self.source, Source::Given(_))
    }

    /// Its derivative along `axis`, unless that vanishes. The gradient of an argument or of the unknown is
    /// kept even then, since gluing takes the fluxes between cells from it.
    pub(crate) fn along(self, axis: usize) -> Option<Field> {
        let field = Field { derivative: self.derivative.along(axis), ..self };
        let may_have_flux = field.derivative.order() == 1
            && !matches!(self.source, Source::Function(_))
            && !self.element.is_global();
        (may_have_flux || !field.vanishes()).then_some(field)
    }
}

/// One reference derivative of all functions of a Lagrange basis, at the current point of one side.
/// That of degree 0 is the single function 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BasisRow {
    pub side: usize,
    pub degree: usize,
    pub derivative: Derivative,
}

/// A size of the cell on one side.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Size {
    /// The mesh parameter of its part.
    Mesh,
    Diameter,
    /// The area or volume of the whole cell.
    Measure,
    /// That of its visible share.
    Visible,
    /// Its extent along the normal, or its least height where there is no normal.
    Height,
}

/// A leaf. Lowering makes those up to `Constant`; planning turns them into what a batch holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Terminal {
    Field(Field),
    Position(usize),
    Size(Size, Side),
    Normal(Side, usize),
    /// An entry `[axis][a][b]` of what a curved cell adds to second derivatives.
    Bending(Side, usize),
    /// One of the numbers that the runtime finds for a cell, for derived terms.
    CellValue(Side, usize),
    Constant(usize),
    Vertex(usize),
    Nodal(usize),
    Weight,
    /// A reference coordinate of the current point.
    Point {
        side: usize,
        axis: usize,
    },
    Sample {
        request: usize,
        index: usize,
    },
    Basis {
        row: BasisRow,
        node: usize,
    },
    /// The product of a basis row with the nodal values at `start`, `start + step`, ….
    Interpolated {
        row: BasisRow,
        start: usize,
        step: usize,
    },
}

impl Terminal {
    /// Its polynomial degree on an item. Of a kernel's inputs it matters only whether they vary.
    pub(crate) fn degree(&self) -> usize {
        use Terminal::*;
        match self {
            Field(field) => field.remaining_degree(),
            Position(_) => 1,
            Normal(..) | Bending(..) | Size(..) | CellValue(..) | Constant(_) | Vertex(_) | Nodal(_) => 0,
            Weight | Point { .. } | Sample { .. } | Basis { .. } | Interpolated { .. } => 1,
        }
    }

    /// Whether it varies on an item, whatever is passed for a sampled `given`.
    pub(crate) fn varies_itself(&self) -> bool {
        self.degree() > 0 && !matches!(self, Terminal::Field(Field { source: Source::Given(_), .. }))
    }

    /// Whether it belongs to the trial function or the unknown, but to none of their global fields.
    pub(crate) fn is_local_unknown(&self) -> bool {
        matches!(self, Terminal::Field(field @ Field { source: Source::Trial | Source::Unknown, .. }) if !field.element.is_global())
    }

    pub(crate) fn side_mut(&mut self) -> Option<&mut Side> {
        match self {
            Terminal::Field(Field { side, .. })
            | Terminal::Size(_, side)
            | Terminal::Normal(side, _)
            | Terminal::Bending(side, _)
            | Terminal::CellValue(side, _) => Some(side),
            _ => None,
        }
    }
}
