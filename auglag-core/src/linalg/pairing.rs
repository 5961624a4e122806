//! Pairs each equality row with one of its variables, so that the two are eliminated together.
//!
//! An equality row has almost nothing on its diagonal. Ordered alone, it would have to wait for a partner at
//! factorisation time, which costs fill that the ordering never saw.

use super::NONE;
use super::one_front::DENSE_SIZE;
use super::pattern::Pattern;

/// Keeps a row whose entries are all zero at the start from being passed over.
const SMALLEST_WEIGHT: f64 = 1e-6;
/// How many rows the search for one augmenting path may visit. A row left single is only slower.
const PATH_BUDGET: usize = 200;

/// `[variable, line]` pairs for those lines of the lower triangle `matrix` that want a partner.
pub(crate) fn pair_rows(matrix: &Pattern, values: &[f64], wants_partner: impl Fn(usize) -> bool) -> Vec<[u32; 2]> {
    if matrix.lines() <= DENSE_SIZE {
        return Vec::new();
    }
    let mut degrees: Vec<u32> = matrix.starts.windows(2).map(|ends| ends[1] - ends[0]).collect();
    matrix.indices.iter().for_each(|&index| degrees[index as usize] += 1);
    // As in the ordering, which puts such rows and columns last.
    let dense = (10.0 * (matrix.lines() as f64).sqrt()) as usize;
    let usable = |variable: usize| degrees[variable] as usize <= dense;
    let rows = || (0..matrix.lines()).filter(|&row| wants_partner(row) && matrix.line(row).len() <= dense);
    let mut matching = Matching { partners: vec![NONE; matrix.lines()], owners: vec![NONE; degrees.len()] };

    // Large entries make stable pivots, and variables with few neighbours make little fill.
    let best_free = |row: usize, owners: &[u32]| {
        let largest = super::max_norm(&values[matrix.slots(row)]).max(f64::MIN_POSITIVE);
        let free = matrix.pairs(row, values).filter(|&(variable, _)| usable(variable) && owners[variable] == NONE);
        free.map(|(j, value)| ((value.abs() / largest).max(SMALLEST_WEIGHT) / f64::from(degrees[j]).powi(2), j))
            .max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let (mut queue, mut favourites) = (Vec::with_capacity(matrix.lines()), vec![0; matrix.lines()]);
    for row in rows() {
        if let Some((weight, variable)) = best_free(row, &matching.owners) {
            queue.push(u64::from(!(weight as f32).to_bits()) << 32 | row as u64);
            favourites[row] = variable;
        }
    }
    queue.sort_unstable();
    for row in queue.into_iter().map(|key| key as u32 as usize) {
        if matching.owners[favourites[row]] == NONE {
            matching.join(row, favourites[row]);
        } else if let Some((_, variable)) = best_free(row, &matching.owners) {
            matching.join(row, variable);
        }
    }

    let mut seen = vec![NONE; matrix.lines()];
    let mut search = Vec::new();
    for row in rows() {
        if matching.partners[row] == NONE {
            matching.augment(row, matrix, &usable, &mut seen, &mut search);
        }
    }
    matching.prefer_light(matrix, values, &degrees);
    matching.partners.into_iter().zip(0..).filter(|pair| pair.0 != NONE).map(<[u32; 2]>::from).collect()
}

struct Matching {
    partners: Vec<u32>,
    owners: Vec<u32>,
}

impl Matching {
    fn join(&mut self, row: usize, variable: usize) {
        self.partners[row] = variable as u32;
        self.owners[variable] = row as u32;
    }

    /// Gives a row that has a heavy variable one of its light ones, whose owner takes the heavy one instead.
    ///
    /// The light pair has few neighbours, so it is eliminated first, and that fills in the other pair's entry.
    fn prefer_light(&mut self, matrix: &Pattern, values: &[f64], degrees: &[u32]) {
        let mut has_traded = vec![false; matrix.lines()];
        for row in 0..matrix.lines() {
            let heavy = self.partners[row] as usize;
            let Some(&limit) = degrees.get(heavy).filter(|_| !has_traded[row]) else { continue };
            let least = SMALLEST_WEIGHT * super::max_norm(&values[matrix.slots(row)]);
            let is_light = |&(j, value): &(usize, f64)| {
                let is_offered = has_traded.get(self.owners[j] as usize) == Some(&false);
                degrees[j] + degrees[row] <= limit && value.abs() > least && is_offered
            };
            if let Some((light, _)) = matrix.pairs(row, values).filter(is_light).min_by_key(|entry| degrees[entry.0]) {
                let owner = self.owners[light] as usize;
                self.join(row, light);
                self.join(owner, heavy);
                (has_traded[row], has_traded[owner]) = (true, true);
            }
        }
    }

    /// Searches breadth first for a free variable, and shifts the partners along the path to it.
    fn augment(
        &mut self,
        start: usize,
        matrix: &Pattern,
        usable: &impl Fn(usize) -> bool,
        seen: &mut [u32],
        search: &mut Vec<(usize, usize)>,
    ) {
        search.clear();
        search.push((start, 0));
        let mut next = 0;
        while next < search.len().min(PATH_BUDGET) {
            for variable in matrix.line(search[next].0).iter().map(|&j| j as usize).filter(|&j| usable(j)) {
                let owner = self.owners[variable];
                if owner == NONE {
                    let (mut at, mut taken) = (next, variable as u32);
                    while taken != NONE {
                        let (row, from) = search[at];
                        let released = self.partners[row];
                        self.join(row, taken as usize);
                        (at, taken) = (from, released);
                    }
                    return;
                }
                if std::mem::replace(&mut seen[owner as usize], start as u32) != start as u32 {
                    search.push((owner as usize, next));
                }
            }
            next += 1;
        }
    }
}
