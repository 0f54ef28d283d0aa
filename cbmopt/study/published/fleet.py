"""The claims of Poppe et al. (2017), doi:10.1016/j.ress.2017.06.012, from their factorial."""

import pandas as pd

from cbmopt._core.paths import shipped
from cbmopt.files import load
from cbmopt.study._factorial import fleet_factorial

_STRATEGIES = ("periodic", "condition-based")

# The setups behind the figures. The captions leave some cost levels open; these are our reading.
_DEMAND_FIGURES = (
    "lead_time == 240 and corrective_cost >= 4 and corrective_cost > condition_based_cost and ("
    "(machines == 10 and (shape == 3 or scale == 2000))"
    " or (machines == 100 and scale == 20000 and corrective_cost == 16))"
)
_INFORMATION_FIGURES = (
    "lead_time == 240 and condition_based_cost == 4 and ("
    "(machines == 10 and corrective_cost == 8)"
    " or (planning_time == 240 and corrective_cost == 16"
    " and ((machines == 10 and scale == 2000) or (machines == 100 and scale == 20000))))"
)


def compute() -> dict[str, float | str]:
    """Each figure of data/published/fleet.csv."""
    study = fleet_factorial()
    return {**_percentages(study), **_claims(study)}


def _variant(study: pd.DataFrame, strategy: str, *, informed: bool = False) -> pd.DataFrame:
    name = f"{strategy}, advance information" if informed else strategy
    return study[study["policy"] == name].set_index("setup")


def _percentages(study: pd.DataFrame) -> dict[str, float]:
    plotted = study.query(_INFORMATION_FIGURES)
    floors = {"any s": plotted, "s >= 0": _with_floor(_variant(plotted, "corrective"))}
    figures = {}
    for strategy in _STRATEGIES:
        rise = 100 * _variant(study.query(_DEMAND_FIGURES), strategy)["demand_effect"]
        figures[f"Least rise in inventory cost under {strategy} maintenance (%)"] = rise.min()
        figures[f"Greatest rise in inventory cost under {strategy} maintenance (%)"] = rise.max()
        for floor, table in floors.items():
            saving = 100 * _variant(table, strategy, informed=True)["information_effect"].max()
            figures[f"Greatest saving from advance information, {strategy}, {floor} (%)"] = saving
    return {name: float(value) for name, value in figures.items()}


def _with_floor(setups: pd.DataFrame) -> pd.DataFrame:
    """The setups again, with no negative reorder point allowed."""
    base = load(shipped("models") / "fleet.toml").replace(min_reorder_point=0)
    factors = ("machines", "planning_time", "lead_time", "condition_based_cost", "corrective_cost")
    tables: dict[object, pd.DataFrame] = {
        number: base.replace(
            life=base.life.replace(scale=setup["scale"], shape=setup["shape"]),
            **{name: setup[name] for name in factors},
        )
        .compare()
        .table
        for number, setup in setups.iterrows()
    }
    return pd.concat(tables, names=["setup"]).reset_index()


def _claims(study: pd.DataFrame) -> dict[str, str]:
    corrective = _variant(study, "corrective")["inventory_cost"]
    periodic, on_wear = (_variant(study, strategy) for strategy in _STRATEGIES)
    told_periodic, told_on_wear = (_variant(study, s, informed=True) for s in _STRATEGIES)
    per_machine = study.assign(each=study["inventory_cost"] / study["machines"])

    def rises(column: str, factor: str, *tables: pd.DataFrame, sign: int = 1) -> bool:
        steps = (table.groupby(factor)[column].mean().diff().dropna() for table in tables)
        return all((sign * step > 0).all() for step in steps)

    claims = {
        "Condition-based with advance information can cost less in inventory than corrective": (
            told_on_wear["inventory_cost"] < corrective
        ).any(),
        "Periodic with advance information never costs less in inventory than corrective": (
            told_periodic["inventory_cost"] >= corrective
        ).all(),
        "Periodic raises inventory cost more than condition-based, where it replaces early": (
            periodic["demand_effect"] > on_wear["demand_effect"]
        )[periodic["interval"].notna()].all(),
        "Short life raises inventory cost more": rises(
            "demand_effect", "scale", periodic, on_wear, sign=-1
        ),
        "Long life gains more from advance information": rises(
            "information_effect", "scale", told_periodic, told_on_wear
        ),
        "Longer planning time gains more from advance information": rises(
            "information_effect", "planning_time", told_on_wear
        ),
        "Inventory cost per machine falls with fleet size": rises(
            "each", "machines", per_machine, sign=-1
        ),
    }
    return {claim: "yes" if holds else "no" for claim, holds in claims.items()}
