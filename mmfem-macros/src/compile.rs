//! The driver: takes each variant of a checked form through the remaining passes.

use crate::check::Signature;
use crate::diagnostics::{Errors, Outcome, Reported};
use crate::emit::{Module, Planned, Returns};
use crate::factorise::{Factorised, Integral, factorise};
use crate::glue::glue;
use crate::graph::{Graph, Terminal};
use crate::lower::{Elements, Sum, lower};
use crate::plan::{plan, plan_action};

/// The most variables in one kernel and in all of a form's. rustc would take minutes over more.
const MAX_KERNEL_SIZE: usize = 20_000;
const MAX_FORM_SIZE: usize = 100_000;

pub(crate) struct Compiled {
    /// After an error, a stand-in without kernels.
    pub module: Module,
    /// One entry for each functional.
    pub returns: Vec<Returns>,
}

pub(crate) fn compile(signature: &Signature<'_>, errors: &mut Errors) -> Compiled {
    let guess = Returns { rank: 0, uses_unknown: signature.declares("unknown").is_some() };
    let mut compiled =
        Compiled { module: Module::default(), returns: signature.functionals().map(|_| guess).collect() };
    if signature.form.incomplete || compiled.add_variants(signature, errors).is_err() {
        compiled.module = Module::default();
    }
    compiled
}

impl Compiled {
    /// Stops at the first variant with errors, as the others would mostly repeat them.
    fn add_variants(&mut self, signature: &Signature<'_>, errors: &mut Errors) -> Outcome<()> {
        let degrees: Vec<_> =
            signature.degrees.as_ref().map_or(vec![None], |(_, range)| range.clone().map(Some).collect());
        let mut variants: Vec<Elements> = Vec::new();
        for &shape in &signature.shapes {
            for &degree in &degrees {
                let mut graph = Graph::new();
                let curved = signature.curved.iter().find(|curved| curved.0 == shape);
                graph.is_curved = curved.is_some();
                let lowered = lower(signature, shape, degree, &mut graph, errors);
                if let Some((_, cell)) = curved.filter(|_| has_third_derivatives(&graph, &lowered.sums)) {
                    errors.report(
                        cell,
                        format!(
                            "third derivatives are known only on straight cells: write `{}`",
                            shape.name()
                        ),
                    );
                }
                self.record_returns(signature, &lowered.sums, variants.is_empty(), errors);
                if !errors.is_empty() {
                    return Err(Reported);
                }
                if let Some((name, _)) =
                    signature.degrees.as_ref().filter(|_| variants.contains(&lowered.elements))
                {
                    let remedy =
                        format!("use it in an element, as in `Lagrange({name})`, or give it one value");
                    return errors
                        .fail(name, format!("no element tells the values of `{name}` apart: {remedy}"));
                }
                let sums = lowered.sums.into_iter().collect::<Outcome<Vec<_>>>()?;
                self.add_variant(signature, graph, &lowered.elements, &sums, errors)?;
                variants.push(lowered.elements);
            }
        }
        Ok(())
    }

    fn record_returns(
        &mut self,
        signature: &Signature<'_>,
        sums: &[Outcome<Sum>],
        is_first: bool,
        errors: &mut Errors,
    ) {
        let definitions = signature.definitions.iter().zip(sums);
        let functionals = definitions.filter(|(definition, _)| definition.role.is_method());
        for ((definition, sum), returns) in functionals.zip(&mut self.returns) {
            let &Ok(Sum { rank, uses_unknown, .. }) = sum else { continue };
            if !is_first && rank != returns.rank {
                errors.report(
                    definition.name,
                    "this functional's shape depends on the cell or degree: write a form for each",
                );
            }
            *returns = Returns { rank, uses_unknown: uses_unknown || (!is_first && returns.uses_unknown) };
        }
    }

    fn add_variant(
        &mut self,
        signature: &Signature<'_>,
        mut graph: Graph,
        elements: &Elements,
        sums: &[Sum],
        errors: &mut Errors,
    ) -> Outcome<()> {
        let glue = glue(&mut graph, signature, elements, sums, errors)?;
        let Factorised { matrix, vector, rounding, means, saddle, functionals } =
            factorise(&mut graph, elements, sums, glue.as_ref());
        let given_ranks: Vec<usize> = signature.givens().map(|(_, rank)| rank).collect();
        let acting = if signature.matrix_free.is_some() { &matrix[..] } else { &[] };
        let action = acting
            .iter()
            .map_while(|matrix| {
                (!graph.is_exhausted()).then(|| plan_action(&mut graph, matrix, elements, &given_ranks))
            })
            .collect();
        let mut plan_all = |integrals: Vec<Integral>| {
            let with_plan = |integral| {
                let plan =
                    (!graph.is_exhausted()).then(|| plan(&mut graph, &integral, elements, &given_ranks))?;
                Some((integral, plan))
            };
            integrals.into_iter().map_while(with_plan).collect::<Vec<_>>()
        };
        let planned = Planned {
            matrix: plan_all(matrix),
            action,
            vector: plan_all(vector),
            rounding: plan_all(rounding),
            means: plan_all(means),
            saddle: plan_all(saddle),
            glue,
            functionals: functionals
                .into_iter()
                .map(|(rank, integrals)| (rank, plan_all(integrals)))
                .collect(),
        };
        if !graph.is_exhausted() {
            self.module.add_variant(signature, &graph, elements, &planned);
        }
        let sizes = || self.module.costs.iter().map(|cost| cost.variables);
        if graph.is_exhausted()
            || sizes().any(|size| size > MAX_KERNEL_SIZE)
            || sizes().sum::<usize>() > MAX_FORM_SIZE
        {
            let remedy = "simplify it, pass a part of it in as a `given`, or ask for fewer cells and degrees";
            return errors.fail(&signature.form.name, format!("this form is too large to compile: {remedy}"));
        }
        Ok(())
    }
}

fn has_third_derivatives(graph: &Graph, sums: &[Outcome<Sum>]) -> bool {
    let integrands = sums.iter().flatten().flat_map(|sum| &sum.integrands);
    let roots: Vec<_> = integrands.flat_map(|integrand| integrand.components.iter().copied()).collect();
    let is_third =
        |terminal: &Terminal| matches!(terminal, Terminal::Field(field) if field.derivative.order() > 2);
    graph.terminals(&roots).iter().any(is_third)
}
