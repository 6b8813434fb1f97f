"""Run the benchmarks and print their tables as Markdown. Run nothing else at the same time."""

import argparse

from benchmarks import (
    suite_awkward,
    suite_cluster,
    suite_factors,
    suite_findings,
    suite_groups,
    suite_hard,
    suite_inference,
    suite_job,
    suite_kinds,
    suite_methods,
    suite_paths,
    suite_peers,
    suite_profile,
    suite_recovery,
    suite_report,
    suite_scale,
    suite_weights,
    suite_workflow,
)
from benchmarks.report import describe_machine

SUITES = {
    "weights": suite_weights.run,
    "recovery": suite_recovery.run,
    "factors": suite_factors.run,
    "kinds": suite_kinds.run,
    "inference": suite_inference.run,
    "findings": suite_findings.run,
    "job": suite_job.run,
    "peers": suite_peers.run,
    "methods": suite_methods.run,
    "groups": suite_groups.run,
    "profile": suite_profile.run,
    "paths": suite_paths.run,
    "hard": suite_hard.run,
    "awkward": suite_awkward.run,
    "workflow": suite_workflow.run,
    "report": suite_report.run,
    "scale": suite_scale.run,
    "cluster": suite_cluster.run,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}")
    parser.add_argument("--limit", type=float, default=1800, help="seconds allowed to each run")
    parser.add_argument("--only", nargs="+", default=[], metavar="WORKLOAD")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    print(describe_machine())
    for name in arguments.suites or SUITES:
        SUITES[name](arguments.limit, arguments.only)


if __name__ == "__main__":
    main()
