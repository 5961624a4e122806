//! Reads MATPOWER case files. An error names the line and the cause.
//!
//! It models capability curves, dispatchable loads, several reference buses, and costs that are quadratic, or convex
//! and piecewise linear. It passes over what MATPOWER's own optimal power flow does not use: set points, ramp rates,
//! the costs of starting and stopping, and ratings B and C. It refuses all else that would change the problem.

mod generator;
mod script;
mod table;
mod tokens;

use std::collections::HashMap;
use std::path::Path;

use num_complex::Complex64;

use super::grid::{Arc, Bus, CostCurve, Generator, Grid};
use generator::Cost;
use script::Fields;
use table::{Row, Table};

const FIELDS: [&str; 7] = ["version", "baseMVA", "bus", "gen", "branch", "gencost", "dcline"];

/// The fields that would change the problem. All others, such as areas and names, are passed over.
const EXTENSIONS: [(&str, &[&str]); 8] = [
    ("user-defined constraints and costs", &["A", "N", "Cw", "H", "fparm", "zl", "zu", "user_constraints", "userfcn"]),
    ("reserves", &["reserves.req", "reserves.zones"]),
    ("limits on interface flows", &["if"]),
    ("soft limits", &["softlims"]),
    ("DC grids", &["busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"]),
    ("three-phase parts", &["bus3p", "gen3p", "load3p", "line3p", "xfmr3p", "shunt3p", "buslink"]),
    ("storage units", &["storage"]),
    ("switches", &["switch"]),
];

const REFERENCE_BUS: u64 = 3;
const ISOLATED_BUS: u64 = 4;
/// An angle limit of this many degrees, or more, is no limit.
const FULL_TURN: f64 = 360.0;

pub fn read(path: &Path) -> Result<Grid, String> {
    let contents = std::fs::read(path).map_err(|error| error.to_string());
    contents.and_then(|contents| parse(&contents)).map_err(|error| format!("{}: {error}", path.display()))
}

pub fn parse(contents: &[u8]) -> Result<Grid, String> {
    // A byte-order mark is obeyed. Bytes of a legacy code page can only be in comments and names.
    let (text, ..) = encoding_rs::UTF_8.decode(contents);
    let fields = script::fields(&text, &FIELDS)?;
    let table = |name: &str| {
        fields.tables.get(name).ok_or_else(|| format!("there is no `mpc.{name}`, which a MATPOWER case needs"))
    };
    let (base, buses, generators) = (table("baseMVA")?, table("bus")?, table("gen")?);
    let (branches, costs) = (table("branch")?, table("gencost")?);
    [buses, generators, branches].into_iter().try_for_each(check_widths)?;
    refuse_extensions(&fields)?;

    let mut builder = Builder::with_buses(base_power(base)?, buses)?;
    builder.is_first_version = is_first_version(fields.tables.get("version"), generators, branches)?;
    builder.add_generators(generators, costs)?;
    branches.rows().try_for_each(|row| builder.add_branch(row))?;
    Ok(builder.grid)
}

/// A value too many or too few would move the others into wrong columns.
fn check_widths(table: &Table<'_>) -> Result<(), String> {
    match table.rows().zip(table.rows().skip(1)).find(|(above, row)| above.cells.len() != row.cells.len()) {
        Some((above, row)) => Err(row.error(format!(
            "this row has {} columns, but the one on line {} has {}",
            row.cells.len(),
            above.line,
            above.cells.len()
        ))),
        None => Ok(()),
    }
}

fn refuse_extensions(fields: &Fields<'_>) -> Result<(), String> {
    for row in fields.tables.get("dcline").into_iter().flat_map(Table::rows) {
        if row.number(3, "status")? > 0.0 {
            return Err(row.error("DC lines cannot be modelled; set this one's status to 0 to solve without it"));
        }
    }
    for &(field, line) in &fields.others {
        let is_part_of =
            |name: &&str| field.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        if let Some((what, _)) = EXTENSIONS.iter().find(|(_, names)| names.iter().any(is_part_of)) {
            return Err(format!(
                "line {line}: {what} cannot be modelled; remove `{}` to solve without",
                field.escape_debug()
            ));
        }
    }
    Ok(())
}

