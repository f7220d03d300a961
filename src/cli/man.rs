//! `l3 man`: one manual page, with a section for each command.

use std::io::Write;
use std::process::ExitCode;

use clap::CommandFactory;
use clap_mangen::Man;

use crate::process::streams;

pub fn execute() -> anyhow::Result<ExitCode> {
    let root = super::Cli::command().disable_help_subcommand(true);
    let mut page = Vec::new();
    let summary = Man::new(root.clone());
    summary.render_title(&mut page)?;
    summary.render_name_section(&mut page)?;
    writeln!(page, ".SH SYNOPSIS\n{}", usage(root.clone()))?;
    summary.render_options_section(&mut page)?;
    for command in root.get_subcommands() {
        let name = format!("l3 {}", command.get_name());
        writeln!(page, ".SH \"{}\"", name.to_uppercase())?;
        writeln!(page, "{}\n.PP", usage(command.clone().bin_name(name)))?;
        page.extend(details(&Man::new(command.clone()))?.bytes());
    }
    writeln!(
        page,
        ".SH NOTICE\nA program that allocates contains the Boehm-Demers-Weiser collector."
    )?;
    writeln!(page, ".PP\n.nf\n{}.fi", l3_runtime::COLLECTOR_LICENCE)?;
    writeln!(
        page,
        ".PP\nA C0 program that calls image_load contains stb_image."
    )?;
    writeln!(page, ".PP\n.nf\n{}.fi", l3_runtime::PNG_DECODER_LICENCE)?;
    streams::print(page)?;
    Ok(ExitCode::SUCCESS)
}

fn usage(mut command: clap::Command) -> String {
    format!(
        "\\fB{}\\fR",
        command
            .render_usage()
            .to_string()
            .trim_start_matches("Usage: ")
    )
}

/// What would be a command's own page, a level down.
fn details(command: &Man) -> anyhow::Result<String> {
    let mut text = Vec::new();
    command.render_description_section(&mut text)?;
    command.render_options_section(&mut text)?;
    Ok(String::from_utf8(text)?
        .replace("\n.SH DESCRIPTION", "")
        .replace("\n.SH ", "\n.SS "))
}
