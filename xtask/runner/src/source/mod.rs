//! Where an experiment's runs come from.

mod file_set;
mod files;
mod generators;
mod incidents;
mod labels;
mod tables;
mod whole;

use std::ops::RangeInclusive;
use std::path::Path;

use cpd_core::{Change, ChangeKind, Series};
use cpd_sim::{AirConditioner, Burners, Everyday, Generator, Stream};
use cpdkit::chart::Density;

pub(crate) use tables::Part;

use crate::Result;
use crate::document::Node;
use crate::protocol::Protocol;
use crate::sweep::Point;
use crate::transform::Transform;

/// The keys of every source.
const KEYS: [&str; 6] = ["name", "note", "length", "transforms", "expect", "picture"];
/// The most values in one run.
const MAX_VALUES: usize = 10_000_000;

#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) node: Node,
    pub(crate) name: String,
    pub(crate) note: String,
    pub(crate) point: Point,
    /// The rows in a run, or a bound on them where runs differ.
    pub(crate) length: usize,
    /// Each run draws its first change from here.
    pub(crate) change_at: RangeInclusive<usize>,
    transforms: Vec<Transform>,
    pub(crate) expected: Expected,
    /// Whether the report shows its first run and that run's twin.
    pub(crate) has_picture: bool,
    /// Whether a run goes on past its second change.
    is_whole: bool,
    kind: Kind,
}

/// What a found change must be like to count.
#[derive(Debug, Default)]
pub(crate) struct Expected {
    /// In place of the protocol's.
    pub(crate) tolerance: Option<usize>,
    kind: Option<ChangeKind>,
    column: Option<usize>,
}

impl Expected {
    fn parse(node: &Node, protocol: &Protocol, columns: usize) -> Result<Self> {
        match protocol {
            Protocol::Changes(_) => node.allow(&["tolerance", "kind", "column"])?,
            Protocol::Alarms(_) => node.allow(&["column"])?,
            _ => return Err(node.error("`expect` is for the protocols of changes and of alarms")),
        }
        let kinds = [ChangeKind::Level, ChangeKind::Slope, ChangeKind::Spread]
            .map(|kind| (kind.name(), kind));
        Ok(Self {
            tolerance: node.read("tolerance", |rows| rows.count(0..=u32::MAX as usize))?,
            kind: node.read("kind", |kind| kind.choice(&kinds))?,
            column: node.read("column", |column| column.count(0..=columns - 1))?,
        })
    }

    /// Whether it has the kind among its own, and names the column and no other.
    pub(crate) fn fits(&self, change: &Change) -> bool {
        self.kind.is_none_or(|kind| change.kinds.contains(&kind)) && self.names(&change.columns)
    }

    pub(crate) fn names(&self, columns: &[usize]) -> bool {
        self.column.is_none_or(|column| columns == [column])
    }
}

#[derive(Debug)]
enum Kind {
    Piecewise { generator: Box<dyn Generator>, densities: Option<(Density, Density)> },
    AirConditioner,
    Burners,
    Everyday(Everyday),
    Files(files::Files),
    Tables(tables::Tables),
    Whole(whole::WholeFiles),
    Incidents(incidents::IncidentFiles),
}

/// A source whose files, if it has any, have been read.
pub(crate) struct Supply<'a> {
    pub(crate) source: &'a Source,
    recordings: files::Recordings,
    /// Its tables, if it is made of some. Trials take them in turn.
    pub(crate) parts: Vec<tables::Part>,
}

/// One series to judge methods on.
pub(crate) struct Trial {
    pub(crate) raw: Series,
    /// It ends where `raw` does, and may start later.
    pub(crate) transformed: Series,
    /// The row of `raw` at which it changes, or at which its twin does.
    pub(crate) change: usize,
    /// The rows of all its changes; none in a twin.
    pub(crate) changes: Vec<usize>,
    pub(crate) group: Option<usize>,
}

