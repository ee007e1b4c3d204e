//! The names that a crate's public modules export. Most of cpdkit's are re-exports from other
//! crates, which cargo-semver-checks does not follow.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde::de::IgnoredAny;

/// The little of rustdoc's JSON that is read here.
#[derive(Deserialize)]
struct Crate {
    root: u32,
    index: HashMap<u32, Item>,
}

#[derive(Deserialize)]
struct Item {
    name: Option<String>,
    visibility: Visibility,
    attrs: Vec<Attribute>,
    inner: Inner,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Visibility {
    Public,
    #[serde(untagged)]
    Other(IgnoredAny),
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Attribute {
    /// As it is spelt in the source.
    Other(String),
    #[serde(untagged)]
    Parsed(IgnoredAny),
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Inner {
    Module {
        items: Vec<u32>,
    },
    Use {
        name: String,
    },
    #[serde(untagged)]
    Other(IgnoredAny),
}

/// A message for each exported name of the first file that the second lacks.
pub(super) fn lost(before: &Path, after: &Path) -> Result<Vec<String>> {
    let (before, after) = (exports(before)?, exports(after)?);
    Ok(before.difference(&after).map(|path| format!("`{path}` is no longer exported")).collect())
}

fn exports(path: &Path) -> Result<BTreeSet<String>> {
    let place = || path.display().to_string();
    let json = std::fs::read(path).with_context(place)?;
    let docs: Crate = serde_json::from_slice(&json).with_context(place)?;
    let mut paths = BTreeSet::new();
    docs.collect(docs.root, "", &mut paths);
    anyhow::ensure!(paths.len() > 1, "{} shows no exports; has its format changed?", place());
    Ok(paths)
}

impl Crate {
    fn collect(&self, id: u32, prefix: &str, paths: &mut BTreeSet<String>) {
        let Some(item) = self.index.get(&id).filter(|item| item.is_promised()) else { return };
        let name = match (&item.inner, &item.name) {
            (Inner::Use { name }, _) | (_, Some(name)) => name,
            _ => return,
        };
        paths.insert(format!("{prefix}{name}"));
        if let Inner::Module { items } = &item.inner {
            for &id in items {
                self.collect(id, &format!("{prefix}{name}::"), paths);
            }
        }
    }
}

impl Item {
    fn is_promised(&self) -> bool {
        let hides = |attribute: &Attribute| matches!(attribute, Attribute::Other(text) if text.contains("doc(hidden)"));
        self.visibility == Visibility::Public && !self.attrs.iter().any(hides)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn a_re_export_may_be_added_but_not_removed_hidden_or_made_private() {
        let folder = tempfile::tempdir().unwrap();
        let re_export = |name: &str, visibility: &str, attrs: Value| {
            let inner = json!({"use": {"name": name}});
            json!({"name": null, "visibility": visibility, "attrs": attrs, "inner": inner})
        };
        let public = |name: &str| re_export(name, "public", json!([]));
        let write = |file: &str, second: Value, third: Value| {
            let inner = json!({"module": {"items": [1, 2, 3]}});
            let root = json!({"name": "kit", "visibility": "public", "attrs": [], "inner": inner});
            let index = json!({"0": root, "1": public("Series"), "2": second, "3": third});
            let path = folder.path().join(file);
            std::fs::write(&path, json!({"root": 0, "index": index}).to_string()).unwrap();
            path
        };
        let hidden = |name: &str| re_export(name, "public", json!([{"other": "#[doc(hidden)]"}]));
        let before = write("before", public("Score"), hidden("Internal"));
        let lost_with = |second| lost(&before, &write("after", second, public("New"))).unwrap();

        assert!(lost_with(public("Score")).is_empty());
        for second in [public("Other"), hidden("Score"), re_export("Score", "crate", json!([]))] {
            assert_eq!(lost_with(second), ["`kit::Score` is no longer exported"]);
        }
    }
}
