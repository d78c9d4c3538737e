//! The static description of a compiled form.

use mmfem_element::{Element, JumpPart, Measure, Measures, TermKind};

use super::Kernel;

/// All that `form!` compiled for one form.
#[derive(Debug)]
pub struct FormSpec {
    /// The form's name, for messages.
    pub name: &'static str,
    /// The names of the fields of the trial function or of the unknown.
    pub trial_names: &'static [&'static str],
    /// The `constant` declarations.
    pub constants: &'static [Declared],
    /// The `given` declarations of a plain shape, which the runtime samples.
    pub givens: &'static [Declared],
    /// The names of the `given` declarations with an element, whose nodal values kernels read.
    pub functions: &'static [&'static str],
    /// One set of kernels for each cell and degree.
    pub variants: &'static [Variant],
}

impl FormSpec {
    pub(crate) fn is_glued(&self) -> bool {
        self.variants.iter().any(|variant| variant.glue.is_some())
    }
}

/// A named input of a form.
#[derive(Debug, Clone, Copy)]
pub struct Declared {
    /// Its name, for messages.
    pub name: &'static str,
    /// 0 for a scalar, 1 for a vector, 2 for a matrix.
    pub rank: usize,
}

/// A form's kernels for one cell and degree.
#[derive(Debug)]
pub struct Variant {
    /// 2 for triangles, 3 for tetrahedra.
    pub dimension: usize,
    /// Whether it has second derivatives that hold on straight cells alone.
    pub needs_straight_cells: bool,
    /// The fields of the test function; none in a form of functionals alone.
    pub test: &'static [Element],
    /// The fields of the trial function or of the unknown.
    pub trial: &'static [Element],
    /// The element of each of [`FormSpec::functions`].
    pub functions: &'static [Element],
    /// The bilinear form, or the Jacobian.
    pub matrix: &'static [Integral],
    /// If the form is `matrix_free`, the product of each integral of `matrix` with a trial function.
    pub action: &'static [Integral],
    /// The linear form, or the residual.
    pub vector: &'static [Integral],
    /// Bounds on the rounding errors of the residual's factors, in units of the machine epsilon. These
    /// kernels give `[side][test field][order of its derivative]`, with orders up to the highest degree.
    pub rounding: &'static [Integral],
    /// For the solvers: `[pair of fields][term]`, as [`SaddleTerm`](mmfem_element::SaddleTerm) has them.
    pub saddle: &'static [Integral],
    /// The functionals, among them the energy, and each expression as an integral over cut cells.
    pub functionals: &'static [Functional],
    /// `None` if nothing is glued.
    pub glue: Option<Glue>,
}

impl Variant {
    /// All that its definitions are made of.
    pub(crate) fn integrals(&self) -> impl Iterator<Item = &Integral> {
        let functionals = self.functionals.iter().flat_map(|functional| functional.integrals);
        self.matrix.iter().chain(self.vector).chain(functionals)
    }

    /// Those of its matrix. The ghost penalty of a glued form couples the cells of two more.
    pub(crate) fn matrix_measures(&self) -> Measures {
        let ghost_penalty = [Measure::Ghost, Measure::Overlap].into_iter().filter(|_| self.glue.is_some());
        self.matrix.iter().map(|integral| integral.measure).chain(ghost_penalty).collect()
    }
}

/// What gluing needs to know of each cell. The numbers stand in *columns*: the
/// [trace constant](mmfem_element::TRACE_CONSTANT), whether the cell lies in each region, and the means.
#[derive(Debug)]
pub struct Glue {
    /// What some volume terms are restricted to.
    pub regions: &'static [Region],
    /// At most one integral, whose components are the means if its weights add up to one.
    pub means: &'static [Integral],
    /// Whether their integrands vary within a cell even if no sampled `given` does.
    pub means_vary: bool,
    /// The number of means.
    pub mean_count: usize,
    /// The derived terms read so many of the columns.
    pub read_columns: usize,
    /// Those of the matrix.
    pub coefficients: &'static [MeanCoefficient],
    /// Each transported component, with the column that gets −1 if its equation is negated, and else 1.
    pub signs: &'static [(usize, usize)],
    /// Each input whose gradient is in the load, with the column that gets 0 if this part of it truly jumps, and else 1.
    pub states: &'static [(Input, usize, JumpPart)],
    /// Each component of a velocity that one of those drives as a pressure does. After it come that input's column, and
    /// the column of the acceleration that a unit gradient causes.
    pub mobilities: &'static [(usize, usize, usize)],
    /// Whether the gradient of one of those meets that of the test function.
    pub diffuses_a_state: bool,
    /// The input of each component that adds to the flux as the unknown's gradient does, such as a stored stress.
    pub added_to_flux: &'static [Input],
    /// What the coefficients of the unknown read. Where one jumps, the solution may have a kink.
    pub materials: &'static [Input],
    /// The columns of the regions and conditions that they read.
    pub truths: &'static [usize],
    /// The indices of the [`FormSpec::givens`] that may have two values on a facet.
    pub two_valued: &'static [usize],
    /// The indices of the [`FormSpec::givens`] that are the velocity of the meshes.
    pub mesh_velocities: &'static [usize],
    /// Whether there are derived terms on the outer boundary.
    pub has_walls: bool,
}

