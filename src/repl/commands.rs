//! The lines that start with `#`, and the text that they print.

use super::input::is_in_name;
use crate::machine::type_name;
use crate::tree::{FunctionId, Program, RecordId};

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Help,
    Quit,
    Reload,
    Locals,
    Functions,
    Structs,
}

pub struct Command {
    /// Without the `#`.
    pub name: &'static str,
    pub action: Action,
    description: &'static str,
}

const fn command(name: &'static str, action: Action, description: &'static str) -> Command {
    Command {
        name,
        action,
        description,
    }
}

#[rustfmt::skip]
pub const COMMANDS: [Command; 6] = [
    command("locals", Action::Locals, "show the variables"),
    command("functions", Action::Functions, "list the functions"),
    command("structs", Action::Structs, "list the structs"),
    command("reload", Action::Reload, "read the command line's files again, and forget all else"),
    command("help", Action::Help, "show this"),
    command("quit", Action::Quit, "leave, as Ctrl-D does"),
];

/// The one `#` line that is C0, so that the front end reads it.
pub const USE: &str = "use";

/// What follows the `#`, if the text is meant as a command.
pub fn name_in(text: &str) -> Option<&str> {
    let rest = text.trim().strip_prefix('#')?;
    let is_c0 = rest.split(|c| !is_in_name(c)).next() == Some(USE) || rest.contains('\n');
    (!is_c0).then_some(rest)
}

pub fn find(name: &str) -> Option<Action> {
    let command = COMMANDS.iter().find(|command| command.name == name)?;
    Some(command.action)
}

pub fn help() -> Vec<String> {
    let mut lines = vec![
        "Type C0 or C1: a statement, such as `1 + 2;`, or a function, a struct or a typedef."
            .to_owned(),
        "Tab completes a name. Ctrl-C stops a statement, or drops an unfinished one.".to_owned(),
        format!("  #{USE:<11}load a <library> or a \"file\""),
    ];
    for Command {
        name, description, ..
    } in COMMANDS
    {
        lines.push(format!("  #{name:<11}{description}"));
    }
    lines
}

pub fn prototype(program: &Program, id: FunctionId) -> String {
    let function = &program.functions[id];
    let mut parameters = Vec::new();
    for &parameter in &function.parameters {
        let parameter = &program.variables[parameter];
        parameters.push(format!(
            "{} {}",
            type_name(&program.types, parameter.ty),
            parameter.name
        ));
    }
    let result = type_name(&program.types, function.result);
    format!("{result} {}({});", function.name, parameters.join(", "))
}

pub fn struct_definition(program: &Program, id: RecordId) -> String {
    let record = &program.types.records[id];
    let mut text = format!("struct {} {{", record.name);
    for field in &record.fields {
        text += &format!(" {} {};", type_name(&program.types, field.ty), field.name);
    }
    text + " };"
}
