import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # every solver gets one core

from benchmarks import (
    cooperation,
    curves,
    division,
    endings,
    limit,
    mapping,
    matching,
    networks,
    nodes,
    papers,
    proofs,
    published,
    quality,
    rules,
    scale,
    small_calls,
    speed,
    unseen,
)
from benchmarks.common import Options, machine

BENCHMARKS = {
    "speed": speed.everything,
    "grasp": speed.grasp,
    "tabu": speed.tabu,
    "rounded": speed.rounded,
    "ranks": speed.ranks,
    "footprint": speed.footprint,
    "scipy": speed.against_scipy,
    "calls": small_calls.small_calls,
    "limit": limit.inner_loop,
    "hard21": quality.hard21,
    "sko100a": quality.sko100a,
    "small": quality.small,
    "qaplib": quality.qaplib,
    "families": quality.families,
    "compare": quality.compare,
    "tai-e": published.tai_e,
    "verify": published.verify,
    "unseen": unseen.unseen,
    "components": unseen.components,
    "curves": curves.curves,
    "matching": matching.matching,
    "networks": networks.real_networks,
    "powerlaw": networks.power_law,
    "million": networks.million,
    "forbidden": rules.forbidden,
    "sizes": rules.sizes,
    "terms": rules.terms_and_pairs,
    "endings": endings.endings,
    "proofs": proofs.proofs,
    "proofs22": proofs.small_qaplib,
    "proof-plants": proofs.plants,
    "proof-ranks": proofs.on_ranks,
    "proof-estimates": proofs.estimates,
    "bounds": proofs.bounds,
    "scotch": mapping.beside_scotch,
    "sharedmap": mapping.beside_shared_map,
    "lines": mapping.lines,
    "growth": mapping.growth,
    "dense": speed.large_dense,
    "1994": papers.tables_of_1994,
    "2004": papers.relinking_of_2004,
    "cooperation": cooperation.cooperation,
    "division": division.division,
    "look-alikes": division.look_alikes,
    "sparse-flows": division.sparse_flows,
    "sharing": cooperation.sharing,
    "node": nodes.full_node,
    "hosts": nodes.across_hosts,
    "division-hosts": nodes.divided_across_hosts,
    "lost": nodes.lost_host,
    "scale": scale.many_trials,
    "signals": scale.signals,
    "signals-set-up": scale.signals_in_set_up,
    "report": scale.many_files,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="+", choices=BENCHMARKS)
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=COMMAND", help="see benchmarks/README.md")
    parser.add_argument("--seeds", type=int, help="instead of each benchmark's own number")
    parser.add_argument("--seconds", type=float, help="standard ones for a run, in the quality benchmarks")
    parser.add_argument("--jobs", type=int, default=1, help="one-core runs at a time, in the quality benchmarks")
    parser.add_argument(
        "--file", nargs="+", action="extend", default=[], help="for families, curves, lines, cooperation and networks"
    )
    parser.add_argument("--best-known", metavar="CSV", help="their costs, in the columns file and best_known")
    parser.add_argument("--release", metavar="PYTHON", help="the interpreter of another installation, to run beside")
    given = parser.parse_args()
    peers = dict(peer.split("=", 1) for peer in given.peer)
    options = Options(peers, given.seeds, given.jobs, given.file, given.best_known, given.release, given.seconds)
    print(machine())
    for name in given.names:
        print(f"\n== {name}", flush=True)
        BENCHMARKS[name](options)


if __name__ == "__main__":
    main()