impl Source {
    pub(crate) fn parse(
        node: Node,
        point: Point,
        folder: &Path,
        protocol: &Protocol,
    ) -> Result<Self> {
        let (kind, mut default_name) = match node.get("generator") {
            _ if let Protocol::Whole(whole) = protocol => (
                Kind::Whole(whole::WholeFiles::parse(&node, folder, whole.tolerance.is_some())?),
                "files",
            ),
            _ if let Protocol::Incidents(_) = protocol => {
                (Kind::Incidents(incidents::IncidentFiles::parse(&node, folder)?), "files")
            }
            None if protocol.finds_changes() => {
                return Err(node.error(
                    "this protocol needs a `generator`; files are for `survey`, `labelled` or `incidents`",
                ));
            }
            Some(generator) => (generators::parse(&node)?, generator.text()?),
            None if protocol.is_pairs() => {
                (Kind::Tables(tables::Tables::parse(&node, folder)?), "files")
            }
            None => (Kind::Files(files::Files::parse(&node, folder)?), "files"),
        };
        let columns = kind.columns().unwrap_or(1);
        let mut expected = node
            .read("expect", |table| Expected::parse(table, protocol, columns))?
            .unwrap_or_default();
        if let Kind::Everyday(everyday) = &kind {
            match (protocol, everyday.deadline()) {
                (Protocol::Alarms(_), Some(_)) => {}
                (Protocol::Alarms(_), None) => {
                    return Err(node.need("kind")?.error("this kind is too short for a monitor"));
                }
                _ => need_changes_protocol(node.need("generator")?, "this generator", protocol)?,
            }
            default_name = everyday.name();
            expected.tolerance.get_or_insert(everyday.tolerance());
        }
        let picture = |picture: &Node| {
            need_changes_protocol(picture, "`picture`", protocol).and_then(|()| picture.flag())
        };
        let length = match &kind {
            Kind::Tables(tables) => 2 * tables.window,
            Kind::Whole(_) | Kind::Incidents(_) | Kind::Everyday(_) => MAX_VALUES,
            _ => node.need("length")?.count(2..=MAX_VALUES / (columns * protocol.draws()))?,
        };
        let change_at = match &kind {
            Kind::Piecewise { .. } => {
                generators::first_change(&node, length, protocol.finds_changes())
                    .map(|at| at..=at)?
            }
            _ => node
                .read("change_at", |at| rows_between(at, length))?
                .unwrap_or(length / 2..=length / 2),
        };
        let transforms = Transform::parse_list(&node, *change_at.start())?;
        Ok(Self {
            name: node.read("name", Node::name)?.unwrap_or(default_name).into(),
            note: node.read("note", Node::text)?.unwrap_or_default().trim().into(),
            expected,
            has_picture: node.read("picture", picture)?.unwrap_or(false),
            node,
            point,
            length,
            change_at,
            transforms,
            is_whole: protocol.takes_all_changes(),
            kind,
        })
    }

    /// The number of columns, if it is known without reading files.
    pub(crate) fn columns(&self) -> Option<usize> {
        self.kind.columns().map(|columns| self.columns_after(columns))
    }

    fn columns_after(&self, columns: usize) -> usize {
        self.transforms.iter().fold(columns, |columns, transform| transform.columns_after(columns))
    }

    pub(crate) fn transform(&self, series: &Series) -> cpd_core::Result<Series> {
        Transform::apply_all(&self.transforms, series)
    }

    /// For an everyday series, the rows in which a monitor must alarm. It trains on the first third.
    pub(crate) fn deadline(&self) -> Option<usize> {
        match &self.kind {
            Kind::Everyday(everyday) => everyday.deadline(),
            _ => None,
        }
    }

    pub(crate) fn is_simulated(&self) -> bool {
        !matches!(self.kind, Kind::Files(_) | Kind::Tables(_) | Kind::Whole(_) | Kind::Incidents(_))
    }

    /// The true densities before and after the change, if the methods see samples of them.
    pub(crate) fn densities(&self) -> Option<&(Density, Density)> {
        match &self.kind {
            Kind::Piecewise { densities, .. } if self.transforms.is_empty() => densities.as_ref(),
            _ => None,
        }
    }

    pub(crate) fn open(&self, data_folder: &Path) -> Result<Supply<'_>> {
        let mut supply =
            Supply { source: self, recordings: files::Recordings::default(), parts: Vec::new() };
        match &self.kind {
            Kind::Files(files) => supply.recordings = files.read(self, data_folder)?,
            Kind::Tables(tables) => supply.parts = tables.read(&self.node, data_folder)?,
            Kind::Whole(files) => supply.parts = files.read(&self.node, data_folder)?,
            Kind::Incidents(files) => supply.parts = files.read(&self.node, data_folder)?,
            Kind::Piecewise { .. } | Kind::AirConditioner | Kind::Burners | Kind::Everyday(_) => {}
        }
        Ok(supply)
    }
}

impl Kind {
    fn columns(&self) -> Option<usize> {
        match self {
            Self::Piecewise { generator, .. } => Some(generator.columns()),
            Self::AirConditioner => Some(1),
            Self::Burners => Some(6),
            Self::Everyday(everyday) => Some(everyday.columns()),
            Self::Files(files) => files.set.columns(),
            Self::Tables(_) | Self::Whole(_) | Self::Incidents(_) => None,
        }
    }
}

fn need_changes_protocol(node: &Node, what: &str, protocol: &Protocol) -> Result<()> {
    match protocol {
        Protocol::Changes(_) => Ok(()),
        _ => Err(node.error(format!("{what} needs `protocol.kind = \"changes\"`"))),
    }
}

