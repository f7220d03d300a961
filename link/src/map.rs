//! The link map: where each section and symbol went, and what was dropped.

use std::fmt::Display;

use crate::arch::Format;
use crate::error::printable;
use crate::layout::Layout;
use crate::program::{PerSection, Program, SectionId};
use crate::relocatable::Symbol;
use crate::section_names::EH_FRAME;
use crate::symbol_table::definitions;

pub fn describe(program: &Program, layout: &Layout) -> String {
    let format = program.arch.format;
    let mut lines = vec![columns(
        format,
        "address",
        "size",
        "section, input section, symbol",
    )];
    list_live(program, layout, &mut lines);
    lines.push(String::new());
    lines.push(columns(format, "dropped", "size", "input section"));
    list_dropped(program, layout, &mut lines);
    lines.join("\n") + "\n"
}

fn list_live(program: &Program, layout: &Layout, lines: &mut Vec<String>) {
    let format = program.arch.format;
    let mut symbols = symbols_by_section(program, layout);
    for output in &layout.outputs {
        lines.push(line(
            format,
            output.address,
            output.size,
            0,
            &printable(output.name),
        ));
        // Its input sections are single unwind records, which would swamp the map.
        if output.name == EH_FRAME {
            continue;
        }
        for &id in &output.sections {
            let start = layout.start(id);
            lines.push(line(
                format,
                start,
                program[id].size,
                1,
                &title(program, id),
            ));
            symbols[id].sort_by_key(|symbol| symbol.value);
            for symbol in &symbols[id] {
                let address = start.wrapping_add(symbol.value);
                lines.push(line(
                    format,
                    address,
                    symbol.size,
                    2,
                    &printable(symbol.name),
                ));
            }
        }
    }
}

fn list_dropped(program: &Program, layout: &Layout, lines: &mut Vec<String>) {
    for (id, section) in program.sections() {
        let is_listed = section.is_loaded() && section.size > 0 && section.name != EH_FRAME;
        if is_listed && layout.output_of(id).is_none() {
            lines.push(columns(
                program.arch.format,
                "",
                section.size,
                &title(program, id),
            ));
        }
    }
}

fn symbols_by_section<'p, 'a>(
    program: &'p Program<'a>,
    layout: &'p Layout,
) -> PerSection<Vec<&'p Symbol<'a>>> {
    let mut symbols = PerSection::<Vec<_>>::new(program);
    for &object in &program.order {
        for (symbol, section) in definitions(program, layout, object) {
            if let Some(section) = section {
                symbols[section].push(symbol);
            }
        }
    }
    symbols
}

fn title(program: &Program, id: SectionId) -> String {
    let file = program.object(id).identity.origin().file;
    format!("{} in {file}", printable(program[id].name))
}

fn line(format: Format, address: u64, size: u64, depth: usize, name: &str) -> String {
    let digits = address_digits(format);
    let address = format!("{:0digits$x}", format.wrap(address));
    let name = format!("{:indent$}{name}", "", indent = 4 * depth);
    columns(format, &address, size, &name)
}

fn columns(format: Format, address: &str, size: impl Display, name: &str) -> String {
    let digits = address_digits(format);
    format!("{address:digits$} {size:>9}  {name}")
}

fn address_digits(format: Format) -> usize {
    2 * format.word_size()
}
