//! Takes the tables with straight pieces out of compiled records, so that a solution can lie on a knot.
//!
//! Such a table is a line plus one `abs` for each corner. Its argument becomes one more output of the call, and its value
//! one more input: a definition that holds those kinks.

use auglag_expr::{Binary, Node, Pieces};

use super::Calls;
use crate::functions::nodes::{Nodes, Role};
use crate::model::kinks::Kink;
use crate::model::{Structure, Target};

pub(super) fn lift(calls: &mut Calls, nodes: &mut Nodes, structure: &mut Structure) {
    if !calls.shapes.has_corners() || !structure.wants_all_kinks() {
        return;
    }
    let Calls { shapes, groups, inputs, outputs, found, .. } = calls;
    shapes.rewrite_cornered(&mut |position, tape, roots| {
        let group = &mut groups[position];
        let (first_input, first_output) = (inputs.len(), outputs.len());
        inputs.extend_from_within(group.inputs.clone());
        outputs.extend_from_within(group.outputs.clone());
        for place in 0..tape.nodes.len() {
            let Node::Binary(Binary::Lines, [operand, number]) = tape.nodes[place] else { continue };
            let Node::Constant(number) = tape.nodes[number as usize] else { continue };
            let argument = nodes.inner(Role::Output);
            let value = declare(&tape.tables[tape.constants[number as usize] as usize], argument, nodes, structure);
            tape.nodes[place] = Node::Variable((inputs.len() - first_input) as u32);
            inputs.push(nodes.operand(value));
            roots.push(operand);
            let argument = nodes.operand(argument);
            outputs.push(argument);
            nodes.cover_new();
            nodes.levels[argument as usize] = group.level;
        }
        (group.inputs, group.outputs) = (first_input..inputs.len(), first_output..outputs.len());
        group.clone()
    });
    shapes.compile(groups);
    found.resize(outputs.len(), 0.0);
}

/// Returns the variable that has the table's value at the inner value `argument`.
fn declare(table: &Pieces, argument: u32, nodes: &mut Nodes, structure: &mut Structure) -> u32 {
    let definition = structure.definition();
    let (owner, first) = (Target::Row(definition.row), table.knots[0]);
    let [mut constant, mut slope, ..] = table.cubics[0];
    for (knot, jump) in table.corners() {
        let kink = structure.begin_kink(Kink::Abs, owner, jump / 2.0);
        let row = structure.kink_argument(&kink);
        nodes.linear(row as u32, argument, 1.0);
        structure.constant(Target::Row(row), -knot);
        structure.end_kink(kink);
        slope += jump / 2.0;
        constant -= jump / 2.0 * (knot - first);
    }
    nodes.linear(definition.row as u32, argument, slope);
    structure.constant(owner, constant - slope * first);
    definition.variable as u32
}
