use super::*;

/// The Gram matrix of `terms` rows.
fn gram(size: usize, terms: usize, entry: impl Fn(f64, f64) -> f64) -> Matrix {
    let mut matrix = Matrix::new(size, size);
    for (a, b) in (0..size).flat_map(|a| (0..size).map(move |b| (a, b))) {
        matrix[a][b] =
            (0..terms).map(|k| entry(k as f64, a as f64) * entry(k as f64, b as f64)).sum();
    }
    matrix
}

fn irregular(term: f64, at: f64) -> f64 {
    (1.0 + term * term + 3.1 * term * at * at + 7.0 * at).sin()
}

fn times(matrix: &Matrix, size: usize, vector: &[f64]) -> Vec<f64> {
    (0..size).map(|row| matrix[row].iter().zip(vector).map(|(a, b)| a * b).sum()).collect()
}

/// Holds each vector to its definition, and gives the eigenvalues.
fn eigenvalues(matrix: &Matrix, size: usize, wanted: usize) -> Vec<f64> {
    let (mut solver, vectors) = (LeadingEigenvectors::new(size, wanted), Vectors::default());
    let found = solver.solve(&mut matrix.clone());
    let trace: f64 = (0..size).map(|row| matrix[row][row]).sum();
    let check = |index: usize| {
        let vector = &solver.answer()[index];
        let image = times(matrix, size, vector);
        let value: f64 = image.iter().zip(vector).map(|(a, b)| a * b).sum();
        assert!(image.iter().zip(vector).all(|(a, b)| (a - value * b).abs() <= 1e-9 * trace));
        for other in 0..=index {
            let overlap = vectors.dot(vector, &solver.answer()[other]);
            assert!((overlap - f64::from(other == index)).abs() < 1e-9, "{size}: {overlap}");
        }
        value
    };
    (0..found).map(check).collect()
}

#[test]
fn the_eigenvalues_are_the_largest_and_sum_to_the_trace() {
    for (size, scale) in (1..=26).chain([90]).zip([1.0, 1e-90, 1e90].into_iter().cycle()) {
        let matrix = gram(size, 2 * size, |term, at| scale * irregular(term, at));
        let (all, trace) =
            (eigenvalues(&matrix, size, size), (0..size).map(|row| matrix[row][row]).sum::<f64>());
        assert!(all.is_sorted_by(|a, b| a >= b));
        assert!((all.iter().sum::<f64>() / trace - 1.0).abs() < 1e-10, "{size}");
        let leading = eigenvalues(&matrix, size, 3);
        assert_eq!(leading.len(), size.min(3));
        assert!(leading.iter().zip(all).all(|(a, b)| (a / b - 1.0).abs() < 1e-10));
    }
}

#[test]
fn equal_eigenvalues_and_a_low_rank_are_no_trouble() {
    let wave = |term: f64, at: f64| ((term + at) * std::f64::consts::TAU / 10.0).sin();
    assert_eq!(eigenvalues(&gram(20, 50, wave), 20, 3).len(), 2);
    assert_eq!(eigenvalues(&gram(40, 50, |_, _| 0.1), 40, 6).len(), 1);
    assert_eq!(eigenvalues(&gram(30, 30, |term, at| f64::from(term == at)), 30, 9).len(), 9);
    assert_eq!(eigenvalues(&gram(9, 9, |term, at| f64::from(term == at) * at), 9, 1).len(), 1);
    assert_eq!(eigenvalues(&gram(7, 7, |_, _| 0.0), 7, 2), [0.0; 0]);
}

#[test]
fn a_factor_solves_its_system() {
    for size in 1..=26 {
        let (matrix, mut factor) = (gram(size, size / 2, irregular), Factor::new(size));
        factor.factor(&matrix, 0.5);
        let mut solution = vec![0.0; padded(size)];
        solution[..size].fill(1.0);
        factor.solve(&mut solution);
        let image = times(&matrix, size, &solution);
        assert!(image.iter().zip(&solution).all(|(a, x)| (a + 0.5 * x - 1.0).abs() < 1e-10));
    }
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let matrix = gram(23, 30, irregular);
    let results = crate::levels().into_iter().map(|level| {
        let (vectors, mut sum) = (Vectors(level), vec![0.0; 24]);
        vectors.combine(&mut sum, matrix.view(), &matrix[1][..23]);
        let highest = vectors.max(&sum);
        (vectors.dot(&sum, &matrix[2]), vectors.exp_below(&mut sum, highest))
    });
    let results: Vec<_> = results.collect();
    assert!(results.iter().all(|result| *result == results[0]));
}
