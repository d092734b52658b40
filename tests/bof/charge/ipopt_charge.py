"""The cheapest charge as one nonlinear program on the full model, posed apart from the product for IPOPT."""

import casadi as ca

from bof.model import AT_AIM_CARBON


def ipopt_cost(converter, heat, steel_t):
    """The least cost of the order, with no weighing steps. The heat must leave every weight empty."""
    plant, metal_guess_t = converter.plant, steel_t / 1.15
    state = converter.heat_state(heat.changed(hot_metal_t=metal_guess_t))
    model, aims, limits, slag = state.model, state.aims, plant.limits, plant.slag
    scraps = [name for name, material in plant.materials.items() if material.kind == "scrap"]
    fluxes = [slag.lime, slag.dolomite]

    problem = ca.Opti()
    t = {name: problem.variable() for name in (*scraps, *fluxes, "ore", limits.fuel)}
    metal_t = problem.variable()
    x = {name: state[name] for name in model.variables}
    x |= {f"usual_{name}_t": x[f"usual_{name}_t"] / metal_guess_t * metal_t for name in plant.materials}
    x |= {f"{name}_t": weight_t for name, weight_t in t.items()} | {"hot_metal_t": metal_t}
    for name in AT_AIM_CARBON:
        x[name] = problem.variable()
        problem.set_initial(x[name], state[name])
    problem.set_initial(metal_t, metal_guess_t)
    problem.set_initial(t[slag.lime], 0.04 * metal_guess_t)
    point = ca.vertcat(*x.values()), state.belief.mean
    outputs = dict(zip(model.outputs.equations, ca.vertsplit(model.outputs.function(*point)), strict=True))

    def weight(names):
        return sum(t[name] for name in names)

    def volume(names):
        return sum(t[name] / plant.materials[name].density_t_per_m3 for name in names)

    at_most = [
        (limits.ore_min_kg_per_t / 1000 * metal_t, t["ore"]),
        (t["ore"], limits.ore_max_kg_per_t / 1000 * metal_t),
        (t[limits.fuel], limits.fuel_max_kg_per_t / 1000 * metal_t),
        (weight(fluxes), limits.flux_max_kg_per_t / 1000 * metal_t),
        (weight(scraps), limits.scrap_max_kg_per_t / 1000 * metal_t),
        (weight(scraps), limits.chute_max_t),
        (volume(scraps), limits.chute_max_m3),
        (metal_t, limits.hot_metal_max_t),
        (slag.aim_basicity, x["slag_basicity"]),
        (x["slag_basicity"], 1.4 * slag.aim_basicity),
        (slag.aim_mgo_pct, outputs["slag_mgo_pct"]),
        (1000 * x["end_p_pct"], aims.aim_p_pct and 1000 * aims.aim_p_pct),
        *((1000 * outputs[f"end_{element}_pct"], 1000 * pct) for element, pct in aims.max_residuals_pct.items()),
    ]
    for name, weight_t in t.items():
        material = plant.materials[name]
        at_most += [(material.min_t, weight_t), (weight_t, material.max_t), (weight_t, material.stock_t)]
    for key, group in plant.groups.items():
        members = [name for name in t if plant.materials[name].group == key]
        at_most += [(group.min_t, weight(members)), (weight(members), group.max_t), (volume(members), group.max_m3)]
    problem.subject_to([small - large <= 0 for small, large in at_most if large is not None])
    problem.subject_to([model.balances.function(*point) == 0, x["steel_t"] == steel_t])
    problem.subject_to(x["end_temperature_c"] == aims.aim_temperature_c)

    cost = limits.hot_metal_price_per_t * metal_t + sum(plant.materials[n].price_per_t * w for n, w in t.items())
    problem.minimize(cost / steel_t)
    problem.solver("ipopt", {"print_time": False, "expand": True}, {"print_level": 0, "sb": "yes"})
    return float(problem.solve().value(cost))
