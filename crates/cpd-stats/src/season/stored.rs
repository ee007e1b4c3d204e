//! A [`SeasonalModel`] as a part of a saved state.

use cpd_core::{Error, Result, Settings, State};

use super::model::{SeasonalModel, Transform};
use super::phases::{Phases, Profile};

impl SeasonalModel {
    /// The whole model. Each profile is a part, named by its role and its place.
    pub fn save(&self) -> State {
        let offset = match self.transform {
            Transform::Identity => Vec::new(),
            Transform::Log { offset } => vec![offset],
        };
        let mut state = State::new("seasons", Settings::new(), 1, 0)
            .with("log_offset", offset)
            .with("least_spread", vec![self.least_spread]);
        for (role, profiles) in
            [("level", &self.levels), ("spread", &self.spreads), ("jitter", &self.jitter)]
        {
            for (place, Profile { phases, values }) in profiles.iter().enumerate() {
                let part = State::new("profile", Settings::new(), 1, 0)
                    .with("period", vec![phases.period])
                    .with("origin", vec![phases.origin])
                    .with("values", values.clone());
                state = state.with_part(&format!("{role} {place}"), part);
            }
        }
        state
    }

    /// The model that was saved.
    ///
    /// # Errors
    /// If the state is damaged.
    pub fn restored(state: &State) -> Result<Self> {
        let profiles = |role: &str| -> Result<Vec<Profile>> {
            let parts = (0..).map_while(|place| state.part(&format!("{role} {place}")).ok());
            parts.map(profile).collect()
        };
        let transform = match state.get("log_offset") {
            Some([]) => Transform::Identity,
            _ => Transform::Log { offset: state.numbers("log_offset", 1)?[0] },
        };
        let (levels, least_spread) = (profiles("level")?, state.numbers("least_spread", 1)?[0]);
        if levels.is_empty() || least_spread <= 0.0 {
            return Err(damaged());
        }
        let (spreads, jitter) = (profiles("spread")?, profiles("jitter")?);
        Ok(Self { transform, levels, spreads, jitter, least_spread })
    }
}

fn profile(state: &State) -> Result<Profile> {
    let (period, origin) = (state.numbers("period", 1)?[0], state.numbers("origin", 1)?[0]);
    let bins = state.get("values").map_or(0, <[f64]>::len);
    if period <= 0.0 || bins < 2 {
        return Err(damaged());
    }
    let values = state.numbers("values", bins)?.to_vec();
    Ok(Profile { phases: Phases { period, origin, bins }, values })
}

fn damaged() -> Error {
    Error::bad_state("its `seasons` is damaged")
}
