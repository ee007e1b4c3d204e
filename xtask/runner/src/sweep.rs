//! Swept variables: named lists of values, which a source or a method takes by writing `"$name"`.

use cpd_core::Value;

use crate::Result;
use crate::document::{Content, Node};
use crate::output::RESERVED_COLUMNS;

/// The most combinations of a source, a method and swept values in one experiment.
pub(crate) const MAX_CELLS: usize = 10_000;

/// Keys whose text is never a variable.
const LITERAL_KEYS: [&str; 4] = ["name", "label", "note", "get"];

/// For each variable, the index of its value, or `None` where the variable does not apply.
pub(crate) type Point = Vec<Option<usize>>;

#[derive(Debug, Default)]
pub(crate) struct Sweep {
    pub(crate) variables: Vec<Variable>,
}

#[derive(Debug)]
pub(crate) struct Variable {
    pub(crate) node: Node,
    pub(crate) values: Vec<Value>,
}

impl Variable {
    pub(crate) fn name(&self) -> &str {
        &self.node.key
    }

    pub(crate) fn show(&self, index: usize) -> String {
        match &self.values[index] {
            Value::Text(text) => text.clone(),
            other => other.to_string(),
        }
    }

    /// Which of the values a node holds.
    pub(crate) fn index_of(&self, node: &Node) -> Result<usize> {
        let value = node.value()?;
        let found = self.values.iter().position(|swept| *swept == value);
        found.ok_or_else(|| node.refuse(format!("one of {}", Value::List(self.values.clone()))))
    }
}

impl Sweep {
    pub(crate) fn parse(table: &Node) -> Result<Self> {
        let (mut variables, mut combinations) = (Vec::new(), 1_usize);
        for node in table.entries()? {
            let plain = |c: char| c.is_alphanumeric() || c == '_';
            if node.key.is_empty()
                || !node.key.chars().all(plain)
                || RESERVED_COLUMNS.contains(&node.key.as_str())
            {
                let rule =
                    format!("letters, digits and _, and none of {}", RESERVED_COLUMNS.join(", "));
                return Err(
                    node.error(format!("a variable cannot be named {:?}; use {rule}", node.key))
                );
            }
            combinations = combinations.saturating_mul(node.some_items()?.len());
            if combinations > MAX_CELLS {
                return Err(node.error(format!("the sweep has more than {MAX_CELLS} combinations")));
            }
            let mut values = Vec::new();
            for item in node.items() {
                let value = item.value()?;
                match value {
                    Value::Text(_) => drop(item.name()?),
                    Value::Number(_) => drop(item.number()?),
                    _ => {}
                }
                if values.contains(&value) {
                    return Err(item.error(format!("`{}` lists {value} twice", node.key)));
                }
                values.push(value);
            }
            variables.push(Variable { node: node.clone(), values });
        }
        Ok(Self { variables })
    }

    pub(crate) fn names(&self) -> Vec<&str> {
        self.variables.iter().map(Variable::name).collect()
    }

    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.variables.iter().position(|variable| variable.name() == name)
    }

    pub(crate) fn origin(&self) -> Point {
        vec![None; self.variables.len()]
    }

    /// `node` with its variables filled in, for each choice of those that `base` leaves open.
    pub(crate) fn expand(&self, node: &Node, base: &Point) -> Result<Vec<(Point, Node)>> {
        let mut used = vec![false; self.variables.len()];
        self.fill(&mut node.clone(), &mut |variable| {
            used[variable] = true;
            0
        })?;
        let filled = |point: Point| {
            let mut node = node.clone();
            self.fill(&mut node, &mut |variable| point[variable].unwrap_or(0))?;
            Ok((point, node))
        };
        self.points(base, &used).into_iter().map(filled).collect()
    }

    /// Every way to give values to the `wanted` variables that `base` leaves open. The last varies fastest.
    pub(crate) fn points(&self, base: &Point, wanted: &[bool]) -> Vec<Point> {
        let open = (0..base.len()).filter(|&variable| wanted[variable] && base[variable].is_none());
        open.fold(vec![base.clone()], |points, variable| {
            let choices = 0..self.variables[variable].values.len();
            let with = |point: &Point, index| {
                let mut point = point.clone();
                point[variable] = Some(index);
                point
            };
            points
                .iter()
                .flat_map(|point| choices.clone().map(move |index| with(point, index)))
                .collect()
        })
    }

    fn fill(&self, node: &mut Node, choose: &mut dyn FnMut(usize) -> usize) -> Result<()> {
        if let Content::List(children) | Content::Table(children) = &mut node.content {
            return children.iter_mut().try_for_each(|child| self.fill(child, choose));
        }
        let name = node.text().ok().and_then(|text| text.strip_prefix('$'));
        let Some(name) = name.filter(|_| !LITERAL_KEYS.contains(&node.key.as_str())) else {
            return Ok(());
        };
        node.content = match self.position(name) {
            Some(variable) => {
                self.variables[variable].node.items()[choose(variable)].content.clone()
            }
            None if name.starts_with('$') => Content::Scalar(name.into()),
            None => return Err(node.unknown("variable in [sweep] named", name, &self.names())),
        };
        Ok(())
    }

    /// Such as "shift = 0.5, splits = all".
    pub(crate) fn describe(&self, point: &Point) -> String {
        let show = |(variable, index): (&Variable, &Option<usize>)| {
            index.map(|index| format!("{} = {}", variable.name(), variable.show(index)))
        };
        self.variables.iter().zip(point).filter_map(show).collect::<Vec<_>>().join(", ")
    }

    /// Each variable's value, or nothing where it does not apply.
    pub(crate) fn cells(&self, point: &Point) -> Vec<String> {
        let show = |(variable, index): (&Variable, &Option<usize>)| {
            index.map(|index| variable.show(index))
        };
        self.variables.iter().zip(point).map(|pair| show(pair).unwrap_or_default()).collect()
    }
}

/// Whether `whole` has every value that `part` has.
pub(crate) fn agrees(part: &Point, whole: &Point) -> bool {
    part.iter().zip(whole).all(|(part, whole)| part.is_none() || part == whole)
}
