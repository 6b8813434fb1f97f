"""The two properties of QUIC (Hsieh et al. 2011): a shrinking free set, and a fast finish."""

import covsel
from benchmarks.report import row, start_table
from benchmarks.reproduction import parse_arguments
from problems.real_tables import gse3143


def main() -> None:
    X = gse3143(screened=True)[:, : 100 if parse_arguments(__doc__).quick else None]
    fit = covsel.glasso(X, 0.3, standardize=True, solver="quic", tol=1e-12)
    title = f"QUIC on {X.shape[1]} genes at alpha 0.3: {fit.precision.nnz:,} nonzeros at the end"
    start_table(title, "iteration", "free set", "step", "KKT residual")
    for step in fit.history.query("component == 0").itertuples():
        row(step.iteration, int(step.free_set), step.step, f"{step.kkt_residual:.0e}")


if __name__ == "__main__":
    main()
