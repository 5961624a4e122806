//! The statements of a case file. Numbers and tables that are assigned to the case's fields are read. A statement that
//! could change the case in any other way is refused, since this reader runs no code.

use std::collections::HashMap;

use super::table::Table;
use super::tokens::{Token, Tokens};

const CONTROL_WORDS: [&str; 8] = ["if", "for", "parfor", "while", "do", "switch", "try", "unwind_protect"];
/// Calls that change no data.
const HARMLESS_CALLS: [&str; 8] =
    ["define_constants", "disp", "display", "fprintf", "warning", "format", "clc", "close"];
/// Calls that change no data if they come before it.
const CLEARING_CALLS: [&str; 2] = ["clear", "clearvars"];
const SAVE_FIRST: &str = "which this reader cannot run; save the case with `savecase` first";

/// A variable or a field, and what is assigned to it.
struct Assignment<'a> {
    target: &'a str,
    line: usize,
    /// Plain data, or why it is none.
    value: Result<Table<'a>, String>,
}

/// The fields of the case, by name.
pub struct Fields<'a> {
    /// The wanted ones, which must be plain data.
    pub tables: HashMap<&'a str, Table<'a>>,
    /// Each other one that is not empty, with its line.
    pub others: Vec<(&'a str, usize)>,
}

pub fn fields<'a>(text: &'a str, wanted: &[&str]) -> Result<Fields<'a>, String> {
    let (output, assignments) = assignments(text)?;
    // The case is the struct that the function returns. In a script it is the one with buses, and the oldest files
    // have plain variables instead.
    let owners = assignments.iter().filter_map(|assignment| assignment.target.strip_suffix(".bus"));
    let case = owners.clone().find(|&owner| owner == output.unwrap_or("mpc")).or(owners.clone().next());
    let has_plain_buses = assignments.iter().any(|assignment| assignment.target == "bus");
    let case = case.or(output.filter(|_| !has_plain_buses));

    let mut fields = Fields { tables: HashMap::new(), others: Vec::new() };
    for Assignment { target, line, value } in assignments {
        let is_empty = value.as_ref().is_ok_and(|table| table.width() == 0);
        if [case, output].contains(&Some(target)) && !(is_empty && fields.tables.is_empty()) {
            return Err(value.err().unwrap_or_else(|| computed(line, target)));
        }
        let field = case.map_or(Some(target), |case| target.strip_prefix(case)?.strip_prefix('.'));
        match field {
            Some(field) if wanted.contains(&field) => drop(fields.tables.insert(field, value?)),
            Some(field) if !is_empty => fields.others.push((field, line)),
            _ => {}
        }
    }
    Ok(fields)
}

fn computed(line: usize, target: &str) -> String {
    format!("line {line}: `{}` is computed by MATLAB code, {SAVE_FIRST}", target.escape_debug())
}

/// The single output of the file's function if it has one, and the assignments that the function runs.
fn assignments(text: &str) -> Result<(Option<&str>, Vec<Assignment<'_>>), String> {
    let (mut tokens, mut assignments) = (Tokens::new(text), Vec::new());
    let (mut output, mut is_first) = (None, true);
    while let Some(first) = tokens.next() {
        let line = tokens.line;
        match first {
            Token::End => continue,
            Token::Word("function") if is_first => {
                let outputs = tokens.next().and_then(|first| targets(first, &mut tokens));
                output = outputs.filter(|outputs| outputs.len() == 1).map(|outputs| outputs[0]);
                skip_value(&mut tokens, line)?;
            }
            // Whatever follows belongs to other functions, or never runs.
            Token::Word("function" | "return" | "end" | "endfunction") => break,
            Token::Word(word) if CONTROL_WORDS.contains(&word) => {
                return Err(format!("line {line}: `{word}` starts a block of MATLAB code, {SAVE_FIRST}"));
            }
            _ => read_statement(first, &mut tokens, &mut assignments)?,
        }
        is_first = false;
    }
    Ok((output, assignments))
}

