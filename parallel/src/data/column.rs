//! Copies of chosen columns, for methods that work a column at a time.

use rayon::prelude::*;

use super::Design;
use crate::algebra::{axpy, dot};
use crate::policy::POLICY;

/// One column, on some list of rows. A place is an index into that list.
pub(crate) enum Column {
    Dense(Vec<f64>),
    /// With the places of its entries, rising.
    Sparse(Vec<u32>, Vec<f64>),
}

impl Column {
    pub(crate) fn stored(&self) -> usize {
        let (Self::Dense(values) | Self::Sparse(_, values)) = self;
        values.len()
    }

    #[inline(always)]
    pub(crate) fn for_each(&self, mut each: impl FnMut(usize, f64)) {
        match self {
            Self::Dense(values) => values.iter().enumerate().for_each(|(place, &x)| each(place, x)),
            Self::Sparse(places, values) => {
                places.iter().zip(values).for_each(|(&place, &x)| each(place as usize, x))
            }
        }
    }

    /// Visits so many places from `first` on, which it counts from there.
    #[inline(always)]
    pub(crate) fn for_each_in(&self, first: usize, count: usize, mut each: impl FnMut(usize, f64)) {
        match self {
            Self::Dense(values) => {
                values[first..][..count].iter().enumerate().for_each(|(place, &x)| each(place, x))
            }
            Self::Sparse(places, values) => {
                let [start, end] =
                    [first, first + count].map(|end| places.partition_point(|&place| (place as usize) < end));
                places[start..end]
                    .iter()
                    .zip(&values[start..])
                    .for_each(|(&place, &x)| each(place as usize - first, x));
            }
        }
    }

    pub(crate) fn dot(&self, vector: &[f64]) -> f64 {
        let (places, values) = match self {
            Self::Dense(values) => return dot(values, vector),
            Self::Sparse(places, values) => (places.as_chunks::<4>(), values.as_chunks::<4>()),
        };
        let mut sums = [0.0; 4];
        for (places, values) in places.0.iter().zip(values.0) {
            (0..4).for_each(|lane| sums[lane] += values[lane] * vector[places[lane] as usize]);
        }
        places.1.iter().zip(values.1).for_each(|(&place, x)| sums[0] += x * vector[place as usize]);
        sums.iter().sum()
    }

    /// Adds `scale` times its entries from the place `first` on.
    pub(crate) fn add_to(&self, scale: f64, first: usize, out: &mut [f64]) {
        match self {
            Self::Dense(values) => axpy(out, scale, &values[first..]),
            Self::Sparse(..) => self.for_each_in(first, out.len(), |place, x| out[place] += scale * x),
        }
    }
}

impl Design<'_> {
    pub(crate) fn is_sparse(&self) -> bool {
        self.as_sparse().is_some()
    }

    /// These distinct columns on these rows. Dense ones are taken about their entries of `centre`, unless that is empty.
    pub(crate) fn gather(&self, rows: &[u32], columns: &[usize], centre: &[f64]) -> Vec<Column> {
        if let Some(sparse) = self.as_sparse().filter(|_| !columns.is_empty()) {
            let (mut slots, mut lists) =
                (vec![0_u32; self.columns], vec![(Vec::new(), Vec::new()); columns.len()]);
            // A bit for each column stays in the cache, where the slots would not.
            let mut is_wanted = vec![0_u64; self.columns.div_ceil(64)];
            for (&column, slot) in columns.iter().zip(0..) {
                slots[column] = slot;
                is_wanted[column / 64] |= 1 << (column % 64);
            }
            for (&row, place) in rows.iter().zip(0..) {
                let (indices, values) = sparse.compressed().row(row as usize);
                for (k, &column) in indices
                    .iter()
                    .enumerate()
                    .filter(|&(_, &j)| is_wanted[j as usize / 64] >> (j % 64) & 1 == 1)
                {
                    let (places, own) = &mut lists[slots[column as usize] as usize];
                    places.push(place);
                    own.push(values[k]);
                }
            }
            return lists.into_iter().map(|(places, values)| Column::Sparse(places, values)).collect();
        }
        let of_group = |columns: &[usize]| {
            let (mut lists, mut entries) = (
                Vec::from_iter(columns.iter().map(|_| Vec::with_capacity(rows.len()))),
                vec![0.0; columns.len()],
            );
            let centres =
                Vec::from_iter(columns.iter().map(|&column| centre.get(column).copied().unwrap_or(0.0)));
            self.with_matrix(|matrix| {
                for &row in rows {
                    matrix.select(row as usize, columns, &mut entries);
                    lists
                        .iter_mut()
                        .zip(entries.iter().zip(&centres))
                        .for_each(|(list, (x, centre))| list.push(x - centre));
                }
            });
            // What centring leaves of a constant column is rounding.
            lists
                .iter_mut()
                .filter(|list| !centre.is_empty() && list.iter().all(|&x| x == list[0]))
                .for_each(|list| list.fill(0.0));
            lists.into_iter().map(Column::Dense)
        };
        columns.par_chunks(POLICY.proximal.gathered).flat_map_iter(of_group).collect()
    }
}
