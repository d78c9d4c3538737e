//! Tensor algebra on arrays of scalar expressions. Callers check the shapes.

use crate::graph::{Graph, Id};

/// Components in row-major order.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tensor {
    pub shape: Vec<usize>,
    pub entries: Vec<Id>,
}

impl Tensor {
    pub(crate) fn scalar(id: Id) -> Tensor {
        Tensor { shape: Vec::new(), entries: vec![id] }
    }

    pub(crate) fn from_fn(shape: Vec<usize>, entry: impl FnMut(usize) -> Id) -> Tensor {
        Tensor { entries: (0..shape.iter().product()).map(entry).collect(), shape }
    }

    pub(crate) fn matrix(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> Id) -> Tensor {
        Tensor::from_fn(vec![rows, columns], |k| entry(k / columns, k % columns))
    }

    pub(crate) fn identity(size: usize) -> Tensor {
        Tensor::matrix(size, size, |a, b| if a == b { Id::ONE } else { Id::ZERO })
    }

    pub(crate) fn rank(&self) -> usize {
        self.shape.len()
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.entries.iter().all(|&entry| entry == Id::ZERO)
    }

    /// Its kind and size in words, for messages.
    pub(crate) fn describe(&self) -> String {
        let sizes = self.shape.iter().map(usize::to_string).collect::<Vec<_>>().join("×");
        match self.rank() {
            0 => "a scalar".into(),
            1 => format!("a vector of length {sizes}"),
            2 => format!("a {sizes} matrix"),
            _ => format!("a {sizes} tensor"),
        }
    }

    pub(crate) fn at(&self, row: usize, column: usize) -> Id {
        self.entries[row * self.shape[1] + column]
    }

    /// The tensor with its first index fixed.
    pub(crate) fn component(&self, index: usize) -> Tensor {
        let size = self.entries.len() / self.shape[0];
        Tensor::from_fn(self.shape[1..].to_vec(), |k| self.entries[index * size + k])
    }

    pub(crate) fn with_entries(&self, entries: Vec<Id>) -> Tensor {
        Tensor { shape: self.shape.clone(), entries }
    }

    pub(crate) fn map(&self, function: impl FnMut(Id) -> Id) -> Tensor {
        self.with_entries(self.entries.iter().copied().map(function).collect())
    }

    /// Combines entry by entry. A scalar pairs with every entry of the other.
    pub(crate) fn zip(&self, other: &Tensor, mut function: impl FnMut(Id, Id) -> Id) -> Tensor {
        let shape = if self.rank() == 0 { &other.shape } else { &self.shape };
        let entry = |tensor: &Tensor, k| tensor.entries[k % tensor.entries.len()];
        Tensor::from_fn(shape.clone(), |k| function(entry(self, k), entry(other, k)))
    }

    /// Contracts the last `count` indices with the first `count` of `other`.
    pub(crate) fn contract(&self, other: &Tensor, count: usize, graph: &mut Graph) -> Tensor {
        let inner: usize = other.shape[..count].iter().product();
        let columns = other.entries.len() / inner;
        Tensor::from_fn([&self.shape[..self.rank() - count], &other.shape[count..]].concat(), |k| {
            let (row, column) = (k / columns, k % columns);
            graph
                .dot((0..inner).map(|m| (self.entries[row * inner + m], other.entries[m * columns + column])))
        })
    }

    pub(crate) fn transpose(&self) -> Tensor {
        Tensor::matrix(self.shape[1], self.shape[0], |a, b| self.at(b, a))
    }

    /// Contracts the last two indices.
    pub(crate) fn trace(&self, graph: &mut Graph) -> Tensor {
        self.contract(&Tensor::identity(self.shape[self.rank() - 1]), 2, graph)
    }

    /// The signed minors of a square matrix of at most three rows.
    pub(crate) fn cofactors(&self, graph: &mut Graph) -> Tensor {
        let size = self.shape[0];
        Tensor::matrix(size, size, |a, b| {
            let at = |down, right| self.at((a + down) % size, (b + right) % size);
            match size {
                1 => Id::ONE,
                2 if a == b => at(1, 1),
                2 => -at(1, 1),
                _ => graph.dot([(at(1, 1), at(2, 2)), (-at(1, 2), at(2, 1))]),
            }
        })
    }

    pub(crate) fn determinant(&self, graph: &mut Graph) -> Id {
        let cofactors = self.cofactors(graph);
        graph.dot((0..self.shape[0]).map(|b| (self.at(0, b), cofactors.at(0, b))))
    }

    pub(crate) fn inverse(&self, graph: &mut Graph) -> Tensor {
        let determinant = self.determinant(graph);
        self.cofactors(graph).transpose().map(|entry| graph.div(entry, determinant))
    }

    /// The differences A(b, c) − A(c, b) over cyclic (a, b, c): a vector in 3D, and a scalar in 2D.
    pub(crate) fn axial(&self, graph: &mut Graph) -> Tensor {
        let mut difference = |b, c| graph.add(self.at(b, c), -self.at(c, b));
        match self.shape[0] {
            2 => Tensor::scalar(difference(0, 1)),
            _ => Tensor::from_fn(vec![3], |a| difference((a + 1) % 3, (a + 2) % 3)),
        }
    }

    /// The partial derivatives, under a new last index.
    pub(crate) fn gradient(&self, dimension: usize, graph: &mut Graph) -> Tensor {
        let partials: Vec<_> = (0..dimension).map(|axis| graph.partial(&self.entries, axis)).collect();
        Tensor::from_fn([&self.shape[..], &[dimension]].concat(), |k| partials[k % dimension][k / dimension])
    }
}
