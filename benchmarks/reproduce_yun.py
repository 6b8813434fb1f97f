"""Table 1 of Yun, Tseng and Toh (2010): BCGD against ANS, with and without known zeros."""

import numpy as np

import covsel
from benchmarks.report import row, start_table
from benchmarks.reproduction import Run, parse_arguments, smooth_method
from covsel import metrics

# n, density, known zeros: BCGD's steps, ANS's iterations, L_Q, L_E, specificity, sensitivity
TABLE_1 = {
    (500, 0.0274, False): (1662, 46, 0.029, 0.52, 0.99, 0.72),
    (1000, 0.0415, False): (8701, 87, 0.015, 0.22, 0.99, 0.99),
    (500, 0.0197, True): (3601, 619, 0.029, 0.55, 1.00, 0.76),
    (1000, 0.0333, True): (11341, 807, 0.016, 0.22, 1.00, 0.99),
}
QUICK = {(80, 0.1, known): ("-",) * 6 for known in (False, True)}


def ans(S: np.ndarray, rho: float, zeros: np.ndarray | None, gap: float, limit: float) -> Run:
    """VSMACS with a finite weight on the known zeros, doubled until they vanish."""
    iterations, seconds, estimate, weight = 0, 0.0, None, rho
    while True:
        weights = rho if zeros is None else np.where(zeros, weight, rho)
        run, estimate = smooth_method("vsmacs", S, weights, gap, limit - seconds, init=estimate)
        iterations, seconds = iterations + run.iterations, seconds + run.seconds
        settled = zeros is None or np.abs(estimate.toarray()[zeros]).max() <= 1e-4
        if settled or not run.finished or seconds > limit - 1:
            return Run(iterations, seconds, settled and run.finished)
        weight *= 2


def main() -> None:
    arguments = parse_arguments(__doc__)
    names = ("BCGD steps", "ANS", "L_Q", "L_E", "specificity", "sensitivity")
    start_table("Yun et al., Table 1, with the paper's in brackets", "n", "known zeros", *names)
    for (n, density, known), paper in (QUICK if arguments.quick else TABLE_1).items():
        truth = covsel.datasets.make_yun2010(n, density=density, random_state=0)
        zeros = truth.zeros if known else None
        fit = covsel.glasso(
            cov=truth.cov, alpha=5 / n, zeros=zeros, penalize_diagonal=True, solver="bcgd", tol=1e-5
        )
        history = fit.history.query("component == 0")
        met = (history["direction_norm"] <= 5e-3) & (history["relative_gap"] <= 1e-4)
        recovery = metrics.edge_recovery(fit, truth, threshold=0.05)
        found = (
            Run.until(history, met, count="steps"),
            ans(truth.cov, 5 / n, zeros, 1e-4 * (1 + abs(fit.objective)), arguments.limit),
            f"{metrics.quadratic_loss(fit, truth):.3f}",
            f"{metrics.entropy_loss(fit, truth):.2f}",
            f"{recovery['specificity']:.2f}",
            f"{recovery['sensitivity']:.2f}",
        )
        cells = (f"{ours} ({theirs})" for ours, theirs in zip(found, paper, strict=True))
        row(n, int(zeros.sum()) // 2 if known else 0, *cells)


if __name__ == "__main__":
    main()
