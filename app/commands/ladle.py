"""`bof ladle`: the alloys to add at tap."""

from collections.abc import Iterator

from app.commands._options import ColumnsOption, HeatsArgument, PlantOption
from app.commands._stages import JsonOption, answer_each
from app.commands._store import DbOption
from bof import Converter, LadlePlan
from bof.model import BAND_SIGMAS
from bof.plant import label


def command(
    heats: HeatsArgument,
    db: DbOption = None,
    as_json: JsonOption = False,
    plant_file: PlantOption = None,
    columns: ColumnsOption = None,
) -> None:
    """The cheapest alloys for the grade's ladle ranges, from the turndown results. Nothing is stored."""
    answer_each(
        Converter.plan_ladle, _describe, heats=heats, db=db, plant_file=plant_file, columns=columns, as_json=as_json
    )


def _describe(plan: LadlePlan) -> Iterator[tuple[str, str]]:
    added = [f"{label(column).removeprefix('Ladle ')} {t:.3f} t" for column, t in plan.alloys_t.items() if t]
    yield "Add", ", ".join(added) or "no alloys"
    for element, (low, high) in plan.ranges_pct.items():
        pct, reach = plan.analysis_pct[element], BAND_SIGMAS * plan.sigmas_pct[element]
        yield element.capitalize(), f"{pct:.3f} ± {reach:.3f} %, for a range of {low:g} to {high:g}"
    yield "Chance", f"{100 * plan.chance:.0f} % of landing in every range"
    yield "Cost", f"{plan.cost:,.0f}, or {plan.cost / plan.steel_t:,.2f} a tonne of steel"
    yield "Chill", f"{plan.chill_c:z.0f} °C, after the heat of deoxidation"