/// The first version of the format keeps results where the second has capability curves and angle limits.
fn is_first_version(version: Option<&Table<'_>>, generators: &Table<'_>, branches: &Table<'_>) -> Result<bool, String> {
    let Some(row) = version.and_then(|version| version.rows().next()) else {
        return Ok(generators.width() < 16 && branches.width() != 13);
    };
    match row.cells[0].trim_matches(['\'', '"']) {
        "1" => Ok(true),
        "2" => Ok(false),
        other => Err(row.error(format!("there is no version `{}` of the format; it is 1 or 2", other.escape_debug()))),
    }
}

fn base_power(table: &Table<'_>) -> Result<f64, String> {
    let base = table.rows().next().map(|row| row.number(1, "baseMVA")).transpose()?;
    base.filter(|&base| base > 0.0).ok_or_else(|| format!("line {}: baseMVA must be positive", table.line))
}

fn angle_limits(row: Row<'_>, is_first_version: bool) -> Result<(f64, f64), String> {
    let has_limits = !is_first_version && row.cells.len() > 11;
    let (lower, upper) = if has_limits { row.limits((12, "angmin"), (13, "angmax"))? } else { (0.0, 0.0) };
    let is_free = lower == 0.0 && upper == 0.0;
    Ok((
        if is_free || lower <= -FULL_TURN { f64::NEG_INFINITY } else { lower.to_radians() },
        if is_free || upper >= FULL_TURN { f64::INFINITY } else { upper.to_radians() },
    ))
}

struct Builder {
    grid: Grid,
    /// For each bus number, the position in the grid. An isolated bus has none.
    positions: HashMap<u64, Option<usize>>,
    is_first_version: bool,
}

impl Builder {
    fn with_buses(base: f64, table: &Table<'_>) -> Result<Self, String> {
        let (mut buses, mut references) = (Vec::new(), Vec::new());
        let mut positions = HashMap::with_capacity(table.rows().len());
        for row in table.rows() {
            let (number, kind) = (row.whole(1, "the bus number")?, row.whole(2, "the bus type")?);
            if !(1..=ISOLATED_BUS).contains(&kind) {
                return Err(row.error(format!("the bus type must be 1, 2, 3 or 4, not {kind}")));
            }
            let position = (kind != ISOLATED_BUS).then_some(buses.len());
            if positions.insert(number, position).is_some() {
                return Err(row.error(format!("bus {number} appears for the second time")));
            }
            if kind == ISOLATED_BUS {
                continue;
            }
            if kind == REFERENCE_BUS {
                references.push((buses.len(), row.number(9, "Va")?.to_radians()));
            }
            let (vmin, vmax) = row.limits((13, "Vmin"), (12, "Vmax"))?;
            let power = |column, name| row.number(column, name).map(|power| power / base);
            let (pd, qd, gs, bs) = (power(3, "Pd")?, power(4, "Qd")?, power(5, "Gs")?, power(6, "Bs")?);
            buses.push(Bus { number, pd, qd, gs, bs, vmin, vmax, generators: Vec::new(), arcs: Vec::new() });
        }
        let Some((&(reference, datum), others)) = references.split_first() else {
            return Err(format!("line {}: no bus is the reference bus, of type 3", table.line));
        };
        let fixed_angles = others.iter().map(|&(bus, angle)| (bus, angle - datum)).collect();
        Ok(Self {
            grid: Grid { base, buses, reference, fixed_angles, ..Grid::default() },
            positions,
            is_first_version: false,
        })
    }

