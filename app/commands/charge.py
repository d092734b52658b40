"""`bof charge`: hot metal and the cheapest scrap mix for an ordered weight of steel."""

from collections.abc import Iterator
from typing import Annotated

import typer

from adaptation import InputError
from app.commands._options import ColumnsOption, HeatsArgument, PlantOption
from app.commands._stages import JsonOption, answer_each, end_point_text
from app.commands._store import DbOption
from bof import ChargePlan
from bof.plant import label


def command(
    heats: HeatsArgument,
    steel_t: Annotated[
        float, typer.Option("--steel-t", metavar="T", help="The steel to make in each heat, in tonnes.")
    ],
    db: DbOption = None,
    as_json: JsonOption = False,
    plant_file: PlantOption = None,
    columns: ColumnsOption = None,
) -> None:
    """Hot metal and the cheapest scrap mix. Weights that a heat gives are kept, and those left empty are chosen."""
    plans = answer_each(
        lambda converter, heat: converter.plan_charge(heat, steel_t),
        _describe,
        heats=heats,
        db=db,
        plant_file=plant_file,
        columns=columns,
        as_json=as_json,
    )
    if plans and not any(plan.feasible for plan in plans):
        raise InputError(f"{heats}: no heat can meet the order. These conflict: {'; '.join(plans[0].conflicts)}.")


def _describe(plan: ChargePlan) -> Iterator[tuple[str, str]]:
    proposal = plan.proposal
    added_t = {name: t for name, t in proposal.materials_t.items() if t and name not in plan.scrap_t}
    yield "Hot metal", f"{plan.hot_metal_t:.2f} t"
    yield "Scrap", _listed(plan.scrap_t)
    yield "Then", f"{_listed(added_t | {'ore': proposal.ore_t})}, oxygen {proposal.oxygen_nm3:,.0f} Nm³"
    yield "Expect", f"{proposal.end.steel_t:.1f} t of steel, {end_point_text(proposal.end)}"
    yield "Cost", f"{plan.cost_per_t:,.2f} a tonne of steel, {plan.cost:,.0f} in all"
    for limit in plan.binding:
        yield "Binds", f"{limit.text} (easing it saves {limit.saving_per_unit:,.2f} per {limit.unit})"


def _listed(weights_t: dict[str, float]) -> str:
    return ", ".join(f"{label(f'{name}_t').lower()} {t:.2f} t" for name, t in weights_t.items()) or "none"
