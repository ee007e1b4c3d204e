//! Levels and lines in ARMA(1, 1) noise. Every test of auto but those of counts gives this search a track: a
//! column itself, or some summary of it.

mod gls;
mod noise;
mod path;
mod place;
mod quick;
mod random_walk;
mod select;
mod tails;
mod track;
mod trend;

pub(super) use place::{Placed, jump_error, place};
pub(super) use track::{Curve, Track};
pub(super) use trend::{Penalties, Piece, Trend};
