"""The Heat page where a browser adds nothing: what it stores, and what it says when the store moves under it."""

import re

import pytest

from app.pages.wall import display
from bof import Converter, Plant, temperature_range
from tests.app.pages.driver import Page, finished, planned

ANALYSES = {"hot_metal_temperature_c": 1370, "hot_metal_c_pct": 4.6, "hot_metal_mn_pct": 0.3, "hot_metal_p_pct": 0.1}
ANALYSED = [*(finished(str(number), **ANALYSES) for number in range(1, 9)), planned("9", **ANALYSES)]


def test_issuing_changes_only_what_was_edited(shop):
    shop.record(heat := planned("1", hot_metal_c_pct=4.123456789012, unknown_material_t=1))
    Page("heat").fill({"Silicon, %": "0,62"}).confirm("Issue set-points")
    assert shop.last_issued("1").heat == heat.changed(hot_metal_si_pct=0.62)


def test_a_what_if_is_labelled_and_stores_nothing(shop):
    shop.record(heat := planned("1"))
    version, page = shop.version(), Page("heat").fill({"Scrap, t": "14"})
    more_t = Converter().propose(heat.changed(scrap_t=14)).ore_t - Converter().propose(heat).ore_t
    assert "What-if: not issued" in page.text
    assert f"+{more_t:.2f} on the plan" in page.text
    assert shop.version() == version


def test_an_aim_typed_after_a_change_of_grade_is_the_one_used(shop):
    grades = {"a": {"aim_temperature_c": 1650, "aim_c_pct": 0.06}, "b": {"aim_temperature_c": 1680, "aim_c_pct": 0.04}}
    shop.change_plant(Plant(grades=grades))
    shop.record(planned("1", grade="a", aim_temperature_c=None, aim_c_pct=None))
    Page("heat").fill({"Grade": "b", "Aim temperature, °C": "1650"}).confirm("Issue set-points")
    inputs = shop.last_issued("1").proposal.inputs
    assert (inputs["aim_temperature_c"], inputs["aim_c_pct"]) == (1650, 0.04)


@pytest.mark.parametrize(
    ("change", "standing"),
    [(planned("2", scrap_t=12), "Inputs changed: not issued"), (finished("1"), "Issued, but out of date")],
)
def test_an_issued_proposal_stops_looking_current_when_the_store_moves(shop, change, standing):
    shop.issue(planned("2"))
    page = Page("heat")
    assert "Issued at" in page.text
    shop.record(change)
    assert standing in page.run().text
    assert "Issued at" not in page.text
    assert "Issued at" in page.stage("Charge").confirm("Issue set-points").text
    assert shop.is_current(shop.last_issued("1"))


def test_a_save_that_crosses_another_is_refused_then_merged(shop):
    shop.record(planned("1"))
    page = Page("heat").fill({"Scrap, t": "14"})
    shop.record(planned("1", hot_metal_si_pct=0.8))
    assert "Nothing was saved" in page.click("Save as planned").text
    assert "silicon 0.5 → 0.8" in page.text
    page.click("Save as planned")
    assert shop.heat("1", "1").heat == planned("1", hot_metal_si_pct=0.8, scrap_t=14)


def test_keeping_my_values_overwrites_only_after_both_were_shown(shop):
    shop.record(planned("1"))
    page = Page("heat").fill({"Scrap, t": "14"})
    shop.record(planned("1", scrap_t=18, hot_metal_si_pct=0.8))
    assert "Scrap, t 18 14" in page.run().text
    page.click("Keep my values").click("Save as planned")
    assert shop.heat("1", "1").heat == planned("1", hot_metal_si_pct=0.8, scrap_t=14)


def test_a_new_heat_cannot_replace_a_stored_one_with_its_number(shop):
    shop.record(heat := finished("7"))
    page = Page("heat")
    assert page.widget("Heat number").value == "8"
    assert "already stored" in page.fill({"Heat number": "7", "Hot metal, t": "100"}).click("Save as planned").text
    assert shop.heat("1", "7").heat == heat


def test_a_typed_heat_with_a_padded_number_can_be_recorded_at_once(shop):
    page = Page("heat").fill({"Heat number": " 7 ", "Hot metal, t": "120", "Scrap, t": "16"}).stage("Turndown")
    page.fill({"Oxygen blown, Nm³": "6,300", "End temperature, °C": "1650"}).click("Record results")
    assert "Measured and reconciled" in page.text
    assert shop.heat("1", "7").heat.oxygen_nm3 == 6300