/// The mean over a cell of the coefficient of one term.
#[derive(Debug, Clone, Copy)]
pub struct MeanCoefficient {
    /// The component whose equation has the term, among those of all fields.
    pub test: usize,
    /// The component that it multiplies.
    pub trial: usize,
    /// The derivatives that it takes of that.
    pub kind: TermKind,
    /// Where it stands.
    pub column: usize,
}

/// A `given` declaration.
#[derive(Debug, Clone, Copy)]
pub enum Input {
    /// This one of [`FormSpec::givens`].
    Given(usize),
    /// This one of [`FormSpec::functions`].
    Function(usize),
}

/// Some cells.
#[derive(Debug, Clone, Copy)]
pub struct Region {
    /// The one part that they are in.
    pub part: Option<usize>,
    /// The index of the `marker` declaration that they have.
    pub marker: Option<usize>,
}

/// A sum of integrals without a test function.
#[derive(Debug)]
pub struct Functional {
    /// Its name, for messages.
    pub name: &'static str,
    /// The number of values: 1, D or D².
    pub components: usize,
    /// The terms of the sum.
    pub integrals: &'static [Integral],
}

/// The terms of a form that share a domain, with their kernels.
#[derive(Debug)]
pub struct Integral {
    /// The kind of domain.
    pub measure: Measure,
    /// For each side, the one part that it is restricted to.
    pub parts: [Option<usize>; 2],
    /// The index of the `marker` declaration that restricts side 0's cells or facets.
    pub marker: Option<usize>,
    /// The nodal values that the kernels read.
    pub nodal: &'static [Nodal],
    /// The point values that the kernels read.
    pub samples: &'static [Sample],
    /// Whether the kernels read [`Batch::mesh_size`](super::Batch::mesh_size), which is else not filled.
    pub reads_mesh_size: bool,
    /// The same for [`Batch::visible_measure`](super::Batch::visible_measure).
    pub reads_visible_measure: bool,
    /// The same for [`Batch::bending`](super::Batch::bending).
    pub reads_bending: bool,
    /// Whether it has a derivative of the test or the trial function.
    pub differentiates: bool,
    /// Whether gluing has derived it. Only then is [`Batch::cell_values`](super::Batch::cell_values) filled.
    pub is_derived: bool,
    /// For uncut cells, under [`Measure::Visible`] alone.
    pub whole: Option<WholeKernel>,
    /// For all other items.
    pub piece: PieceKernel,
}

impl Integral {
    /// Whether it has derivatives over cells, so that the parts of a stack need coupling.
    pub(crate) fn is_differential(&self) -> bool {
        self.differentiates && self.measure == Measure::Visible
    }
}

/// A kernel whose points are known at compile time.
#[derive(Debug, Clone, Copy)]
pub struct WholeKernel {
    /// The degree of the [`Rule`](mmfem_element::Rule) at whose points it expects the samples.
    pub degree: usize,
    /// The code.
    pub run: Kernel,
}

/// A kernel whose points come with the batch.
#[derive(Debug, Clone, Copy)]
pub struct PieceKernel {
    /// The degree that the points must integrate exactly. `None` if the integrand is constant on an
    /// item: it then gets one point, anywhere in the cells, weighted with the item's measure.
    pub degree: Option<usize>,
    /// The code.
    pub run: Kernel,
}

/// A request for a function's nodal values on one side's cell.
#[derive(Debug, Clone, Copy)]
pub struct Nodal {
    /// The function, with all its fields.
    pub owner: Owner,
    /// 0 or 1.
    pub side: usize,
}

/// Whose nodal values a kernel reads.
#[derive(Debug, Clone, Copy)]
pub enum Owner {
    /// The unknown's.
    Unknown,
    /// Those at which gluing takes its coefficients. They are the unknown's, unless Newton's method holds them.
    Lagged,
    /// Those of this one of [`FormSpec::functions`].
    Function(usize),
    /// Those of the function that an action multiplies.
    Trial,
}

/// A request for a coefficient's values or derivatives at the points.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    /// An index into [`FormSpec::givens`].
    pub given: usize,
    /// 0 or 1.
    pub side: usize,
    /// The order of the derivatives: 0, 1 or 2.
    pub order: usize,
}
