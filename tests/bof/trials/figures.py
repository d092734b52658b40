"""A line of `bof replay`, from the public results."""


def figures_of(proposal, review):
    steered = proposal.as_steered
    return {
        "ore_proposed_t": proposal.ore_t,
        "oxygen_proposed_nm3": proposal.oxygen_nm3,
        "oxygen_sigma_nm3": steered.oxygen_sigma_nm3,
        "temperature_predicted_c": review.predicted.get("end_temperature_c"),
        "temperature_sigma_c": review.predicted_sigmas.get("end_temperature_c"),
        "shortfall_c": proposal.shortfall_c,
        "steel_predicted_t": steered.steel_t,
        "ore_as_steered_t": steered.ore_t,
        "oxygen_as_steered_nm3": steered.oxygen_nm3,
        **{f"end_{e}_predicted_pct": getattr(steered, f"end_{e}_pct") for e in ("p", "mn", "s")},
        **{f"ladle_{e}_predicted_pct": review.predicted.get(f"ladle_{e}_pct") for e in ("mn", "si", "c")},
    }
