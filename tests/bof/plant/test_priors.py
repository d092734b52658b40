from bof import Converter, Plant


def test_a_prior_says_that_it_is_assumed_until_the_plant_file_gives_its_own():
    parameters = Converter(Plant(parameters={"heat_loss_mj_per_t": {"value": 90}})).parameters
    assert parameters.pop("heat_loss_mj_per_t").source == "The plant file"
    assert {parameter.source.split(",")[0] for parameter in parameters.values()} == {"Assumed"}
