//! The processes that share a multimesh.
//!
//! For one process alone, `sum`, `any` and `agree` return their argument, and `gather` a list of it.

use std::sync::Arc;

use bytemuck::Pod;

use super::parallel;
use crate::{Error, Result};

/// A connection between ranks. Every rank must make the same calls in the same order.
pub(crate) trait Transport: Send + Sync {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Sends one message to each rank, and returns the one from each.
    fn exchange(&self, outgoing: &[&[u8]]) -> Vec<Vec<u8>>;
}

/// This process alone, or one of several ranks.
#[derive(Clone, Default)]
pub(crate) struct Team(Option<Arc<dyn Transport>>);

impl Team {
    #[cfg(feature = "mpi")]
    pub(crate) fn over(transport: Arc<dyn Transport>) -> Self {
        Self(Some(transport))
    }

    /// Whether it runs under MPI, even with one rank.
    pub(crate) fn has_ranks(&self) -> bool {
        self.0.is_some()
    }

    pub(crate) fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |transport| transport.rank())
    }

    pub(crate) fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |transport| transport.size())
    }

    /// An empty list for each rank.
    pub(crate) fn lists<T>(&self) -> Vec<Vec<T>> {
        std::iter::repeat_with(Vec::new).take(self.size()).collect()
    }

    /// Sends one list to each rank, and returns the one from each.
    pub(crate) fn exchange<T: Pod>(&self, outgoing: &[impl AsRef<[T]>]) -> Vec<Vec<T>> {
        let Some(transport) = &self.0 else { return vec![outgoing[0].as_ref().to_vec()] };
        let bytes: Vec<&[u8]> = outgoing.iter().map(|list| bytemuck::cast_slice(list.as_ref())).collect();
        transport.exchange(&bytes).into_iter().map(|bytes| bytemuck::pod_collect_to_vec(&bytes)).collect()
    }

    /// The list of each rank.
    pub(crate) fn gather<T: Pod>(&self, own: &[T]) -> Vec<Vec<T>> {
        self.exchange(&vec![own; self.size()])
    }

    /// The list of each rank on rank 0, and empty lists on the others.
    pub(crate) fn send_to_first<T: Pod>(&self, own: Vec<T>) -> Vec<Vec<T>> {
        let mut outgoing = self.lists();
        outgoing[0] = own;
        self.exchange(&outgoing)
    }

    /// The sums of the ranks' lists, entry by entry. Every rank gets the same bits.
    pub(crate) fn sum_each(&self, own: &[f64]) -> Vec<f64> {
        let lists = self.gather(own);
        (0..own.len()).map(|entry| lists.iter().map(|list| list[entry]).sum()).collect()
    }

    pub(crate) fn sum(&self, own: f64) -> f64 {
        self.sum_each(&[own])[0]
    }

    /// The largest of the ranks' lists, entry by entry.
    pub(crate) fn max_each(&self, own: &[f64]) -> Vec<f64> {
        let lists = self.gather(own);
        (0..own.len()).map(|entry| lists.iter().map(|list| list[entry]).fold(own[entry], f64::max)).collect()
    }

    /// Gives a warning that all ranks have, on the first.
    pub(crate) fn warn(&self, warning: crate::Warning) {
        if self.rank() == 0 {
            warning.give();
        }
    }

    /// Whether `holds` is true on any rank.
    pub(crate) fn any(&self, holds: bool) -> bool {
        self.sum(f64::from(holds)) > 0.0
    }

    /// Fails on all ranks if `outcome` is an error on any, so that they stay in step even if the
    /// program goes on.
    pub(crate) fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        // Newton's line search acts on a value that is not finite, so that kind of error keeps its variant.
        let message = match &outcome {
            Ok(_) => String::new(),
            Err(Error::NotFinite { what, place }) => format!("{what}\0{place}"),
            Err(error) => error.to_string().replace('\0', ""),
        };
        let messages = self.gather(message.as_bytes());
        // All ranks must get the same variant, or they could act on it differently.
        let rank = messages.iter().position(|message| !message.is_empty()).unwrap_or(0);
        if messages.iter().all(|message| *message == messages[rank]) {
            return outcome;
        }
        let message = String::from_utf8_lossy(&messages[rank]).into_owned();
        Err(match message.split_once('\0') {
            Some((what, place)) => Error::NotFinite { what: what.to_owned(), place: place.to_owned() },
            None => Error::OnRank { rank, message },
        })
    }

    /// Like [`parallel::try_map`], and a failure of any rank is that of all.
    pub(crate) fn try_map<I: Send, T: Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.agree(parallel::try_map(items, work))
    }

    /// Refuses `what` unless this process works alone.
    pub(crate) fn require_alone(&self, what: &str) -> Result<()> {
        if self.size() == 1 {
            Ok(())
        } else {
            Err(Error::invalid(format!("{what} is not available on several ranks")))
        }
    }
}
