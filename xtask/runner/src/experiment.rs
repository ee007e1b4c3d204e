//! An experiment file, checked and expanded into cells: a source and a method at one point of the sweep.

use std::path::Path;

use cpd_core::Method;

use crate::Result;
use crate::claims::Claim;
use crate::document::{MAX_WHOLE, Node};
use crate::protocol::{Plan, Protocol};
use crate::published::Published;
use crate::reference::Reference;
use crate::source::Source;
use crate::sweep::{MAX_CELLS, Point, Sweep};

/// The newest version of the experiment file that this runner reads.
const VERSION: usize = 1;
const DEFAULT_RUNS: usize = 100;
const MAX_RUNS: usize = 1_000_000;
/// The most runs × cells, as a summary of each is held in memory.
const MAX_TRACES: usize = 20_000_000;

const KEYS: [&str; 13] = [
    "published",
    "references",
    "version",
    "title",
    "description",
    "seed",
    "runs",
    "protocol",
    "sweep",
    "sources",
    "methods",
    "claims",
    "ci",
];

/// A checked experiment file.
#[derive(Debug)]
pub struct Experiment {
    pub(crate) name: String,
    pub(crate) title: String,
    pub(crate) description: String,
    pub(crate) seed: u64,
    pub(crate) runs: usize,
    /// The smaller size for CI, if there is one.
    pub(crate) ci_runs: Option<usize>,
    pub(crate) protocol: Protocol,
    pub(crate) sweep: Sweep,
    /// Each source at each point of the variables that it uses.
    pub(crate) sources: Vec<Source>,
    /// In the order of their sources.
    pub(crate) cells: Vec<Cell>,
    pub(crate) plan: Plan,
    pub(crate) references: Vec<Reference>,
    pub(crate) published: Vec<Published>,
    pub(crate) claims: Vec<Claim>,
    pub(crate) ci_claims: Vec<Claim>,
}

#[derive(Debug)]
pub(crate) struct Cell {
    pub(crate) source: usize,
    pub(crate) point: Point,
    /// Its method's name in the results.
    pub(crate) label: String,
}

