//! The scorers that keep a running summary of the whole regime, which no replay of recent samples could restore.

mod adwin;
mod bocpd;
mod changefinder;
mod focus;
mod np_cusum;
mod page_hinkley;

pub use adwin::{Adwin, AdwinBuilder};
pub use bocpd::{Bocpd, BocpdBuilder};
pub use changefinder::{ChangeFinder, ChangeFinderBuilder};
use cpd_core::{Direction, Error, Score};
pub use focus::{Family, Focus, FocusBuilder};
pub use np_cusum::{Combine, Feature, NpCusum, NpCusumBuilder};
pub use page_hinkley::{PageHinkley, PageHinkleyBuilder};

/// The sign of the chart that looks for a rise, and of that for a fall.
const SIGNS: [f64; 2] = [1.0, -1.0];
const DIRECTIONS: [Direction; 2] = [Direction::Up, Direction::Down];

#[inline]
fn directed(value: f64, onset: u64, direction: Option<Direction>) -> Score {
    let mut score = Score::new(value, onset);
    score.direction = direction;
    score
}

fn damaged(name: &str) -> Error {
    Error::bad_state(format!("its `{name}` is damaged"))
}

/// Refuses a setting that would take more than so many numbers of memory, at so many for each unit of it.
fn check_memory(key: &str, value: usize, numbers_each: usize) -> cpd_core::Result<()> {
    const MOST_NUMBERS: usize = 1 << 27;
    match MOST_NUMBERS / numbers_each {
        most if value > most => {
            Err(Error::invalid(key, value, format!("at most {most} for so many columns")))
        }
        _ => Ok(()),
    }
}
