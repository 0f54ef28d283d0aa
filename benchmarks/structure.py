"""Block diagrams beside repyability and relibmss. Run: python benchmarks/structure.py

Every tool is timed from a description in memory to the unreliability and all Birnbaum values,
after a warm-up on a small case; cbmopt's time for a fault tree also includes reading the XML.
"""

import csv
import math
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
from measure import measure, print_table

DATA = Path(os.environ.get("CBMOPT_REFERENCE_DATA", Path(__file__).parents[2] / "shared" / "data"))
TREES = ("baobab1", "edf9201", "das9209", "edfpa14b")
NETWORKS = {"3x3": ("0", "8"), "germany50": ("7", "26"), "8x8": ("0", "63")}
LINK_FAILS = 0.1
PEER_SECONDS = 20


def tree_file(name):
    return DATA / "fault_trees" / f"{name}.xml"


def read_tree(name):
    """Gates as (failures needed, inputs), the events' probabilities, and the top gate."""
    root = ElementTree.parse(tree_file(name)).getroot()
    gates = {}
    for gate in root.iter("define-gate"):
        inputs = [item.get("name") for item in gate[0].iter() if "name" in item.attrib]
        needed = len(inputs) if gate[0].tag == "and" else int(gate[0].get("min", 1))
        gates[gate.get("name")] = (needed, inputs)
    events = {e.get("name"): float(e[0].get("value")) for e in root.iter("define-basic-event")}
    (top,) = gates.keys() - {item for _, inputs in gates.values() for item in inputs}
    return gates, events, top


def read_links(name):
    if name[0].isdigit():
        side = int(name.partition("x")[0])
        grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
        return [(str(u), str(v)) for u, v in grid.edges]
    with (DATA / "networks" / f"{name}.csv").open(newline="") as file:
        return [(row["u"], row["v"]) for row in csv.DictReader(file)]


def cbmopt_tree(name, _description):
    from cbmopt import BlockDiagram

    tree = BlockDiagram.from_fault_tree(tree_file(name))
    return tree.unreliability(), tree.birnbaum().sum()


def repyability_tree(_name, description):
    from repyability import FaultTree

    gates, events, _ = description
    written = {
        name: ("or", inputs)
        if k == 1
        else ("and", inputs)
        if k == len(inputs)
        else ("vote", k, inputs)
        for name, (k, inputs) in gates.items()
    }
    tree = FaultTree(written, events)
    return tree.top_event_probability(), sum(tree.birnbaum_importance().values())


def relibmss_tree(_name, description):
    import relibmss

    gates, events, top = description
    manager, built = relibmss.BDD(), {}

    def build(name):
        if name not in built and name in events:
            built[name] = manager.defvar(name)
        elif name not in built:
            k, inputs = gates[name]
            nodes = [build(item) for item in inputs]
            if k in (1, len(nodes)):
                built[name] = manager.Or(nodes) if k == 1 else manager.And(nodes)
            else:
                built[name] = manager.kofn(k, nodes)
        return built[name]

    node = build(top)
    return node.prob(events), sum(node.bmeas(events).values())


def cbmopt_network(name, links):
    from cbmopt import BlockDiagram

    network = BlockDiagram.from_networkx(nx.Graph(links), *NETWORKS[name])
    fails = {"unreliability": LINK_FAILS}
    return network.unreliability(**fails), network.birnbaum(**fails).sum()


def repyability_network(name, links):
    from repyability import Network

    network = Network({f"{u}-{v}": (u, v, LINK_FAILS) for u, v in links}, *NETWORKS[name])
    return network.ff(), sum(network.birnbaum_importance().values())


def compare(title, names, describe, warm_up, ours, peers):
    peers = {name: function for name, function in peers.items() if find_spec(name)}
    small = (warm_up, describe(warm_up))
    rows = []
    for name in names:
        case = (name, describe(name))
        mine = measure(ours, *case, warm_up=small, repeats=3)
        row = [name, f"{mine.cpu_seconds:.4f}", f"{mine.peak_mb:.0f}"]
        for peer, function in peers.items():
            theirs = measure(function, *case, warm_up=small, timeout=PEER_SECONDS)
            if theirs is None:
                row += [f"stopped at {PEER_SECONDS}", "-"]
                continue
            for a, b in zip(mine.answer, theirs.answer, strict=True):
                if not math.isclose(a, b, rel_tol=1e-7):
                    sys.exit(f"{name}: cbmopt gives {mine.answer} and {peer} {theirs.answer}")
            row += [f"{theirs.cpu_seconds:.4f}", f"{theirs.cpu_seconds / mine.cpu_seconds:.1f}"]
        rows.append(row)
    columns = [column for peer in peers for column in (f"{peer} (CPU s)", "times cbmopt")]
    print_table([title, "cbmopt (CPU s)", "peak MB", *columns], rows)


def run_command(*arguments):
    """The CPU seconds of `cbmopt diagram` in a new process, imports included."""
    script = "import sys, cbmopt.cli; sys.exit(cbmopt.cli.main())"
    command = [sys.executable, "-c", script, "diagram", *map(str, arguments), "--json"]
    before = os.times()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def commands():
    cases = {name: [tree_file(name)] for name in ("baobab1", "edfpa14b")}
    with tempfile.TemporaryDirectory() as folder:
        for name in ("germany50", "8x8"):
            file = Path(folder) / f"{name}.csv"
            file.write_text("u,v\n" + "".join(f"{u},{v}\n" for u, v in read_links(name)))
            source, target = NETWORKS[name]
            cases[name] = [file, "--source", source, "--target", target, "--reliability", 0.9]
        runs = {name: measure(run_command, *arguments) for name, arguments in cases.items()}
    rows = [[name, f"{run.seconds:.2f}", f"{run.answer:.2f}"] for name, run in runs.items()]
    print_table(["cbmopt diagram, whole command", "wall s", "CPU s"], rows)


def main():
    if not DATA.is_dir():
        sys.exit("the third-party reference data is absent; set CBMOPT_REFERENCE_DATA")
    peers = {"repyability": repyability_tree, "relibmss": relibmss_tree}
    compare("Fault tree", TREES, read_tree, "chinese", cbmopt_tree, peers)
    peers = {"repyability": repyability_network}
    compare("Network", ("germany50", "8x8"), read_links, "3x3", cbmopt_network, peers)
    commands()


if __name__ == "__main__":
    main()
