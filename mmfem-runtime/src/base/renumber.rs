//! Joins numberings that threads have made of consecutive cells, each from zero and by first reach, into the one that
//! a single thread would have made.

use std::ops::Range;

use super::parallel;

/// What one thread has numbered.
pub(crate) struct Numbered {
    pub count: u32,
    /// By rising numbers.
    pub repeats: Vec<Repeat>,
}

/// Numbers for something that an earlier thread has numbered too.
pub(crate) struct Repeat {
    pub own: Range<u32>,
    /// The first thread that has it, and its first number there.
    pub thread: usize,
    pub there: u32,
}

impl Numbered {
    /// The runs of numbers that are no repeats.
    pub(crate) fn fresh(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = [0].into_iter().chain(self.repeats.iter().map(|repeat| repeat.own.end));
        let ends = self.repeats.iter().map(|repeat| repeat.own.start).chain([self.count]);
        starts.zip(ends).map(|(start, end)| start as usize..end as usize)
    }

    pub(crate) fn fresh_count(&self) -> usize {
        self.fresh().map(|run| run.len()).sum()
    }
}

/// Turns each thread's `lists` of its own numbers into the joint ones, whose count must fit in 32 bits.
pub(crate) fn join(threads: &[Numbered], lists: Vec<&mut [u32]>) {
    let (firsts, _) = parallel::starts_and_total(threads.iter().map(Numbered::fresh_count));
    // The first thread's numbers stay.
    let mut tables = parallel::map(1..threads.len(), |thread| {
        let mut table = vec![0; threads[thread].count as usize];
        threads[thread]
            .fresh()
            .flatten()
            .zip(firsts[thread]..)
            .for_each(|(own, joint)| table[own] = joint as u32);
        table
    });
    for (later, numbered) in threads.iter().skip(1).enumerate() {
        for &Repeat { ref own, thread, there } in &numbered.repeats {
            let first = thread.checked_sub(1).map_or(there, |earlier| tables[earlier][there as usize]);
            own.clone().zip(first..).for_each(|(own, joint)| tables[later][own as usize] = joint);
        }
    }
    for (list, table) in lists.into_iter().skip(1).zip(&tables) {
        parallel::map(list.chunks_mut(1 << 16), |list| {
            list.iter_mut().for_each(|number| *number = table[*number as usize])
        });
    }
}
