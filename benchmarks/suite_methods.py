"""Two of the papers' methods against their authors' code, at an equal or better residual."""

from statistics import geometric_mean

from benchmarks.report import row, start_table
from benchmarks.suite_peers import PEERS, available, judge, ours
from benchmarks.workloads import WORKLOADS

MATCHES = [("glasso", "quic", "QUIC"), ("concord", "ista", "pyconcord")]


def run(limit: float, only: list[str]) -> None:
    for model, solver, label in MATCHES:
        peer = next(peer for peer in PEERS[model] if peer.label == label)
        start_table(f"{solver} against {label}", "workload", solver, label, "lead")
        leads = []
        for workload, X in available(WORKLOADS[model], only):
            other = judge(model, peer, X, workload, limit)
            if other.outcome.status != "ok":  # it has no residual to match
                row(workload.name, "not run", other, "")
                continue
            own = judge(model, ours(model, solver=solver, tol=other.residual), X, workload, limit)
            lead = "not matched"
            if own.residual <= other.residual:
                leads.append(other.outcome.seconds / own.outcome.seconds)
                lead = f"{leads[-1]:.1f}x"
            row(workload.name, own, other, lead)
        if leads:
            print(f"\nGeometric mean of {len(leads)} leads: {geometric_mean(leads):.1f}x")