def test_an_override_does_not_replace_one_that_was_not_seen(shop):
    issued = shop.issue(planned("1"))
    page = Page("heat").tab("Override").fill({"Other ore, t": "1", "Reason for the override": "mine"})
    shop.override(issued.id, 3, 6000, "theirs")
    assert "issued other set-points" in page.confirm("Issue as an override").text
    assert shop.last_issued("1").ore_t == 3


@pytest.mark.parametrize("typed", [{"Other ore, t": "1"}, {"Other ore, t": "900", "Reason for the override": "slip"}])
def test_a_refused_override_issues_nothing(shop, typed):
    shop.record(planned("1"))
    Page("heat").tab("Override").fill(typed).confirm("Issue as an override")
    assert shop.last_issued("1") is None


def test_results_are_recorded_with_the_additions_in_force(shop):
    issued = shop.issue(planned("1"))
    shop.override(issued.id, 1.25, 6100, "wet scrap")
    Page("heat").stage("Turndown").fill({"End temperature, °C": "1662"}).click("Record results")
    heat = shop.heat("1", "1").heat
    assert (heat.materials_t["ore"], heat.materials_t["lime"]) == (1.25, issued.proposal.materials_t["lime"])
    assert (heat.end_temperature_c, heat.oxygen_nm3) == (1662, None)


def test_an_impossible_result_is_named_and_a_contradictory_one_is_proved_wrong(shop):
    shop.record_many(ANALYSED)
    page = Page("heat").stage("Turndown").fill({"Oxygen blown, Nm³": "9500", "End temperature, °C": "16575"})
    page.fill({"End carbon, %": "0.06"}).confirm("Record results")
    assert "16,575 is outside" in page.text
    assert "provably inconsistent" in page.text.lower()


def test_an_impossible_order_names_its_conflict_and_offers_the_nearest_charge(shop):
    shop.change_plant(Plant(limits={"hot_metal_max_t": 100, "chute_max_t": 10}))
    page = Page("heat").tab("Charge mix").fill({"Steel ordered, t": "200"})
    assert "No charge meets all of these" in page.text
    assert float(page.click("Use the nearest charge").widget("Hot metal, t").value) == 100


def test_the_worst_case_is_that_of_the_proposal_on_screen(shop):
    shop.record_many(ANALYSED)
    page = Page("heat")
    page.tab("Override").tabs["worst-case"] = True
    page.run()
    heat = ANALYSED[-1]
    assert temperature_range(shop.converter("1"), heat, shop.propose(heat)).text in page.text


def test_a_posted_heat_does_not_take_the_screen_from_one_being_typed(shop):
    page = Page("heat").fill({"Hot metal, t": "100"})
    shop.record(planned("55"))
    assert page.run().widget("Hot metal, t").value == "100"
    assert "55 · planned" in page.widget("Heat (1 to come)").options


def test_a_screen_that_nobody_works_at_follows_the_shop(shop):
    page = Page("heat")
    shop.record_many([planned("1", converter="North"), planned("2", converter="North")])
    assert "Heat 1 Charge Converter North" in page.run().text
    shop.record(finished("1", converter="North"))
    assert "Heat 2 Charge Converter North" in page.run().text


@pytest.mark.parametrize(("blown_since", "opened"), [(2, "Heat 1 "), (3, "Heat 5 ")])
def test_a_heat_that_never_got_results_is_not_offered_as_the_next(shop, blown_since, opened):
    shop.record_many([planned("1"), *(finished(str(2 + number)) for number in range(blown_since))])
    assert f"{opened}Charge Converter 1" in Page("heat").text


def test_a_screen_stays_on_a_heat_once_someone_has_typed(shop):
    shop.record_many([planned("1"), planned("2")])
    page = Page("heat").fill({"Scrap, t": "15"}).click("Undo changes")
    shop.record(finished("1"))
    assert "Heat 1 Tap Converter 1 i Finished" in page.run().text


def test_posted_sublance_readings_correct_the_board_and_unusable_ones_leave_it(shop):
    issued = shop.issue(planned("1", lime_t=5, burnt_dolomite_t=1))
    shop.record(issued.heat.changed(ore_t=1, sublance_oxygen_nm3=5600))
    page = Page("heat")
    assert f"of {issued.oxygen_nm3:.0f} Nm³ in all" in page.text
    dipped = shop.record(issued.heat.changed(sublance_temperature_c=1630, sublance_c_pct=0.4)).stored.heat
    assert f"Stop at {Converter().correct(dipped).oxygen_nm3:.0f} Nm³" in page.run().text


def test_a_withdrawn_heat_says_so(shop):
    shop.issue(planned("1"))
    assert "Withdrawn: do not blow" in Page("heat").stage("Charge").click("Take this heat off the plan").text
    assert shop.planned("1") == []


