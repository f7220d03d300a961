//! The link map: where each section and symbol went, and what was dropped.

use crate::eh_frame;
use crate::error::printable;
use crate::layout::Layout;
use crate::program::{PerSection, Program, SectionId};
use crate::relocatable::Symbol;
use crate::symbol_table::definitions;

pub fn describe(program: &Program, layout: &Layout) -> String {
    let mut symbols = PerSection::<Vec<&Symbol>>::new(program);
    for (symbol, section) in program
        .order
        .iter()
        .flat_map(|&object| definitions(program, layout, object))
    {
        section
            .into_iter()
            .for_each(|section| symbols[section].push(symbol));
    }
    let title = |id: SectionId| {
        format!(
            "{} in {}",
            printable(program[id].name),
            program.object(id).identity.origin().file
        )
    };

    let mut lines = vec!["address       size  section, input section, symbol".to_owned()];
    for output in &layout.outputs {
        lines.push(line(
            output.address,
            output.size,
            0,
            &printable(output.name),
        ));
        for &id in output
            .sections
            .iter()
            .filter(|_| output.name != eh_frame::EH_FRAME)
        {
            let start = layout.start(id);
            lines.push(line(start, program[id].size, 1, &title(id)));
            symbols[id].sort_by_key(|symbol| symbol.value);
            let symbol_line = |symbol: &&Symbol| {
                line(
                    start.wrapping_add(symbol.value),
                    symbol.size,
                    2,
                    &printable(symbol.name),
                )
            };
            lines.extend(symbols[id].iter().map(symbol_line));
        }
    }

    lines.push("\ndropped       size  input section".to_owned());
    for (id, section) in program.sections() {
        if section.is_loaded()
            && section.size > 0
            && section.name != eh_frame::EH_FRAME
            && layout.output_of(id).is_none()
        {
            lines.push(format!("{:18}  {}", section.size, title(id)));
        }
    }
    lines.join("\n") + "\n"
}

fn line(address: u32, size: u32, depth: usize, name: &str) -> String {
    format!(
        "{address:08x} {size:9}  {:indent$}{name}",
        "",
        indent = 4 * depth
    )
}