fn read_statement<'a>(
    first: Token<'a>,
    tokens: &mut Tokens<'a>,
    assignments: &mut Vec<Assignment<'a>>,
) -> Result<(), String> {
    let line = tokens.line;
    let is_plain = tokens.clone().next() == Some(Token::Equals);
    match (first, targets(first, tokens)) {
        (Token::Word(target), Some(names)) if is_plain && names == [target] => {
            let mut ahead = tokens.clone();
            let value = read_value(&mut ahead, target, line);
            match &value {
                Ok(_) => *tokens = ahead,
                Err(cause) => skip_value(tokens, line).map_err(|_| cause)?,
            }
            assignments.push(Assignment { target, line, value });
        }
        (_, Some(targets)) => {
            let unknown = |target| Assignment { target, line, value: Err(computed(line, target)) };
            assignments.extend(targets.into_iter().map(unknown));
            skip_value(tokens, line)?;
        }
        (Token::Word(call), None) => {
            let is_harmless =
                HARMLESS_CALLS.contains(&call) || (CLEARING_CALLS.contains(&call) && assignments.is_empty());
            if !is_harmless {
                return Err(format!("line {line}: `{}` is MATLAB code, {SAVE_FIRST}", call.escape_debug()));
            }
            skip_value(tokens, line)?;
        }
        _ => return Err(format!("line {line}: this is neither a comment nor an assignment")),
    }
    Ok(())
}

/// If the statement assigns, passes its `=`, and gives the names that it changes: one, or those in `[a, b]`.
fn targets<'a>(first: Token<'a>, tokens: &mut Tokens<'a>) -> Option<Vec<&'a str>> {
    let (mut ahead, mut token, mut names) = (tokens.clone(), first, Vec::new());
    let depth = usize::from(first == Token::Open(b'['));
    loop {
        match token {
            Token::Word(name) if ahead.depth == depth && (depth == 1 || names.is_empty()) => {
                // The marks come from Octave's `+=` and the like, and from `mpc.(name)`.
                names.push(name.trim_end_matches(['+', '-', '*', '/', '^', '.']));
            }
            Token::Equals if ahead.depth == 0 => break,
            Token::End if ahead.depth == 0 => return None,
            _ => {}
        }
        token = ahead.next()?;
    }
    *tokens = ahead;
    Some(names)
}

/// Reads `number`, `[rows]` or an empty struct, to the end of the statement. Anything else computes data.
fn read_value<'a>(tokens: &mut Tokens<'a>, target: &str, line: usize) -> Result<Table<'a>, String> {
    let mut table = Table::at(line);
    match tokens.next() {
        Some(Token::Word("struct")) => {
            if tokens.clone().take(2).eq([Token::Open(b'('), Token::Close(b')')]) {
                tokens.nth(1);
            }
        }
        Some(Token::Word(number)) => {
            table.start_row(tokens.line);
            table.push(number);
        }
        Some(Token::Open(b'[')) => read_rows(tokens, target, &mut table)?,
        _ => return Err(computed(line, target)),
    }
    if matches!(tokens.next(), None | Some(Token::End)) { Ok(table) } else { Err(computed(line, target)) }
}

fn read_rows<'a>(tokens: &mut Tokens<'a>, target: &str, table: &mut Table<'a>) -> Result<(), String> {
    let (shown, mut in_row) = (target.escape_debug(), false);
    loop {
        match tokens.next() {
            Some(Token::Word(cell)) => {
                if !std::mem::replace(&mut in_row, true) {
                    table.start_row(tokens.line);
                }
                table.push(cell);
            }
            Some(Token::End) => in_row = false,
            Some(Token::Close(b']')) => return Ok(()),
            Some(Token::Transposed) => return Err(computed(table.line, target)),
            None | Some(Token::Equals) => {
                return Err(format!("line {}: the table `{shown}` has no closing `]`", table.line));
            }
            Some(_) => return Err(format!("line {}: the table `{shown}` may hold only plain numbers", tokens.line)),
        }
    }
}

fn skip_value(tokens: &mut Tokens<'_>, line: usize) -> Result<(), String> {
    loop {
        match tokens.next() {
            None | Some(Token::End) if tokens.depth == 0 => return Ok(()),
            None => return Err(format!("line {line}: a bracket is never closed")),
            Some(_) => {}
        }
    }
}
