//! Turns each block's reference factors into the steps of a kernel.

use std::collections::{BTreeMap, BTreeSet};

use mmfem_element::Rule;

use super::inputs::Run;
use super::reference::{Factors, PullBack, ReferenceFactors};
use super::{Block, Blocks, Kernel, Step, basis};
use crate::graph::{BasisRow, Derivative, Graph, Id};

/// The largest tensors that are unrolled. Beyond these sizes loops are nearly as fast, and compile
/// far sooner. Pointwise entries each take an accumulator, so their limits are lower.
const MAX_UNROLLED_INTEGRATED: usize = 144;
const MAX_UNROLLED_POINTWISE_MATRIX: usize = 36;
const MAX_UNROLLED_POINTWISE_VECTOR: usize = 12;

/// Tables of a block's entries, each with the factor that multiplies it.
type Tables = Vec<(Id, Vec<f64>)>;

struct Builder<'a> {
    graph: &'a mut Graph,
    kernel: Kernel,
    /// The blocks that loops have filled, for equal ones to copy.
    filled: Vec<(Block, (Run, Run), ReferenceFactors)>,
    /// The blocks of a vector field all integrate the same products.
    means: BTreeMap<(BasisRow, BasisRow), Vec<f64>>,
}

impl Blocks {
    pub(super) fn kernel(&self, graph: &mut Graph, rule: Option<usize>) -> Kernel {
        let [height, width] =
            [&self.rows, &self.columns].map(|runs| runs.iter().map(|run| run.count).sum::<usize>());
        let (dimension, sides, outputs) = (self.dimension, self.cells.len(), height * width);
        let kernel =
            Kernel { dimension, sides, rule, outputs, before: vec![], each_point: vec![], after: vec![] };
        let mut pull_back = PullBack::new(graph, &self.cells, rule.is_some());
        let mut builder = Builder { graph, kernel, filled: Vec::new(), means: BTreeMap::new() };
        let pointwise_limit =
            if width == 1 { MAX_UNROLLED_POINTWISE_VECTOR } else { MAX_UNROLLED_POINTWISE_MATRIX };
        let none = Factors::new();
        for &row in &self.rows {
            for &column in self.columns.iter().filter(|&&column| !self.symmetric || row <= column) {
                let (size, upper) = ([row.count, column.count], self.symmetric && row == column);
                let block = Block {
                    start: row.start * width + column.start,
                    size,
                    steps: [row.step * width, column.step],
                    upper,
                };
                let mirror = Block {
                    start: column.start * width + row.start,
                    steps: [row.step, column.step * width],
                    ..block
                };
                let mirror = self.symmetric.then_some(mirror);
                let runs = (row, column);
                let factors = pull_back.block(builder.graph, runs, self.factors.get(&runs).unwrap_or(&none));
                let limit =
                    if factors.pointwise.is_empty() { MAX_UNROLLED_INTEGRATED } else { pointwise_limit };
                if outputs <= limit {
                    builder.unrolled(block, mirror, runs, &factors);
                } else {
                    builder.looped(block, runs, factors);
                    builder.kernel.after.extend(mirror.map(|to| Step::Copy { from: block, to }));
                }
            }
        }
        builder.kernel
    }
}

