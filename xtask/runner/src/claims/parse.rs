//! From a claim's table to its comparisons: one for each term, at each place that `at` leaves open.

use super::{Claim, Comparison, Figure, Quantity, Rule, Target};
use crate::document::Node;
use crate::protocol::Metric;
use crate::sweep::{Point, agrees};
use crate::{Experiment, Result};

const KEYS: [&str; 7] = ["says", "source", "holds", "metric", "at", "minus", "mean_over"];
const TOLERANCE_KEYS: [&str; 2] = ["within", "within_errors"];
const MARGIN_KEYS: [&str; 2] = ["by", "by_errors"];
const REFERENCE_KEYS: [&str; 2] = ["reference_runs", "reference_error"];

/// Where a figure is in the summary.
#[derive(Clone)]
struct Address<'a> {
    /// The figure is the mean over these.
    scenarios: Vec<&'a str>,
    method: &'a str,
    metric: Metric,
    point: Point,
}

struct Parser<'a> {
    node: &'a Node,
    experiment: &'a Experiment,
    /// The runs behind the figures that the claim is about.
    runs: usize,
}

impl Claim {
    pub(crate) fn parse(node: &Node, experiment: &Experiment, runs: usize) -> Result<Self> {
        let all = [
            &["values", "matches", "close", "higher", "lower"][..],
            &TOLERANCE_KEYS,
            &MARGIN_KEYS,
            &REFERENCE_KEYS,
        ];
        node.allow(&[&KEYS[..], &all.concat()].concat())?;
        let (says, source) =
            (node.need("says")?.name()?.into(), node.need("source")?.name()?.into());
        let parser = Parser { node, experiment, runs };
        let mut comparisons = Vec::new();
        for place in parser.places()? {
            for comparison in parser.comparisons(&place)? {
                if comparison.right == Target::Measured(comparison.left.clone()) {
                    return Err(node.error(format!(
                        "the claim compares {} with itself",
                        comparison.left.description
                    )));
                }
                // Places differ also in variables that this comparison's methods do not use.
                if node.get("matches").is_some() || !comparisons.contains(&comparison) {
                    comparisons.push(comparison);
                }
            }
        }
        if comparisons.is_empty() {
            return Err(node.error("the claim compares nothing"));
        }
        Ok(Self {
            says,
            source,
            holds: node.read("holds", Node::flag)?.unwrap_or(true),
            comparisons,
        })
    }
}

