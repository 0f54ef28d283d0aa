import math
from pathlib import Path

import pytest

from cbmopt import CbmoptWarning, InputError
from cbmopt.structure import BlockDiagram

A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")


def number(value):
    return f'<float value="{value}"/>'


def define(kind, name, body=""):
    return f'<define-{kind} name="{name}">{body}</define-{kind}>'


def gate(name, formula):
    return define("gate", name, formula)


EVENTS = "".join(
    define("basic-event", n, number(q)) for n, q in {"a": 0.1, "b": 0.2, "c": 0.3}.items()
)


@pytest.fixture
def read(tmp_path):
    def run(*texts, **options):
        files = [tmp_path / f"part{i}.xml" for i in range(len(texts))]
        for file, text in zip(files, texts, strict=True):
            file.write_text(text if text.startswith("<?") else f"<opsa-mef>{text}</opsa-mef>")
        return BlockDiagram.from_fault_tree(*files, **options)

    return run


def test_a_tree_in_several_files(read):
    top = gate("top", f'<label>x</label><or><event name="vote"/><and>{A}</and></or>')
    tree = read(
        top,
        f"<model-data>{EVENTS}</model-data>",
        gate("vote", f'<atleast min="2">{A}{B}{C}</atleast>'),
    )
    assert list(tree.minimal_cut_sets()) == [{"a"}, {"b", "c"}]
    assert tree.unreliability() == pytest.approx(0.1 + 0.9 * 0.06)
    assert tree.unreliability(reliability={"a": 1}) == pytest.approx(0.06)


@pytest.mark.parametrize(("state", "expected"), [("true", 1 - 0.9 * 0.8), ("false", 0.1 * 0.2)])
def test_house_events(read, state, expected):
    house = define("house-event", "h", f'<constant value="{state}"/>')
    top = gate("top", f'<atleast min="2">{A}{B}<house-event name="h"/></atleast>')
    assert read(top + house + EVENTS).unreliability() == pytest.approx(expected)


def test_private_names_belong_to_their_tree(read):
    def train(name, q):
        pump = f'<define-basic-event name="pump" role="private">{number(q)}</define-basic-event>'
        return define("fault-tree", name, pump + gate(f"{name}_lost", '<event name="pump"/>'))

    top = gate("top", '<and><gate name="x_lost"/><gate name="y.y_lost"/></and>')
    tree = read(top + train("x", 0.1) + train("y", 0.2))
    assert tree.components == ("x.pump", "y.pump")
    assert tree.unreliability() == pytest.approx(0.02)


def test_failure_rates(read):
    time = "<system-mission-time/>"
    text = (
        gate("top", f"<and>{A}{B}</and>")
        + define("basic-event", "a", f'<exponential><parameter name="rate"/>{time}</exponential>')
        + define(
            "basic-event", "b", f"<Weibull>{number(200)}{number(2)}{number(0)}{time}</Weibull>"
        )
        + define("parameter", "rate", f"<div>{number(1)}{number(1000)}</div>")
    )
    expected = (1 - math.exp(-0.1)) * (1 - math.exp(-0.25))
    assert read(text, mission_time=100).unreliability() == pytest.approx(expected)
    with pytest.warns(CbmoptWarning, match="mission_time"):
        assert read(text).analyse().reliability is None


def test_a_choice_of_top_gates(read):
    text = gate("x", f"<and>{A}{B}</and>") + gate("y", f"<not>{C}</not>") + EVENTS
    assert read(text, top="x").components == ("a", "b")
    with pytest.raises(InputError, match="several top gates, 'x', 'y'"):
        read(text)
    with pytest.raises(InputError, match="unknown top gate"):
        read(text, top="z")


