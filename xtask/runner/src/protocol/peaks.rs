//! Scorers on generated runs with many changes, by the peaks of their scores.

use cpd_eval::{Estimate, peaks};
use rayon::prelude::*;

use super::{Measured, Metric, Workload};
use crate::Result;
use crate::detector::OnsetEntry;
use crate::document::Node;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Peaks {
    pub(crate) tolerance: usize,
    pub(crate) separation: usize,
}

impl Peaks {
    pub(super) fn parse(node: &Node) -> Result<Self> {
        node.allow(&["kind", "tolerance", "separation"])?;
        let rows = |key: &str, least| node.read(key, |rows| rows.count(least..=u32::MAX as usize));
        Ok(Self {
            tolerance: rows("tolerance", 0)?.unwrap_or(10),
            separation: rows("separation", 1)?.unwrap_or(20),
        })
    }

    pub(super) fn run(
        self,
        work: &Workload<'_>,
        scorers: &[OnsetEntry],
    ) -> Result<Vec<Vec<Measured>>> {
        let one_run = |run: usize| -> Result<Vec<f64>> {
            let [trial, _] = work.supply.trials(work.seed, run)?;
            let area = |scorer: &OnsetEntry| {
                let scores = scorer.scores(&trial)?;
                peaks::auc(&scores, &trial.changes, self.tolerance, self.separation)
                    .map_err(|error| work.supply.source.node.place(error))
            };
            let areas = scorers.par_iter().map(area).collect::<Vec<_>>().into_iter().collect();
            (work.tick)().and(areas)
        };
        let runs: Vec<_> = (0..work.runs()).into_par_iter().map(one_run).collect::<Result<_>>()?;
        let measure = |scorer: usize| {
            work.at_each_size(|size| {
                let mean = Estimate::of_mean(runs[..size].iter().map(|run| run[scorer]))?;
                Ok(Measured { figures: vec![(Metric::Auc, mean)], ..Measured::default() })
            })
        };
        (0..scorers.len()).map(measure).collect()
    }
}