def test_the_heat_balance_has_hot_metal_in_and_off_gas_out(shop):
    shop.record(planned("1"))
    heat_in, heat_out = Page("heat").tab("Heat balance").text.split("Heat in")[1].split("Heat out")
    assert "Hot metal" in heat_in and "Silicon" in heat_in and "Off-gas" in heat_out and "Slag" in heat_out
    assert heat_in.split("Total")[1].split()[0] == heat_out.split("Total")[1].split()[0]


def test_a_value_that_the_converter_never_has_needs_no_confirmation_but_a_forgotten_one_does(shop):
    shop.record_many([*(finished(str(number)) for number in range(1, 4)), planned("4", hot_metal_si_pct=None)])
    page = Page("heat").click("Issue set-points")
    assert "Left empty, so assumed: hot metal silicon 0.500 %." in page.text
    assert shop.last_issued("1") is None
    assert "Issued at" in page.fill({"Silicon, %": "0.5"}).click("Issue set-points").text


def test_a_confirmation_holds_only_for_the_values_that_it_showed(shop):
    shop.record(planned("1", **ANALYSES))
    page = Page("heat").fill({"Silicon, %": "4.5"}).click("Issue set-points")
    page.widget("Scrap, t").set_value("1600")
    page.click("Issue all the same")
    assert shop.last_issued("1") is None


def test_an_override_stays_in_force_when_the_lime_that_went_in_is_posted(shop):
    issued = shop.issue(planned("1"))
    shop.override(issued.id, 1.25, 6100, "wet scrap")
    page = Page("heat").fill({"End temperature, °C": "1662"})
    shop.record(planned("1", lime_t=6.1))
    page.run().click("Record results")
    assert shop.heat("1", "1").heat.materials_t["ore"] == 1.25


def test_last_years_namesake_opens_and_is_corrected_without_touching_this_years(shop):
    old, new = (
        finished("5", start_time=f"{year}-03-01T10:00", hot_metal_t=t) for year, t in ((2025, 110), (2026, 125))
    )
    shop.record_many([old, new.changed(scrap_t=19, oxygen_nm3=6500, end_temperature_c=1670, ore_t=1)])
    page = Page("heat", {"chosen": {"1": "5@2025-03-01"}}).fill({"Steel, t": "118"}).click("Save changes")
    assert "The results are added" in page.text
    assert [shop.heat("1", name).heat.steel_t for name in ("5@2025-03-01", "5")] == [118, None]


def test_the_wall_shows_what_is_in_force_and_never_a_what_if(shop):
    assert "no such converter" in display(shop, "9")
    shop.record(planned("1"))
    issued = shop.issue(planned("2"))
    shop.record(planned("2", scrap_t=10))
    shown = display(shop, "1")
    assert "Heat 2" in shown and f">{issued.ore_t:.2f}<" in shown and "Issued, but out of date" in shown
    shop.record(planned("2", scrap_t=10, lime_t=5, ore_t=2, oxygen_nm3=6300, end_temperature_c=162))
    assert "Do not tap yet" in display(shop, "1")


def labels(page):
    return " ".join(field.label for field in page.app.text_input)


def test_an_optional_field_shows_only_on_a_plant_that_records_it(shop):
    shop.record(planned("2"))
    assert not any(
        word in labels(Page("heat")) + labels(Page("heat").stage("Turndown")) for word in ("kept", "ppm", "SiMn")
    )
    shop.record(finished("1", last_slag_t=3, end_o_ppm=500))
    assert "Slag kept, t" in labels(Page("heat"))
    assert "End oxygen, ppm" in labels(Page("heat").stage("Turndown"))


def test_the_plants_own_coolant_takes_the_place_of_ore(shop):
    shop.change_plant(plant := Plant(limits={"coolant": "sinter"}))
    shop.record(heat := planned("1"))
    page = Page("heat")
    assert f"Sinter {Converter(plant).propose(heat).ore_t:.2f}" in page.text
    assert not re.search(r"\bore\b", page.text + labels(page.stage("Turndown")), re.IGNORECASE)


def test_the_alloys_are_filled_in_and_recorded_with_the_heat(shop):
    shop.change_plant(Plant(grades={"default": {"ladle_pct": {"mn": (0.9, 1.2), "si": (0.1, 0.3)}}}))
    shop.issue(planned("1"))
    page = Page("heat").stage("Turndown").fill({"Oxygen blown, Nm³": "6400", "End temperature, °C": "1652"})
    page.tab("Alloys").click("Fill in these alloys").confirm("Record results")
    assert 0.5 < shop.heat("1", "1").heat.get("ladle_simn_t") < 2.5