impl Experiment {
    /// Reads and checks an experiment file. It reads no data yet.
    ///
    /// # Errors
    /// If the file cannot be read, or has a mistake, which is reported with its line.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(path, &cpd_io::read_text(path)?, cpdkit::methods())
    }

    /// The file's name without its extension, which also names its results folder.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn parse(path: &Path, text: &str, registry: &[Method]) -> Result<Self> {
        let root = Node::parse(path, text)?;
        if let Some(version) = root.get("version")
            && version.count(1..=u32::MAX as usize)? > VERSION
        {
            return Err(
                version.refuse(format!("at most {VERSION}; this file needs a newer cpdkit"))
            );
        }
        root.allow(&KEYS)?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let runs = root.read("runs", |node| node.count(1..=MAX_RUNS))?.unwrap_or(DEFAULT_RUNS);
        let seed = |node: &Node| node.count(0..=usize::try_from(MAX_WHOLE).unwrap_or(usize::MAX));
        let protocol = root.read("protocol", Protocol::parse)?.unwrap_or_default();
        let mut experiment = Self {
            title: root.read("title", Node::name)?.unwrap_or(&name).into(),
            name,
            description: root.read("description", Node::text)?.unwrap_or_default().trim().into(),
            seed: root.read("seed", seed)?.unwrap_or(0) as u64,
            runs,
            ci_runs: None,
            plan: Plan::new(&protocol),
            protocol,
            sweep: root.read("sweep", Sweep::parse)?.unwrap_or_default(),
            sources: Vec::new(),
            cells: Vec::new(),
            references: Vec::new(),
            published: Vec::new(),
            claims: Vec::new(),
            ci_claims: Vec::new(),
        };
        if experiment.protocol.takes_whole_files() {
            if let Some(entry) = ["runs", "seed", "ci"].iter().find_map(|key| root.get(key)) {
                return Err(
                    entry.error(format!("whole files have no runs, and so no `{}`", entry.key))
                );
            }
            experiment.runs = 1;
        }
        experiment.expand(&root, path.parent().unwrap_or(Path::new("")), registry)?;
        if matches!(experiment.protocol, Protocol::Changes(_))
            && experiment.sources.iter().any(|source| source.expected.tolerance.is_none())
        {
            root.need("protocol")?.need("tolerance")?;
        }
        experiment.check_size(&root)?;
        for node in root.list("references") {
            let reference = Reference::parse(node, &experiment)?;
            if experiment.references.iter().any(|other| other.name == reference.name) {
                return Err(node.error(format!("two references are named {:?}", reference.name)));
            }
            experiment.references.push(reference);
        }
        let published =
            root.list("published").iter().map(|node| Published::parse(node, &experiment));
        experiment.published = published.collect::<Result<_>>()?;
        experiment.claims = experiment.parse_claims(&root, runs)?;
        if let Some(ci) = root.get("ci") {
            ci.allow(&["runs", "claims"])?;
            let runs = ci.need("runs")?.count(1..=runs)?;
            experiment.ci_runs = Some(runs);
            experiment.ci_claims = experiment.parse_claims(ci, runs)?;
            if experiment.ci_claims.is_empty() && !experiment.claims.is_empty() {
                return Err(
                    ci.error("add [[ci.claims]], or a check at this size would judge no claim")
                );
            }
        }
        Ok(experiment)
    }

    fn parse_claims(&self, table: &Node, runs: usize) -> Result<Vec<Claim>> {
        table.list("claims").iter().map(|node| Claim::parse(node, self, runs)).collect()
    }

    fn expand(&mut self, root: &Node, folder: &Path, registry: &[Method]) -> Result<()> {
        let methods = root.need("methods")?.some_items()?;
        for template in root.need("sources")?.some_items()? {
            let earlier = self.sources.len();
            for (point, node) in self.sweep.expand(template, &self.sweep.origin())? {
                let source = Source::parse(node, point, folder, &self.protocol)?;
                if self.sources[..earlier].iter().any(|other| other.name == source.name) {
                    return Err(template
                        .error(format!("two sources are named {:?}; set `name`", source.name)));
                }
                self.add_cells(&source, methods, registry)?;
                self.sources.push(source);
            }
        }
        for name in methods.iter().flat_map(|method| method.list("scenarios")) {
            self.scenario_named(name)?;
        }
        for (index, variable) in self.sweep.variables.iter().enumerate() {
            if self.cells.iter().all(|cell| cell.point[index].is_none()) {
                let name = variable.name();
                let message = format!(
                    "nothing uses `{name}`; write \"${name}\" as a value in a source or a method"
                );
                return Err(variable.node.error(message));
            }
        }
        Ok(())
    }

    fn add_cells(&mut self, source: &Source, methods: &[Node], registry: &[Method]) -> Result<()> {
        let first = self.cells.len();
        for template in methods {
            let (earlier, only) = (self.cells.len(), template.list("scenarios"));
            if !only.is_empty() && only.iter().all(|name| name.text() != Ok(&source.name)) {
                continue;
            }
            for (point, node) in self.sweep.expand(&template.without("scenarios"), &source.point)? {
                let label = self.plan.add(&node, source, registry)?;
                if self.cells[first..earlier].iter().any(|cell| cell.label == label) {
                    return Err(
                        template.error(format!("two methods are labelled {label:?}; set `label`"))
                    );
                }
                if self.cells.len() == MAX_CELLS {
                    return Err(template
                        .error(format!("sources × methods × swept values is above {MAX_CELLS}")));
                }
                self.cells.push(Cell { source: self.sources.len(), point, label });
            }
        }
        match self.cells.len() > first {
            true => Ok(()),
            false => Err(source.node.error("no method lists this among its `scenarios`")),
        }
    }

    fn check_size(&self, root: &Node) -> Result<()> {
        let most = MAX_TRACES / (self.cells.len() * self.protocol.draws());
        if self.runs <= most {
            return Ok(());
        }
        let fault = format!(
            "`runs` is {}, but with these combinations it must be at most {most}",
            self.runs
        );
        Err(root.get("runs").unwrap_or(root).error(fault))
    }

    pub(crate) fn scenario_of(&self, cell: &Cell) -> &str {
        &self.sources[cell.source].name
    }

    /// The names of the sources, once each.
    pub(crate) fn scenarios(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.sources.iter().map(|source| source.name.as_str()).collect();
        names.dedup();
        names
    }

    pub(crate) fn scenario_named(&self, node: &Node) -> Result<&str> {
        node.choice(&self.scenarios().into_iter().map(|name| (name, name)).collect::<Vec<_>>())
    }

    /// The methods' labels, once each.
    pub(crate) fn labels(&self) -> Vec<&str> {
        let mut labels: Vec<&str> = self.cells.iter().map(|cell| cell.label.as_str()).collect();
        labels.sort_unstable();
        labels.dedup();
        labels
    }

    /// The cells of one scenario, with their indices.
    pub(crate) fn cells_in<'a>(
        &'a self,
        scenario: &'a str,
    ) -> impl Iterator<Item = (usize, &'a Cell)> + Clone {
        self.cells.iter().enumerate().filter(move |(_, cell)| self.scenario_of(cell) == scenario)
    }

    /// For each variable, whether it applies to any cell of a scenario.
    pub(crate) fn variables_in(&self, scenario: &str) -> Vec<bool> {
        let applies =
            |index: usize| self.cells_in(scenario).any(|(_, cell)| cell.point[index].is_some());
        (0..self.sweep.variables.len()).map(applies).collect()
    }
}
