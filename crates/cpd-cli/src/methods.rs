//! `cpd methods`.

use anyhow::{Result, ensure};
use cpd_plot::aligned;
use cpdkit::SettingInfo;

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

fn cells(setting: &SettingInfo) -> [String; 3] {
    [setting.key, setting.default, setting.meaning].map(Into::into)
}

impl Methods {
    pub(crate) fn execute(self) -> Result<Ending> {
        ensure!(
            self.name.as_deref() != Some("path"),
            "path is a command, with the settings of pelt; see `cpd path --help`"
        );
        let chosen = self.name.as_deref().map(cpdkit::method).transpose()?;
        let methods = chosen.map_or(cpdkit::methods(), std::slice::from_ref);
        let rows: Vec<[String; 3]> = match chosen {
            Some(method) => method.settings().iter().map(cells).collect(),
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
                let mut text = format!(
                    "{}: {}.\nCommands: {}.\n",
                    method.name(),
                    method.purpose(),
                    method.commands().join(", ")
                );
                if !method.settings().is_empty() {
                    text += &format!("\n{}\n", aligned(&rows).join("\n"));
                }
                if method.is_scorer() {
                    let rows: Vec<Vec<String>> =
                        cpdkit::monitor::settings::ALL.iter().map(cells).map(Vec::from).collect();
                    text += &format!(
                        "\nThe monitor round it, under watch or detect, takes these:\n\n{}\n",
                        aligned(&rows).join("\n")
                    );
                }
                text
            }
        })?;
        Ok(Ending::Done)
    }
}
