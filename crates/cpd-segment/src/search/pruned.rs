//! A pass of the exact search for any cost.
//!
//! Both savings rest on cost(s..t) ≥ cost(s..u) + cost(u..t).
//!
//! - A start s with entry(s) + cost(s..u) > entry(u) loses to u for good, once u may end a segment itself. That
//!   is `min_size` rows later. This is Killick, Fearnhead and Eckley's pruning.
//! - Between changes nothing is pruned, but most starts trail the best by nearly a penalty. They are put to sleep
//!   in groups, each with its total up to a checkpoint u. One summary of the rows since u then bounds them all
//!   from below, and a start is woken only when its bound could win. Groups merge like the digits of a binary
//!   counter, so a long segment costs about n·log n in place of n².

use cpd_core::Result;

use super::exact::{Entry, Pass, Table};
use super::summaries::Summaries;

/// Rows between checkpoints, which are also that old when made: a fit to fewer rows bounds little.
const LAG: usize = 12;

/// As shares of a new segment's extra cost: how far behind a start falls asleep, and how near it wakes.
const SLEEP: f64 = 0.5;
const WAKE: f64 = 0.2;

/// A total that is compared with a bound may be this much too small through rounding.
const SLACK: f64 = 1e-12;

struct Awake<S> {
    start: usize,
    entry: f64,
    summary: S,
    total: f64,
    /// The row from which it can no longer win.
    expires: usize,
}

struct Sleeper {
    start: usize,
    entry: f64,
    /// Up to its group's checkpoint.
    total: f64,
}

struct Group<S> {
    /// By start, latest first.
    members: Vec<Sleeper>,
    lowest: f64,
    checkpoint: usize,
    /// Of the rows from the checkpoint on.
    since: S,
    expires: usize,
}

struct Search<'a, C: Summaries> {
    summaries: &'a C,
    min_size: usize,
    awake: Vec<Awake<C::Summary>>,
    groups: Vec<Group<C::Summary>>,
}

pub(super) fn pass<C: Summaries>(
    summaries: &C,
    len: usize,
    min_size: usize,
    least_size: usize,
    entry: Entry<'_>,
    pass: &Pass<'_>,
) -> Result<Table> {
    let mut table = Table::new(len);
    let lag = LAG.max(min_size).max(4 * least_size);
    let mut search = Search { summaries, min_size, awake: Vec::new(), groups: Vec::new() };
    for end in 1..=len {
        if end % 64 == 1 {
            pass.report(end, len)?;
        }
        search.advance(end, entry.at(end - 1, &table.best));
        // Until the sleepers have been heard, this is only an upper bound.
        table.best[end] = search.best().0;
        search.wake(end, table.best[end], entry.at(end, &table.best));
        (table.best[end], table.start[end]) = search.best();

        let (best, newcomer) = (table.best[end], entry.at(end, &table.best));
        for awake in &mut search.awake {
            if awake.total.is_finite() && beaten(awake.total, newcomer) {
                awake.expires = awake.expires.min(end + min_size);
            }
        }
        if end % lag == 0 && newcomer.is_finite() {
            let checkpoint = end - lag;
            search.sleep(
                checkpoint..end,
                best + SLEEP * (newcomer - best).max(0.0),
                entry.at(checkpoint, &table.best),
            );
        }
    }
    Ok(table)
}

fn beaten(total: f64, competitor: f64) -> bool {
    total > competitor + SLACK * competitor.abs()
}

impl<C: Summaries> Search<'_, C> {
    /// Takes in the row before `end`, as a start too.
    fn advance(&mut self, end: usize, entry: f64) {
        let (summaries, min_size) = (self.summaries, self.min_size);
        self.awake.retain(|awake| awake.expires > end);
        self.groups.retain(|group| group.expires > end);
        if entry.is_finite() {
            let (summary, total) = (summaries.empty(), f64::INFINITY);
            self.awake.push(Awake { start: end - 1, entry, summary, total, expires: usize::MAX });
        }
        for awake in &mut self.awake {
            summaries.add(&mut awake.summary, end - 1);
            if end - awake.start >= min_size {
                awake.total = awake.entry + summaries.cost(&awake.summary);
            }
        }
        self.groups.iter_mut().for_each(|group| summaries.add(&mut group.since, end - 1));
    }

    /// The lowest total and its start; of equals, the earliest.
    fn best(&self) -> (f64, usize) {
        let each = self.awake.iter().map(|awake| (awake.total, awake.start));
        each.fold((f64::INFINITY, 0), |best, next| if next < best { next } else { best })
    }

    fn wake(&mut self, end: usize, best: f64, newcomer: f64) {
        let (summaries, min_size) = (self.summaries, self.min_size);
        for group in &mut self.groups {
            let since = summaries.cost(&group.since);
            if beaten(group.lowest + since, best.max(newcomer)) {
                group.expires = group.expires.min(end + min_size);
            }
            if beaten(group.lowest + since, best) {
                continue;
            }
            let near = best + (WAKE * (newcomer - best)).max(0.0);
            let (mut summary, mut reached) = (group.since.clone(), group.checkpoint);
            for Sleeper { start, entry, .. } in
                group.members.extract_if(.., |member| !beaten(member.total + since, near))
            {
                summaries.add_back(&mut summary, start..std::mem::replace(&mut reached, start));
                let total = entry + summaries.cost(&summary);
                self.awake.push(Awake {
                    start,
                    entry,
                    summary: summary.clone(),
                    total,
                    expires: group.expires,
                });
            }
            group.lowest = lowest(&group.members);
        }
        self.groups.retain(|group| !group.members.is_empty());
    }

    /// Makes a group of the starts above `limit`, and of the latest groups that are no larger. `since` runs from
    /// its checkpoint, at which a segment can be entered for `competitor`.
    fn sleep(&mut self, since: std::ops::Range<usize>, limit: f64, competitor: f64) {
        let (summaries, min_size) = (self.summaries, self.min_size);
        let checkpoint = since.start;
        let is_trailing = |awake: &mut Awake<_>| {
            awake.start + min_size <= checkpoint
                && awake.total > limit
                && awake.expires == usize::MAX
        };
        let to_sleeper = |Awake { start, entry, total, .. }| Sleeper { start, entry, total };
        let mut members: Vec<Sleeper> =
            self.awake.extract_if(.., is_trailing).map(to_sleeper).collect();
        while let Some(group) = self.groups.pop_if(|group| group.members.len() <= members.len()) {
            members.extend(group.members);
        }
        members.sort_by_key(|member| std::cmp::Reverse(member.start));
        let (mut summary, mut reached) = (summaries.empty(), checkpoint);
        members.retain_mut(|member| {
            summaries.add_back(
                &mut summary,
                member.start..std::mem::replace(&mut reached, member.start),
            );
            member.total = member.entry + summaries.cost(&summary);
            !beaten(member.total, competitor)
        });
        if !members.is_empty() {
            let (lowest, since) = (lowest(&members), summaries.summary(since));
            self.groups.push(Group { members, lowest, checkpoint, since, expires: usize::MAX });
        }
    }
}

fn lowest(members: &[Sleeper]) -> f64 {
    members.iter().map(|member| member.total).fold(f64::INFINITY, f64::min)
}
