//! Sums a model's entries into the matrices of an `Evaluator`, with hidden variables eliminated.
//!
//! Its functions are `#[inline]`, so that only a program that uses them waits for them to compile.

use sprs::{CsMat, TriMat};

use crate::linalg::NONE;
use crate::model::{Functions, JacobianSlots, RowKind, add_into};
use crate::pattern::Pattern;

/// The part of an evaluator that does not depend on the model's type.
pub(crate) struct Assembly {
    pub functions: Functions,
    pub has_values: bool,
    pub has_derivatives: bool,
    pub objective: f64,
    rows: Vec<f64>,
    pub gradient: Vec<f64>,
    /// These two include hidden variables and rows.
    jacobian: CsMat<f64>,
    hessian: CsMat<f64>,
    jacobian_slots: JacobianSlots,
    /// The slots of the lower triangle's entries, then of their mirror images.
    hessian_slots: Vec<u32>,
    elimination: Option<Elimination>,
}

/// The chain rule through the hidden variables.
struct Elimination {
    /// d (all variables) / d (visible variables).
    tangents: CsMat<f64>,
    jacobian: CsMat<f64>,
    hessian: CsMat<f64>,
}

impl Assembly {
    #[inline]
    pub fn new(functions: Functions) -> Self {
        let (variables, rows) = (functions.x.len(), functions.rows.len());
        let (jacobian, jacobian_slots) = zeros(rows, variables, functions.jacobian_entries());
        let jacobian_slots = JacobianSlots::new(&functions, &jacobian_slots);
        let lower = functions.structure.hessian_entries.iter().copied();
        let (hessian, mut hessian_slots) = zeros(variables, variables, lower.clone().chain(lower.map(|[i, j]| [j, i])));
        let (own, mirrored) = hessian_slots.split_at_mut(functions.hessian.len());
        own.iter().zip(mirrored).filter(|(own, mirror)| own == mirror).for_each(|(_, mirror)| *mirror = NONE);
        Self {
            has_values: false,
            has_derivatives: false,
            objective: 0.0,
            rows: Vec::new(),
            gradient: Vec::new(),
            elimination: None,
            functions,
            jacobian,
            hessian,
            jacobian_slots,
            hessian_slots,
        }
    }

    #[inline]
    pub fn move_to(&mut self, x: &[f64]) {
        let Functions { x: all, visible_variables, .. } = &mut self.functions;
        assert_eq!(x.len(), visible_variables.len(), "a point needs one number for each variable");
        let mut same = true;
        for (&j, &value) in visible_variables.iter().zip(x) {
            same &= std::mem::replace(&mut all[j as usize], value).to_bits() == value.to_bits();
        }
        self.has_values &= same;
        self.has_derivatives &= same;
    }

    #[inline]
    pub fn rows(&mut self) -> &[f64] {
        let Functions { structure, rows, visible_rows, .. } = &self.functions;
        self.rows.clear();
        self.rows.extend(visible_rows.iter().map(|&i| rows[i as usize] + structure.row_constants[i as usize]));
        &self.rows
    }

    #[inline]
    pub fn first_derivatives(&mut self) {
        self.jacobian.data_mut().fill(0.0);
        self.jacobian_slots.add(&self.functions, self.jacobian.data_mut());
        self.gradient.clone_from(&self.functions.gradient);
        if self.functions.structure.definitions.is_empty() {
            return;
        }
        let mut tangents = vec![Vec::new(); self.functions.x.len()];
        for (visible, &j) in self.functions.visible_variables.iter().enumerate() {
            tangents[j as usize].push((visible, 1.0));
        }
        let through = |row: usize, tangents: &[Vec<(usize, f64)>]| -> Vec<(usize, f64)> {
            line(&self.jacobian, row)
                .flat_map(|(j, slope)| tangents[j].iter().map(move |&(k, t)| (k, slope * t)))
                .collect()
        };
        for definition in self.functions.definitions() {
            tangents[definition.variable] = through(definition.row, &tangents);
        }
        let width = self.functions.visible_variables.len();
        let rows: Vec<_> = self.functions.visible_rows.iter().map(|&i| through(i as usize, &tangents)).collect();
        self.gradient = vec![0.0; width];
        for (tangent, slope) in tangents.iter().zip(&self.functions.gradient) {
            tangent.iter().for_each(|&(k, t)| self.gradient[k] += slope * t);
        }
        let (tangents, jacobian) = (from_lines(&tangents, width), from_lines(&rows, width));
        self.elimination = Some(Elimination { tangents, jacobian, hessian: CsMat::zero((0, 0)) });
    }