    /// The position of the bus that a column names, unless it is isolated.
    fn bus(&self, row: Row<'_>, column: usize) -> Result<Option<usize>, String> {
        let number = row.whole(column, "the bus number")?;
        self.positions.get(&number).copied().ok_or_else(|| row.error(format!("bus {number} is not in the bus table")))
    }

    fn add_generators(&mut self, generators: &Table<'_>, costs: &Table<'_>) -> Result<(), String> {
        let (count, cost_count, base) = (generators.rows().len(), costs.rows().len(), self.grid.base);
        if cost_count != count && cost_count != 2 * count {
            return Err(format!("line {}: there are {cost_count} rows of costs for {count} generators", costs.line));
        }
        let mut reactive_costs = costs.rows().skip(count);
        for (row, cost_row) in generators.rows().zip(costs.rows()) {
            let reactive_cost = reactive_costs.next();
            if row.number(8, "status")? <= 0.0 {
                continue;
            }
            let Some(bus) = self.bus(row, 1)? else { continue };
            if let Some(reactive) = reactive_cost
                && !Cost::read(reactive, base)?.is_zero()
            {
                return Err(reactive.error("costs of reactive power cannot be modelled"));
            }
            let (pmin, pmax) = row.limits((10, "Pmin"), (9, "Pmax"))?;
            let (qmin, qmax) = row.limits((5, "Qmin"), (4, "Qmax"))?;
            let [pmin, pmax, qmin, qmax] = [pmin, pmax, qmin, qmax].map(|power| power / base);
            let Cost { polynomial: [c0, c1, c2], pieces } = Cost::read(cost_row, base)?;
            let grid = &mut self.grid;
            let generator = grid.generators.len();
            grid.buses[bus].generators.push(generator);
            grid.generators.push(Generator { pmin, pmax, qmin, qmax, c2, c1, c0 });
            if !pieces.is_empty() {
                grid.curves.push(CostCurve { generator, pieces });
            }
            if !self.is_first_version {
                grid.couplings.extend(generator::capability(row, generator, base)?);
            }
            grid.couplings.extend(generator::power_factor(row, generator)?);
        }
        Ok(())
    }

    /// A branch is a π section, behind an ideal transformer at its from-bus.
    fn add_branch(&mut self, row: Row<'_>) -> Result<(), String> {
        if row.number(11, "status")? <= 0.0 {
            return Ok(());
        }
        let (Some(from), Some(to)) = (self.bus(row, 1)?, self.bus(row, 2)?) else { return Ok(()) };
        let series = Complex64::new(row.number(3, "r")?, row.number(4, "x")?).inv();
        if !series.is_finite() {
            return Err(
                row.error("a branch with no impedance cannot be modelled; give it a small x, or merge its buses")
            );
        }
        let own = series + Complex64::new(0.0, row.number(5, "b")? / 2.0);
        let ratio = row.number(9, "ratio")?;
        let tap = Complex64::from_polar(if ratio == 0.0 { 1.0 } else { ratio }, row.number(10, "angle")?.to_radians());
        let rate = match row.limit(6, "rateA")? {
            0.0 => f64::INFINITY,
            ..0.0 => return Err(row.error("rateA must not be negative; 0 means no limit")),
            rate => rate / self.grid.base,
        };
        let ends = [
            (from, to, own / tap.norm_sqr(), -series / tap.conj(), angle_limits(row, self.is_first_version)?),
            (to, from, own, -series / tap, (f64::NEG_INFINITY, f64::INFINITY)),
        ];
        for (bus, far, own, mutual, (angle_min, angle_max)) in ends {
            self.grid.buses[bus].arcs.push(self.grid.arcs.len());
            self.grid.arcs.push(Arc {
                bus,
                far,
                g_self: own.re,
                b_self: own.im,
                g: mutual.re,
                b: mutual.im,
                rate,
                angle_min,
                angle_max,
            });
        }
        Ok(())
    }
}