/// A row, or the two ends of a range of rows, inside a run.
fn rows_between(node: &Node, length: usize) -> Result<RangeInclusive<usize>> {
    match node.items() {
        [only] => only.count(1..=length - 1).map(|row| row..=row),
        [first, last] => {
            let first = first.count(1..=length - 1)?;
            Ok(first..=last.count(first..=length - 1)?)
        }
        _ => Err(node.refuse("a row, or [first, last]")),
    }
}

impl Supply<'_> {
    pub(crate) fn columns(&self) -> usize {
        self.source.columns_after(self.raw_columns())
    }

    /// Ahead of any transform.
    pub(crate) fn raw_columns(&self) -> usize {
        self.source.kind.columns().unwrap_or(self.recordings.names.len())
    }

    /// The column names; none for a generator.
    pub(crate) fn names(&self) -> &[String] {
        &self.recordings.names
    }

    /// What was read, in a sentence or two; nothing for a generator.
    pub(crate) fn account(&self) -> String {
        let size = |part: &tables::Part| {
            format!("{} {} × {}", part.name, part.series.len(), part.series.columns())
        };
        match self.parts.iter().map(size).collect::<Vec<_>>() {
            sizes if sizes.is_empty() => self.recordings.account.clone(),
            sizes => format!("Files, as rows × columns used: {}.", sizes.join(", ")),
        }
    }

    /// A source that is not made of tables counts as one part.
    pub(crate) fn part_count(&self) -> usize {
        self.parts.len().max(1)
    }

    /// Run number `run`, and its change-free twin.
    ///
    /// Each has a random stream of its own, which depends on the seed and the number alone. So the
    /// twin is independent, and all sources and sweep points see the same random numbers.
    pub(crate) fn trials(&self, seed: u64, run: usize) -> Result<[Trial; 2]> {
        self.draw(seed, run).map_err(|error| self.source.node.place(error))
    }

    /// Change-free rows for a monitor to learn from. Their streams count down from the last, away from the runs'.
    pub(crate) fn reference(&self, seed: u64, number: usize, rows: usize) -> Result<Series> {
        let mut stream = Stream::new(seed, u64::MAX - number as u64);
        let series = match &self.source.kind {
            Kind::Piecewise { generator, .. } => generator.twin(rows, &mut stream),
            Kind::Burners => {
                Burners::new(1).and_then(|generator| generator.twin(rows, &mut stream))
            }
            _ => AirConditioner::new(1).and_then(|generator| generator.twin(rows, &mut stream)),
        };
        series
            .and_then(|series| self.source.transform(&series))
            .map_err(|error| self.source.node.place(error))
    }

    fn draw(&self, seed: u64, run: usize) -> cpd_core::Result<[Trial; 2]> {
        let Source { length, change_at, is_whole, kind, .. } = self.source;
        let [mut first, mut second] = [0, 1].map(|twin| Stream::new(seed, 2 * run as u64 + twin));
        let mut change = match change_at.start() == change_at.end() {
            true => *change_at.start(),
            false => first.pick(change_at.clone()),
        };
        let mut changes = None;
        let mut generate = |generator: &dyn Generator| -> cpd_core::Result<_> {
            let run = generator.generate(*length, &mut first)?;
            let end = run.changes.get(1).copied().filter(|_| !is_whole).unwrap_or(*length);
            changes = Some(run.changes.into_iter().filter(|&at| at < end).collect());
            Ok((run.series.slice(0..end), generator.twin(end, &mut second)?, None))
        };
        let (changed, twin, group) = match kind {
            Kind::Piecewise { generator, .. } => generate(generator.as_ref())?,
            Kind::AirConditioner => generate(&AirConditioner::new(change)?)?,
            Kind::Burners => generate(&Burners::new(change)?)?,
            Kind::Everyday(everyday) => {
                let run = everyday.generate(&mut first)?;
                change = run.changes.first().copied().unwrap_or(change);
                changes = Some(run.changes);
                (run.series, everyday.twin(&mut second)?, None)
            }
            Kind::Tables(_) | Kind::Whole(_) | Kind::Incidents(_) => {
                let part = &self.parts[run % self.parts.len()];
                let changed = part.draw(true, &mut first)?;
                change = changed.len() / 2;
                (changed, part.draw(false, &mut second)?, None)
            }
            Kind::Files(_) => self.recordings.cut(run, *length, change, &mut second),
        };
        let all = changes.unwrap_or(vec![change]);
        let trial = |raw: Series, changes| {
            Ok(Trial { transformed: self.source.transform(&raw)?, raw, change, changes, group })
        };
        Ok([trial(changed, all)?, trial(twin, Vec::new())?])
    }
}

impl Trial {
    /// The transformed rows before the change, and from it on.
    pub(crate) fn halves(&self) -> (Series, Series) {
        let len = self.transformed.len();
        let cut = self.change - (self.raw.len() - len);
        (self.transformed.slice(0..cut), self.transformed.slice(cut..len))
    }
}
