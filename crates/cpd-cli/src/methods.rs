//! `cpd methods`.

use anyhow::Result;
use cpd_plot::aligned;

use crate::args::Format;
use crate::{Ending, output, records};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cpd methods\n  cpd methods pelt")]
pub(crate) struct Methods {
    /// A method whose settings to show
    name: Option<String>,
    /// JSON has a line for each method
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
}

impl Methods {
    pub(crate) fn execute(self) -> Result<Ending> {
        let chosen = self.name.as_deref().map(cpdkit::method).transpose()?;
        let methods = chosen.map_or(cpdkit::methods(), std::slice::from_ref);
        let rows: Vec<[String; 3]> = match chosen {
            Some(method) => method
                .settings()
                .iter()
                .map(|setting| [setting.key, setting.default, setting.meaning].map(Into::into))
                .collect(),
            None => methods
                .iter()
                .map(|method| {
                    [method.name().into(), method.commands().join(", "), method.purpose().into()]
                })
                .collect(),
        };
        let header = if chosen.is_some() {
            ["setting", "default", "meaning"]
        } else {
            ["method", "commands", "finds"]
        };
        let rows: Vec<Vec<String>> =
            [header.map(String::from)].into_iter().chain(rows).map(Vec::from).collect();
        output::print(&match (self.format, chosen) {
            (Format::Json, _) => methods.iter().map(records::json_line).collect(),
            (Format::Csv, _) => rows.iter().map(records::csv_cells).collect(),
            (Format::Table, None) => {
                aligned(&rows).join("\n") + "\n\n`cpd methods NAME` shows a method's settings.\n"
            }
            (Format::Table, Some(method)) => {
                let monitored = if method.is_scorer() {
                    "\nUnder detect, `train` and `false_alarm_every` set up a monitor round it.\n"
                } else {
                    ""
                };
                format!(
                    "{}: {}.\nCommands: {}.\n\n{}\n{monitored}",
                    method.name(),
                    method.purpose(),
                    method.commands().join(", "),
                    aligned(&rows).join("\n")
                )
            }
        })?;
        Ok(Ending::Done)
    }
}
