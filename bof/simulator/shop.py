"""The simulated plant as its own staff know it: materials, grades, sensors and limits."""

from functools import cache

from bof.plant.plant_file import Plant

ID_PREFIX = "sim-"
"""Starts every heat id, so that a simulated record says what it is wherever it is copied."""

HOT_METAL_T = 160.0
SCRAPS = ("scrap", "light_scrap", "home_scrap", "pig_iron")
GRADE_SHARES = {"deep drawing": 0.35, "low carbon": 0.45, "structural": 0.2}

NOISE = {
    "hot_metal_t": (0, 0.3),
    "hot_metal_temperature_c": (6, 0),
    "hot_metal_c_pct": (0.04, 0),
    "hot_metal_si_pct": (0.015, 0),
    "hot_metal_mn_pct": (0.01, 0),
    "hot_metal_p_pct": (0.004, 0),
    "hot_metal_s_pct": (0.002, 0),
    "any_scrap_t": (0, 1),
    "any_addition_t": (0, 1),
    "oxygen_nm3": (0, 0.4),
    "end_temperature_c": (4, 0),
    "end_c_pct": (0.002, 4),
    "end_mn_pct": (0.005, 2),
    "end_p_pct": (0.001, 2),
    "steel_t": (0, 0.5),
    "slag_t": (0, 6),
    "slag_fe_pct": (1, 0),
    "slag_basicity": (0.15, 0),
    "sublance_temperature_c": (4, 0),
    "sublance_c_pct": (0.01, 3),
}
"""The sigma of each reading: an absolute part, and a part in % of the value."""

# fmt: off
_MATERIALS = {
    "scrap": {"price_per_t": 340, "density_t_per_m3": 1.1, "stock_t": 900},
    "light_scrap": {
        "kind": "scrap", "c_pct": 0.1, "si_pct": 0.1, "mn_pct": 0.35, "p_pct": 0.025, "s_pct": 0.035, "cu_pct": 0.35,
        "ni_pct": 0.1, "cr_pct": 0.12, "sn_pct": 0.025, "fe2o3_pct": 2.5, "sio2_pct": 1.2,
        "price_per_t": 295, "density_t_per_m3": 0.6, "step_t": 0.1, "stock_t": 600,
    },
    "home_scrap": {
        "kind": "scrap", "c_pct": 0.08, "si_pct": 0.05, "mn_pct": 0.4, "p_pct": 0.012, "s_pct": 0.01, "cu_pct": 0.03,
        "fe2o3_pct": 0.5, "price_per_t": 355, "density_t_per_m3": 2.2, "step_t": 0.1, "max_t": 20, "stock_t": 250,
    },
    "pig_iron": {"max_t": 8, "stock_t": 120},
}
_GRADES = {
    "deep drawing": {
        "aim_temperature_c": 1670, "aim_c_pct": 0.04, "aim_p_pct": 0.015, "max_residuals_pct": {"cu": 0.04},
        "ladle_pct": {"c": (0, 0.08), "si": (0, 0.03), "mn": (0.15, 0.3), "p": (0, 0.025), "al": (0.015, 0.09)},
    },
    "low carbon": {
        "aim_temperature_c": 1655, "aim_c_pct": 0.05, "aim_p_pct": 0.018, "max_residuals_pct": {"cu": 0.06},
        "ladle_pct": {"c": (0.05, 0.11), "si": (0, 0.05), "mn": (0.25, 0.45), "p": (0, 0.03), "al": (0.01, 0.08)},
    },
    "structural": {
        "aim_temperature_c": 1635, "aim_c_pct": 0.1, "aim_p_pct": 0.025, "c_window_pct": 0.03,
        "max_residuals_pct": {"cu": 0.12},
        "ladle_pct": {"c": (0.14, 0.22), "si": (0.15, 0.3), "mn": (0.95, 1.25), "p": (0, 0.04), "al": (0.015, 0.06)},
    },
}
# fmt: on


@cache
def simulated_plant() -> Plant:
    return Plant(
        name="Simulated plant",
        simulated=True,
        materials=_MATERIALS,
        grades=_GRADES,
        limits={"chute_max_t": 48, "chute_max_m3": 55, "hot_metal_max_t": 185},
        sensors={name: {"sigma": sigma, "sigma_pct": sigma_pct} for name, (sigma, sigma_pct) in NOISE.items()},
    )