impl<'a> Parser<'a> {
    /// Every scenario, metric and point that the claim covers.
    fn places(&self) -> Result<Vec<Address<'a>>> {
        let sweep = &self.experiment.sweep;
        let at = self.node.get("at");
        let chosen = |key: &str| at.and_then(|at| at.get(key)).map(Node::some_items).transpose();
        at.map(|at| at.allow(&[&["scenario"], &sweep.names()[..]].concat())).transpose()?;
        let scenarios: Vec<&str> = match chosen("scenario")? {
            Some(names) => names
                .iter()
                .map(|name| self.experiment.scenario_named(name))
                .collect::<Result<_>>()?,
            None => self.experiment.scenarios(),
        };
        let groups: Vec<Vec<&str>> = match self.node.get("mean_over") {
            Some(over) if self.node.get("matches").is_some() => {
                return Err(over.error("`mean_over` cannot go with `matches`"));
            }
            Some(over) => over.choice(&[("scenario", ())]).map(|()| vec![scenarios])?,
            None => scenarios.into_iter().map(|scenario| vec![scenario]).collect(),
        };
        let mut allowed = Vec::new();
        for variable in &sweep.variables {
            let indices = |items: &[Node]| {
                items.iter().map(|item| variable.index_of(item)).collect::<Result<Vec<_>>>()
            };
            allowed.push(chosen(variable.name())?.map(indices).transpose()?);
        }
        let is_allowed = |point: &Point| {
            point.iter().zip(&allowed).all(|pair| match pair {
                (Some(index), Some(allowed)) => allowed.contains(index),
                _ => true,
            })
        };
        let mut places = Vec::new();
        for metric in self.node.need("metric")?.some_items()? {
            let metric = self.experiment.protocol.metric_named(metric)?;
            for scenarios in &groups {
                let points = sweep.points(&sweep.origin(), &self.variables_in_any(scenarios));
                let address =
                    |point| Address { scenarios: scenarios.clone(), method: "", metric, point };
                places.extend(points.into_iter().filter(is_allowed).map(address));
            }
        }
        Ok(places)
    }

    /// For each variable, whether any of the scenarios uses it.
    fn variables_in_any(&self, scenarios: &[&str]) -> Vec<bool> {
        let each: Vec<_> =
            scenarios.iter().map(|scenario| self.experiment.variables_in(scenario)).collect();
        let variables = 0..self.experiment.sweep.variables.len();
        variables.map(|variable| each.iter().any(|used| used[variable])).collect()
    }

    fn comparisons(&self, place: &Address<'a>) -> Result<Vec<Comparison>> {
        let node = self.node;
        let allow = |keys: &[&[&str]]| node.allow(&[&KEYS[..], &keys.concat()].concat());
        let mut pairs = Vec::new();
        let allowance_keys = if let Some(values) = node.get("values") {
            allow(&[&["values"], &TOLERANCE_KEYS, &REFERENCE_KEYS])?;
            for entry in values.entries()? {
                let address = Address { method: self.method(entry, &entry.key)?, ..place.clone() };
                pairs.push((self.quantity(&address, entry)?, self.stated(entry)?, Rule::Within));
            }
            TOLERANCE_KEYS
        } else if let Some(name) = node.get("matches") {
            allow(&[&["matches"], &TOLERANCE_KEYS, &REFERENCE_KEYS])?;
            let named: Vec<_> = self
                .experiment
                .references
                .iter()
                .map(|table| (table.name.as_str(), table))
                .collect();
            let reference = name.choice(&named)?;
            for entry in reference.entries.iter().filter(|entry| agrees(&entry.point, &place.point))
            {
                let cell = &self.experiment.cells[entry.cell];
                if place.scenarios == [self.experiment.scenario_of(cell)]
                    && reference.metric == place.metric
                {
                    let address = Address { method: &cell.label, ..place.clone() };
                    pairs.push((
                        self.quantity(&address, name)?,
                        self.stated(&entry.value)?,
                        Rule::Within,
                    ));
                }
            }
            TOLERANCE_KEYS
        } else if let Some(close) = node.get("close") {
            allow(&[&["close"], &TOLERANCE_KEYS])?;
            let [first, second] = close.items() else { return Err(close.refuse("a list of two")) };
            pairs.push((
                self.term(first, place)?,
                Target::Measured(self.term(second, place)?),
                Rule::Within,
            ));
            TOLERANCE_KEYS
        } else if let Some(higher) = node.get("higher") {
            allow(&[&["higher", "lower"], &MARGIN_KEYS, &REFERENCE_KEYS])?;
            for (high, low) in product(higher.some_items()?, node.need("lower")?.some_items()?) {
                pairs.push(match (high.number().is_ok(), low.number().is_ok()) {
                    (true, _) => (self.term(low, place)?, self.stated(high)?, Rule::Below),
                    (_, true) => (self.term(high, place)?, self.stated(low)?, Rule::Above),
                    _ => (
                        self.term(high, place)?,
                        Target::Measured(self.term(low, place)?),
                        Rule::Above,
                    ),
                });
            }
            MARGIN_KEYS
        } else {
            return Err(
                node.error("a claim needs `values`, `matches`, `close`, or `higher` and `lower`")
            );
        };
        let sides = |entry: &Node| match entry.items() {
            [below, above] if allowance_keys == TOLERANCE_KEYS => {
                Ok([below.non_negative()?, above.non_negative()?])
            }
            _ => entry.non_negative().map(|both| [both; 2]),
        };
        let absolute = node.read(allowance_keys[0], sides)?;
        let errors = node.read(allowance_keys[1], Node::non_negative)?;
        if allowance_keys == TOLERANCE_KEYS && absolute.is_none() && errors.is_none() {
            return Err(
                node.error("the claim needs a tolerance: `within`, `within_errors` or both")
            );
        }
        if let Some(entry) =
            REFERENCE_KEYS.iter().find_map(|key| node.get(key)).filter(|_| errors.is_none())
        {
            return Err(entry
                .error(format!("`{}` has no effect without `{}`", entry.key, allowance_keys[1])));
        }
        let (absolute, errors) = (absolute.unwrap_or_default(), errors.unwrap_or(0.0));
        Ok(pairs
            .into_iter()
            .map(|(left, right, rule)| Comparison { left, right, rule, absolute, errors })
            .collect())
    }

    fn stated(&self, value: &Node) -> Result<Target> {
        let their_runs =
            self.node.read("reference_runs", |runs| runs.count(1..=u32::MAX as usize))?;
        Ok(Target::Stated {
            value: value.number()?,
            error: self.node.read("reference_error", Node::non_negative)?.unwrap_or(0.0),
            run_ratio: their_runs.map_or(0.0, |theirs| self.runs as f64 / theirs as f64),
        })
    }

    /// A method's label, or a table that also moves the address.
    fn term(&self, node: &Node, place: &Address<'a>) -> Result<Quantity> {
        let address = match node.entries() {
            Ok(_) => node.need("method").and_then(|_| self.moved(place, node))?,
            Err(_) => Address { method: self.method(node, node.text()?)?, ..place.clone() },
        };
        self.quantity(&address, node)
    }

    fn moved(&self, address: &Address<'a>, table: &Node) -> Result<Address<'a>> {
        let sweep = &self.experiment.sweep;
        table.allow(&[&["scenario", "method", "metric"], &sweep.names()[..]].concat())?;
        let mut point = address.point.clone();
        for (index, variable) in point.iter_mut().zip(&sweep.variables) {
            *index = table.read(variable.name(), |value| variable.index_of(value))?.or(*index);
        }
        Ok(Address {
            scenarios: table
                .read("scenario", |name| self.experiment.scenario_named(name))?
                .map_or(address.scenarios.clone(), |scenario| vec![scenario]),
            method: table
                .read("method", |name| self.method(name, name.text()?))?
                .unwrap_or(address.method),
            metric: table
                .read("metric", |name| self.experiment.protocol.metric_named(name))?
                .unwrap_or(address.metric),
            point,
        })
    }

    fn quantity(&self, address: &Address<'a>, node: &Node) -> Result<Quantity> {
        let (figure, mut description) = self.figure(address, node)?;
        let minus =
            self.node.read("minus", |table| self.figure(&self.moved(address, table)?, table))?;
        if let Some((other_figure, other)) = &minus {
            if *other_figure == figure {
                return Err(self.node.error(format!(
                    "`minus` takes {other} from itself; narrow the claim with `at`"
                )));
            }
            description = format!("{description} less {other}");
        }
        Ok(Quantity { figure, minus: minus.map(|(figure, _)| figure), description })
    }

    fn figure(&self, address: &Address<'a>, node: &Node) -> Result<(Figure, String)> {
        let Address { scenarios, method, metric, point } = address;
        let mut cells = Vec::new();
        let mut used = self.experiment.sweep.origin();
        for scenario in scenarios {
            let mut candidates = self.experiment.cells_in(scenario);
            let Some((index, cell)) =
                candidates.find(|(_, cell)| cell.label == *method && agrees(&cell.point, point))
            else {
                return Err(node.error(format!(
                    "{method} in {scenario} needs a value for each variable that it uses"
                )));
            };
            cells.push(index);
            used.iter_mut().zip(&cell.point).for_each(|(used, value)| *used = used.or(*value));
        }
        let scenario = match scenarios[..] {
            [_] if self.experiment.scenarios().len() == 1 => String::new(),
            [only] => only.into(),
            _ => format!("mean over {} scenarios", scenarios.len()),
        };
        let place = [metric.name().into(), scenario, self.experiment.sweep.describe(&used)];
        let place: Vec<String> = place.into_iter().filter(|part| !part.is_empty()).collect();
        Ok((Figure { cells, metric: *metric }, format!("{method} ({})", place.join(", "))))
    }

    fn method(&self, node: &Node, label: &str) -> Result<&'a str> {
        let labels = self.experiment.labels();
        labels
            .iter()
            .copied()
            .find(|known| *known == label)
            .ok_or_else(|| node.unknown("method labelled", label, &labels))
    }
}

fn product<'n>(
    first: &'n [Node],
    second: &'n [Node],
) -> impl Iterator<Item = (&'n Node, &'n Node)> {
    first.iter().flat_map(move |a| second.iter().map(move |b| (a, b)))
}
