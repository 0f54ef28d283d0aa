import networkx as nx
import pytest

from cbmopt import InputError, TooLargeError
from cbmopt._core.paths import relative_to, shipped
from cbmopt._core.schema import Value
from cbmopt.structure import BlockDiagram, Structure, k_of_n, parallel, resolve, series

PUMPS = ("pump_1", "pump_2", "pump_3")
GROUPS = {"pump": PUMPS, "valve": ("valve",)}


class Problem(Value):
    structure: Structure = "series"


@pytest.mark.parametrize(
    ("structure", "expected"),
    [
        ("series", series(*PUMPS, "valve")),
        (" parallel ", parallel(*PUMPS, "valve")),
        ("k_of_n(2)", k_of_n(2, *PUMPS, "valve")),
        ("series(valve, k_of_n(2, pump))", series("valve", k_of_n(2, *PUMPS))),
        ("series(\n'valve',\nparallel(pump),\n)", series("valve", parallel(*PUMPS))),
        ("parallel(series(pump_2, valve), pump)", parallel(series("pump_2", "valve"), *PUMPS)),
        (series("valve", k_of_n(2, "pump")), series("valve", k_of_n(2, *PUMPS))),
    ],
)
def test_groups_stand_for_their_members(structure, expected):
    diagram = resolve(structure, GROUPS)
    assert diagram.blocks == expected.blocks
    assert diagram.components == (*PUMPS, "valve")
    assert resolve(diagram, GROUPS) == diagram


def test_results_follow_the_order_of_the_groups():
    diagram = resolve("series(valve, parallel(pump))", GROUPS)
    assert diagram.is_up([[1, 0, 0, 1], [1, 1, 1, 0]]).tolist() == [True, False]
    assert (diagram.structural_importance() * 8).tolist() == [1, 1, 1, 7]


def test_any_name_can_be_written():
    names = ["pump A", "P-101.a", "kühler", "it's", 'a "b", (c)', "series", "007"]
    diagram = parallel(*names)
    assert resolve(str(diagram), {name: [name] for name in names}) == diagram


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ("paralel", "unknown structure 'paralel'. Did you mean 'parallel'"),
        ("serie(pump, valve)", "Did you mean 'series'"),
        ("series(pump, valv)", "Did you mean 'valve'"),
        ("series(pump_1, valve)", "leaves out 'pump_2', 'pump_3'"),
        ("series(valve, k_of_n(4, pump))", "needs 4 .* only 3"),
        ("k_of_n", "expected k"),
        ("k_of_n(0)", "expected k"),
        ("k_of_n(1.5, pump, valve)", "expected k"),
        ("series(pump, valve, parallel())", "no blocks"),
        ("series(pump, valve", "the text ends"),
        ("series(pump valve)", "character 13"),
        ("series(pump, 'valve)", "quote is left open"),
        ("series(pump, valve))", "the end of the structure"),
        ("", "a name or a block"),
        ("print('x')", "unknown block"),
        (
            BlockDiagram.from_networkx(
                nx.Graph([(0, 1, {"component": "pump"}), (1, 2, {"component": "valve"})]), 0, 2
            ),
            "stands for 3",
        ),
    ],
)
def test_bad_structures(structure, message):
    with pytest.raises(InputError, match=message):
        resolve(structure, GROUPS)


def test_clashing_names_and_deep_nesting_are_refused():
    with pytest.raises(InputError, match="both called 'pump_1'"):
        resolve("series", {**GROUPS, "pump_1": ["pump_1"]})
    with pytest.raises(TooLargeError, match="100 deep"):
        resolve("series(" * 100_000, GROUPS)


def test_tables_in_model_files():
    paths = Problem(structure={"path_sets": [["pump_1", "valve"], ["pump"]]}).structure
    assert resolve(paths, GROUPS).minimal_path_sets().count_by_order == {2: 1, 3: 1}
    cuts = Problem(structure={"cut_sets": [["valve"], ["pump"]]}).structure
    assert resolve(cuts, GROUPS).reliability(0.9) == pytest.approx(0.9 * 0.999)
    with relative_to(shipped("data") / "examples"):
        links = {"links": "synthetic_water_links.csv", "source": "north", "target": "hill"}
        nodes = Problem(structure={**links, "failing": "both"})
        tree = Problem(
            structure={"fault_tree": ["synthetic_cooling_fault_tree.xml"], "top": "no_power"}
        )
    assert nodes.replace() == nodes
    assert len(nodes.structure.components) == 12
    diagram = resolve(tree.structure, {"diesel": ["diesel"], "grid": ["grid"]})
    assert diagram.unreliability() == pytest.approx(0.01 * 0.05)


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        (3, "structure: expected text"),
        ({}, "exactly one of"),
        ({"pathsets": []}, "Did you mean 'path_sets'"),
        ({"path_sets": [["a"]], "cut_sets": [["a"]]}, "exactly one of"),
        ({"path_sets": [["a"]], "top": "a"}, "does not go with"),
        ({"links": "x.csv", "source": "a"}, "target: is missing"),
        ({"fault_tree": 3}, "paths of Open-PSA files"),
        ({"fault_tree": "absent.xml"}, "no such file"),
    ],
)
def test_bad_tables(structure, message):
    with pytest.raises(InputError, match=message):
        Problem(structure=structure)
