//! The tables and basis functions that a form's kernels share.

use std::collections::{BTreeSet, HashMap};

use mmfem_element::Rule;

use super::code::{Code, Lines, list, literal};
use crate::graph::{BasisRow, Derivative, Graph, Terminal};
use crate::plan::basis;

#[derive(Default)]
pub(super) struct Shared {
    pub lines: Lines,
    tables: HashMap<String, String>,
    functions: BTreeSet<String>,
}

impl Shared {
    /// The name of a static array of `shape`.
    pub(super) fn table(&mut self, kind: &str, shape: &[usize], values: &[f64]) -> String {
        let array_type =
            shape.iter().rev().fold("f64".to_owned(), |inner, length| format!("[{inner}; {length}]"));
        let mut rows: Vec<String> = values.iter().map(|&value| literal(value)).collect();
        for &length in shape[1..].iter().rev() {
            rows = rows.chunks(length).map(|row| format!("[{}]", row.join(", "))).collect();
        }
        let fresh = format!("{kind}_{}", self.tables.len());
        let definition = format!("{array_type} = [\n    {},\n];\n", rows.join(",\n    "));
        let name = self.tables.entry(definition).or_insert_with_key(|definition| {
            self.lines.line(&format!("static {fresh}: {definition}"));
            fresh
        });
        name.clone()
    }

    /// The name of a table `[point][derivative][node]`.
    pub(super) fn basis_table(
        &mut self,
        dimension: usize,
        degree: usize,
        order: usize,
        rule: &Rule,
    ) -> String {
        let derivatives = Derivative::all(dimension, order);
        let mut values = Vec::new();
        for point in &rule.points {
            for &derivative in &derivatives {
                values.extend(basis::values(dimension, BasisRow { side: 0, degree, derivative }, point));
            }
        }
        self.table(
            "BASIS",
            &[rule.points.len(), derivatives.len(), basis::node_count(dimension, degree)],
            &values,
        )
    }

    /// The name of a function from a reference point to `[derivative][node]`.
    pub(super) fn basis_function(&mut self, dimension: usize, degree: usize, order: usize) -> String {
        let name = format!("lagrange_{dimension}d_p{degree}_d{order}");
        if !self.functions.insert(name.clone()) {
            return name;
        }
        let mut graph = Graph::new();
        let rows = basis::polynomials(&mut graph, dimension, degree, order);
        let result = format!("[[Real<S>; {}]; {}]", rows[0].len(), rows.len());
        // A call would cost more than a linear basis does.
        let is_outlined = degree > 1;
        self.lines.line("#[inline(always)]");
        self.lines.open(&format!(
            "fn {name}<S: Simd>(lanes: Lanes<S>, point: &[Real<S>; {dimension}]) -> {result} {{"
        ));
        if is_outlined {
            self.lines.open("lanes.outlined(#[inline(always)] move || {");
        }
        let read = |terminal| match terminal {
            Terminal::Point { axis, .. } => format!("point[{axis}]"),
            _ => unreachable!("a basis depends on the point alone"),
        };
        let roots = rows.concat();
        let mut code = Code::new(&mut self.lines, &graph, &roots, &read);
        roots.iter().for_each(|&root| code.define(root));
        let value = list(rows.iter().map(|row| list(row.iter().map(|&id| code.name(id)))));
        self.lines.line(&value);
        if is_outlined {
            self.lines.close("})");
        }
        self.lines.close("}\n");
        name
    }
}
