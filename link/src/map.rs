//! The link map: where each section and symbol went, and what was dropped.

use crate::error::printable;
use crate::layout::Layout;
use crate::program::{PerSection, Program, SectionId};
use crate::relocatable::Symbol;
use crate::section_names::EH_FRAME;
use crate::symbol_table::definitions;

pub fn describe(program: &Program, layout: &Layout) -> String {
    let mut lines = vec!["address       size  section, input section, symbol".to_owned()];
    list_live(program, layout, &mut lines);
    lines.push("\ndropped       size  input section".to_owned());
    list_dropped(program, layout, &mut lines);
    lines.join("\n") + "\n"
}

fn list_live(program: &Program, layout: &Layout, lines: &mut Vec<String>) {
    let mut symbols = symbols_by_section(program, layout);
    for output in &layout.outputs {
        lines.push(line(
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
            lines.push(line(start, program[id].size, 1, &title(program, id)));
            symbols[id].sort_by_key(|symbol| symbol.value);
            for symbol in &symbols[id] {
                let address = start.wrapping_add(symbol.value);
                lines.push(line(address, symbol.size, 2, &printable(symbol.name)));
            }
        }
    }
}

fn list_dropped(program: &Program, layout: &Layout, lines: &mut Vec<String>) {
    for (id, section) in program.sections() {
        let is_listed = section.is_loaded() && section.size > 0 && section.name != EH_FRAME;
        if is_listed && layout.output_of(id).is_none() {
            lines.push(format!("{:18}  {}", section.size, title(program, id)));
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

fn line(address: u32, size: u32, depth: usize, name: &str) -> String {
    format!(
        "{address:08x} {size:9}  {:indent$}{name}",
        "",
        indent = 4 * depth
    )
}