def test_depth_needs_no_recursion(read):
    chain = "".join(gate(f"g{i}", f'<or><gate name="g{i + 1}"/>{A}</or>') for i in range(2000))
    nested = gate("g2000", "<and>" * 2000 + B + "</and>" * 2000)
    assert read(chain + nested + EVENTS).reliability() == pytest.approx(0.9 * 0.8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (gate("t", f"<and>{A}<not>{B}</not></and>") + EVENTS, "gate 't': <not> .* non-coherent"),
        (gate("t", f"<xor>{A}{B}</xor>") + EVENTS, "non-coherent"),
        (gate("t", '<gate name="u"/>') + gate("u", '<gate name="t"/>'), "cycle.* t -> u -> t"),
        (gate("t", '<house-event name="h"/>') + EVENTS, "unknown house event 'h'"),
        (gate("t", '<gate name="u"/>'), "unknown gate 'u'"),
        (gate("t", '<gate name="a"/>') + EVENTS, "write <basic-event>"),
        (gate("t", A) * 2 + EVENTS, "already defined"),
        (gate("t", A + B) + EVENTS, "2 formulas"),
        (gate("t", ""), "is empty"),
        (gate("t", "<or/>"), "no inputs"),
        (gate("t", f"<orr>{A}</orr>") + EVENTS, "Did you mean 'or'"),
        (gate("t", f'<atleast min="3">{A}{B}</atleast>') + EVENTS, "from 1 to 2"),
        (gate("t", f'<atleast min="2">{A}{A}</atleast>') + EVENTS, "twice"),
        (gate("t", f'<or>{A}<constant value="true"/></or>') + EVENTS, "always occurs"),
        (gate("t", A) + EVENTS + '<define-CCF-group name="g"/>', "common cause"),
        (gate("t", A) + define("basic-event", "a", number(1.5)), "from 0 to 1"),
        (gate("t", A) + define("basic-event", "a", number("nan")), "from 0 to 1"),
        (gate("t", A) + define("basic-event", "a", number("0,1")), "give a number"),
        (gate("t", A) + define("basic-event", "a", "<exponential/>"), "check its arguments"),
        (
            gate("t", A)
            + define("basic-event", "a", '<parameter name="p"/>')
            + define("parameter", "p", '<parameter name="p"/>'),
            "refers to itself",
        ),
        (EVENTS, "no gate"),
        ("<or>", "not valid XML.*line 1"),
        ('<?xml version="1.0"?><html/>', "Open-PSA"),
        ('<?xml version="1.0"?><!DOCTYPE x [<!ENTITY a "b">]><opsa-mef>&a;</opsa-mef>', "entities"),
    ],
)
def test_bad_trees(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def event(expression, *parameters):
    return gate("top", A) + define("basic-event", "a", expression) + "".join(parameters)


def parameter(name, value, unit):
    body = value if isinstance(value, str) else number(value)
    return f'<define-parameter name="{name}" unit="{unit}">{body}</define-parameter>'


RATE, TIME = '<parameter name="rate"/>', '<parameter name="time"/>'


@pytest.mark.parametrize(
    ("rate", "time", "exposure"),
    [
        ((0.1, "years-1"), (24, "hours"), 0.1 * 24 / 8760),
        ((100, "fit"), (24, "hours"), 2.4e-6),
        ((1e-5, "hours-1"), (2, "years"), 0.1752),
        ((0.1, "years-1"), (2, "years"), 0.2),
        ((f'<div>{number(1)}<parameter name="life"/></div>', "hours-1"), (876, "hours"), 0.02),
    ],
)
def test_units_of_time_are_converted(read, rate, time, exposure):
    known = parameter("rate", *rate), parameter("life", 5, "years")
    mission = f'<system-mission-time unit="{time[1]}"/>'
    for tree in (
        read(event(f"<exponential>{RATE}{TIME}</exponential>", *known, parameter("time", *time))),
        read(event(f"<exponential>{RATE}{mission}</exponential>", *known), mission_time=time[0]),
    ):
        assert tree.unreliability() == pytest.approx(-math.expm1(-exposure))


@pytest.mark.parametrize(
    ("arguments", "others", "exposure", "warning"),
    [
        (f"{RATE}<system-mission-time/>", "", 2.4, "taken to be in years"),
        (f"{RATE}<system-mission-time/>", parameter("x", 1, "fit"), 2.4 / 8760, "be in hours"),
        (
            f"<div>{RATE}{number(8760)}</div>{TIME}",
            parameter("time", 24, "hours"),
            2.4 / 8760,
            "seems to convert units itself",
        ),
    ],
)
def test_a_unit_in_doubt_is_announced(read, arguments, others, exposure, warning):
    text = event(
        f"<exponential>{arguments}</exponential>", parameter("rate", 0.1, "years-1"), others
    )
    with pytest.warns(CbmoptWarning, match=warning):
        assert read(text, mission_time=24).unreliability() == pytest.approx(-math.expm1(-exposure))


@pytest.mark.parametrize(
    ("tag", "arguments", "by_scram"),
    [
        ("uniform-deviate", (0.1, 0.3), 0.2),
        ("normal-deviate", (0.2, 0.01), 0.2),
        ("lognormal-deviate", (0.01, 3, 0.95), 0.01),
        ("lognormal-deviate", (-5, 0.5), 0.00763509),
        ("gamma-deviate", (2, 0.01), 0.02),
        ("beta-deviate", (2, 30), 0.0625),
        ("histogram", (0, (0.1, 3), (0.4, 1)), 0.1),
        ("GLM", (0.01, 0.001, 0.05, 30), 0.0175274),
    ],
)
def test_a_deviate_counts_at_its_mean(read, tag, arguments, by_scram):
    def written(x):
        return f"<bin>{''.join(map(number, x))}</bin>" if isinstance(x, tuple) else number(x)

    tree = read(event(f"<{tag}>{''.join(map(written, arguments))}</{tag}>"))
    assert tree.unreliability() == pytest.approx(by_scram, rel=1e-5)


def test_an_uncertain_rate(cli):
    file = Path(__file__).parents[1] / "records" / "samples" / "uncertain_rate.xml"
    run = cli("diagram", file, "--mission-time", 1000, "--json")
    assert run.json()["unreliability"] == pytest.approx(0.029603, abs=5e-7)


def test_a_basic_event_need_not_be_declared(read):
    with pytest.warns(CbmoptWarning, match="no probability: 'aa'. Did you mean 'a'"):
        tree = read(gate("top", f'<and>{B}<basic-event name="aa"/></and>') + EVENTS)
    assert tree.unreliability(unreliability={"aa": 0.5}) == pytest.approx(0.1)


@pytest.mark.parametrize(("state", "expected"), [("true", 0.1), ("false", 1 - 0.9 * 0.8)])
def test_a_house_event_may_be_negated(read, state, expected):
    house = define("house-event", "h", f'<constant value="{state}"/>')
    top = gate("top", f'<or>{A}<and>{B}<not><house-event name="h"/></not></and></or>')
    assert read(top + house + EVENTS).unreliability() == pytest.approx(expected)
