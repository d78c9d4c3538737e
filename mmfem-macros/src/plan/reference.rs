//! Pulls a block's factors back to reference derivatives, keeping as much as it can out of the loop
//! over points.

use std::collections::BTreeMap;

use super::basis;
use super::cell_map::CellMap;
use super::inputs::Run;
use crate::graph::{Derivative, Graph, Id, Representatives, Terminal};

/// With more varying factors than this in a block, pulling back at each point is the cheaper way.
const MAX_HOISTED_FACTORS: usize = 4;

/// The factor of each pair of a test and a trial derivative.
pub(super) type Factors = BTreeMap<(Derivative, Derivative), Id>;

/// The factors of a block, weights included, by reference derivatives.
#[derive(PartialEq)]
pub(super) struct ReferenceFactors {
    /// Each multiplies the mean of its two basis functions' product.
    pub integrated: Factors,
    /// Each multiplies its two basis functions at every point.
    pub pointwise: Factors,
}

pub(super) struct PullBack<'a> {
    cells: &'a [CellMap],
    is_whole: bool,
    /// What turns the weights into physical ones.
    scale: Id,
    weight: Id,
    representatives: Representatives,
}

impl<'a> PullBack<'a> {
    pub(super) fn new(graph: &mut Graph, cells: &'a [CellMap], is_whole: bool) -> Self {
        let scale = if is_whole { cells[0].volume(graph) } else { Id::ONE };
        let weight = graph.terminal(Terminal::Weight);
        PullBack { cells, is_whole, scale, weight, representatives: Representatives::default() }
    }

    pub(super) fn block(
        &mut self,
        graph: &mut Graph,
        runs: (Run, Run),
        physical: &Factors,
    ) -> ReferenceFactors {
        let (mut integrated, mut pointwise) = (Factors::new(), Factors::new());
        for (&(alpha, beta), &factor) in physical {
            let factor = graph.mul(self.scale, factor);
            if self.is_whole && !graph.varies(factor) {
                integrated.insert((alpha, beta), factor);
            } else if basis::is_constant(runs.0.row(alpha)) && basis::is_constant(runs.1.row(beta)) {
                let weighted = graph.mul(self.weight, factor);
                integrated.insert((alpha, beta), graph.total(weighted));
            } else {
                pointwise.insert((alpha, beta), factor);
            }
        }
        let integrated = self.transform(graph, runs, &integrated);
        let pointwise = self.pointwise(graph, runs, pointwise);
        ReferenceFactors {
            integrated: self.merged(graph, integrated),
            pointwise: self.merged(graph, pointwise),
        }
    }

    /// Where few things vary, as with a scalar coefficient, their constant cofactors are pulled back
    /// once for the item.
    fn pointwise(&self, graph: &mut Graph, runs: (Run, Run), mut physical: Factors) -> Factors {
        let mut groups = BTreeMap::<Id, Factors>::new();
        for (&key, &factor) in &physical {
            let (constant, varying) = graph.split(factor);
            groups.entry(varying).or_default().insert(key, constant);
        }
        if groups.len() > MAX_HOISTED_FACTORS {
            for factor in physical.values_mut() {
                let (constant, varying) = graph.split(*factor);
                let weight = graph.mul(self.weight, constant);
                *factor = graph.mul(weight, varying);
            }
            return self.transform(graph, runs, &physical);
        }
        let mut sum = Factors::new();
        for (varying, constants) in groups {
            let weighted = graph.mul(self.weight, varying);
            for (key, constant) in self.transform(graph, runs, &constants) {
                add_product(graph, &mut sum, key, weighted, constant);
            }
        }
        sum
    }

    /// One argument at a time, which takes 2d³ products for gradients instead of d⁴.
    fn transform(&self, graph: &mut Graph, runs: (Run, Run), physical: &Factors) -> Factors {
        let (mut half, mut full) = (Factors::new(), Factors::new());
        for (&(alpha, beta), &factor) in physical {
            for (alpha, weight) in self.cells[runs.0.side].pull_back(graph, runs.0.element, alpha) {
                add_product(graph, &mut half, (alpha, beta), weight, factor);
            }
        }
        for ((alpha, beta), factor) in half {
            for (beta, weight) in self.cells[runs.1.side].pull_back(graph, runs.1.element, beta) {
                add_product(graph, &mut full, (alpha, beta), weight, factor);
            }
        }
        full
    }

    fn merged(&mut self, graph: &Graph, factors: Factors) -> Factors {
        let merged = factors.into_iter().map(|(key, factor)| (key, self.representatives.of(graph, factor)));
        merged.filter(|&(_, factor)| factor != Id::ZERO).collect()
    }
}

fn add_product(graph: &mut Graph, sums: &mut Factors, key: (Derivative, Derivative), a: Id, b: Id) {
    let sum = sums.entry(key).or_insert(Id::ZERO);
    *sum = graph.mul_add(a, b, *sum);
}