    /// Gives each hidden row the weight that its variable has in the weighted sum.
    #[inline]
    pub fn weigh(&mut self, objective_weight: f64, row_weights: &[f64]) {
        let functions = &mut self.functions;
        assert_eq!(row_weights.len(), functions.visible_rows.len(), "the Hessian needs one weight for each row");
        functions.visible_rows.iter().zip(row_weights).for_each(|(&i, &weight)| functions.weights[i as usize] = weight);
        if self.elimination.is_none() {
            return;
        }
        let mut slopes: Vec<f64> = functions.gradient.iter().map(|slope| objective_weight * slope).collect();
        let visible = functions.visible_rows.iter().map(|&row| (row as usize, None));
        let rows: Vec<_> = visible.chain(functions.definitions().rev().map(|d| (d.row, Some(d.variable)))).collect();
        for (row, variable) in rows {
            let weight = variable.map_or(functions.weights[row], |variable| slopes[variable]);
            functions.weights[row] = weight;
            line(&self.jacobian, row).for_each(|(j, slope)| slopes[j] += weight * slope);
        }
    }

    #[inline]
    pub fn jacobian(&self) -> &CsMat<f64> {
        self.elimination.as_ref().map_or(&self.jacobian, |hidden| &hidden.jacobian)
    }

    #[inline]
    pub fn hessian(&mut self) -> &CsMat<f64> {
        self.hessian.data_mut().fill(0.0);
        let (own, mirrored) = self.hessian_slots.split_at(self.functions.hessian.len());
        add_into(&self.functions.hessian, own, self.hessian.data_mut());
        add_into(&self.functions.hessian, mirrored, self.hessian.data_mut());
        let Some(Elimination { tangents, hessian, .. }) = &mut self.elimination else { return &self.hessian };
        *hessian = &tangents.transpose_view().to_csr() * &(&self.hessian * &*tangents);
        hessian
    }

    #[inline]
    pub fn linear_matrix(&self) -> CsMat<f64> {
        let Functions { structure, visible_variables, .. } = &self.functions;
        let mut lines = vec![Vec::new(); structure.kinds.len()];
        for ([row, variable], &coefficient) in structure.linear_entries.iter().zip(&structure.coefficients) {
            lines[row as usize].extend(visible_variables.binary_search(&variable).map(|column| (column, coefficient)));
        }
        let mut kinds = structure.kinds.iter();
        lines.retain(|_| kinds.next() == Some(&RowKind::Linear));
        from_lines(&lines, visible_variables.len())
    }
}

#[inline]
fn line(matrix: &CsMat<f64>, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
    matrix.indptr().outer_inds_sz(row).map(|slot| (matrix.indices()[slot], matrix.data()[slot]))
}

#[inline]
fn zeros(rows: usize, columns: usize, entries: impl Iterator<Item = [u32; 2]> + Clone) -> (CsMat<f64>, Vec<u32>) {
    let (pattern, slots) = Pattern::from_entries(rows, entries);
    let widen = |narrow: &[u32]| narrow.iter().map(|&index| index as usize).collect();
    (CsMat::new((rows, columns), widen(&pattern.starts), widen(&pattern.indices), vec![0.0; pattern.len()]), slots)
}

#[inline]
fn from_lines(lines: &[Vec<(usize, f64)>], width: usize) -> CsMat<f64> {
    let mut matrix = TriMat::new((lines.len(), width));
    for (row, line) in lines.iter().enumerate() {
        line.iter().for_each(|&(column, value)| matrix.add_triplet(row, column, value));
    }
    matrix.to_csr()
}