impl Builder<'_> {
    /// Equal factors share a table, which halves the work for a symmetric geometry tensor.
    fn tables(&mut self, runs: (Run, Run), factors: &Factors) -> Tables {
        // Without a rule, only constant basis functions are integrated, and one point serves.
        let dimension = self.kernel.dimension;
        let rule = Rule::of(dimension, self.kernel.rule.unwrap_or(0));
        let mut tables = Tables::new();
        for (&(alpha, beta), &factor) in factors {
            let (test, trial) = (runs.0.row(alpha), runs.1.row(beta));
            let means = self
                .means
                .entry((test, trial))
                .or_insert_with(|| basis::mean_products(dimension, test, trial, rule));
            let position =
                tables.iter().position(|table| table.0 == factor.unsigned()).unwrap_or_else(|| {
                    tables.push((factor.unsigned(), vec![0.0; means.len()]));
                    tables.len() - 1
                });
            for (sum, mean) in tables[position].1.iter_mut().zip(means) {
                *sum += if factor.is_negated() { -*mean } else { *mean };
            }
        }
        for entry in tables.iter_mut().flat_map(|table| &mut table.1) {
            *entry = basis::tidy(*entry);
        }
        tables
    }

    fn unrolled(
        &mut self,
        block: Block,
        mirror: Option<Block>,
        runs: (Run, Run),
        factors: &ReferenceFactors,
    ) {
        let tables = self.tables(runs, &factors.integrated);
        let (graph, dimension) = (&mut *self.graph, self.kernel.dimension);
        // For each trial derivative: the factors times the test functions, and the trial functions.
        let mut halves = BTreeMap::new();
        for (&(alpha, beta), &factor) in &factors.pointwise {
            let (sums, _) = halves.entry(beta).or_insert_with(|| {
                (vec![Id::ZERO; block.size[0]], basis::entries(graph, dimension, runs.1.row(beta)))
            });
            for (sum, test) in sums.iter_mut().zip(basis::entries(graph, dimension, runs.0.row(alpha))) {
                *sum = graph.mul_add(factor, test, *sum);
            }
        }
        for (a, b) in block.entries() {
            let at_point = graph.dot(halves.values().map(|(sums, trial)| (sums[a], trial[b])));
            let total = graph.total(at_point);
            let integrated = combination(
                graph,
                tables.iter().map(|(factor, table)| (table[a * block.size[1] + b], *factor)),
            );
            let (index, value) = (block.index(a, b), graph.add(integrated, total));
            self.kernel.after.push(Step::Store { index, value });
            let mirrored = mirror.map(|mirror| mirror.index(a, b)).filter(|&mirrored| mirrored != index);
            self.kernel.after.extend(mirrored.map(|index| Step::Store { index, value }));
        }
    }

    fn looped(&mut self, block: Block, runs: (Run, Run), factors: ReferenceFactors) {
        let add = !factors.pointwise.is_empty();
        if !add && factors.integrated.is_empty() {
            return self.kernel.before.push(Step::Clear(block));
        }
        let bases = |(row, column): (Run, Run)| [row, column].map(|run| run.row(Derivative::default()));
        let equal = self.filled.iter().find(|(other, other_runs, other_factors)| {
            other.upper == block.upper && bases(*other_runs) == bases(runs) && *other_factors == factors
        });
        if let Some(&(from, ..)) = equal {
            return self.kernel.after.push(Step::Copy { from, to: block });
        }
        if add {
            self.kernel.before.push(Step::Clear(block));
            self.kernel.each_point.push(add_products(block, runs, &factors.pointwise));
        }
        let tables = self.tables(runs, &factors.integrated);
        if !tables.is_empty() {
            let mut table = vec![0.0; block.size[0] * block.size[1] * tables.len()];
            for entry in block.entries().map(|(a, b)| a * block.size[1] + b) {
                for (position, (_, values)) in tables.iter().enumerate() {
                    table[entry * tables.len() + position] = values[entry];
                }
            }
            let factors = tables.iter().map(|table| table.0).collect();
            self.kernel.after.push(Step::Contract { block, add, factors, table });
        }
        self.filled.push((block, runs, factors));
    }
}

fn add_products(block: Block, runs: (Run, Run), factors: &Factors) -> Step {
    let (alphas, betas): (BTreeSet<_>, BTreeSet<_>) = factors.keys().copied().unzip();
    let keys = alphas.iter().flat_map(|&alpha| betas.iter().map(move |&beta| (alpha, beta)));
    Step::AddProducts {
        block,
        test: alphas.iter().map(|&alpha| runs.0.row(alpha)).collect(),
        factors: keys.map(|key| factors.get(&key).copied().unwrap_or(Id::ZERO)).collect(),
        trial: betas.iter().map(|&beta| runs.1.row(beta)).collect(),
    }
}

/// Σ number · factor, with one product for each magnitude. Entries then share their partial sums.
pub(super) fn combination(graph: &mut Graph, terms: impl Iterator<Item = (f64, Id)>) -> Id {
    let mut by_magnitude = BTreeMap::new();
    for (number, factor) in terms.filter(|term| term.0 != 0.0) {
        let number = graph.number(number);
        let sum = by_magnitude.entry(number.unsigned()).or_insert(Id::ZERO);
        *sum = graph.add(*sum, factor.times_sign_of(number));
    }
    graph.dot(by_magnitude)
}
