"""A date with a provisional and a final sheet. Winnenden's 7.62 and 14.51 are printed."""

import pytest

from support.recipes import recipe

WINNENDEN = recipe("Vorjahrespreis")
FIRST = "[[printed]]\non = 2022-01-01\nnet.AP = {net}\ngross.AP = {gross}\n[[printed]]"


def both(net="7.62", gross="9.07", key='"previous"'):
    text = WINNENDEN.replace("[[printed]]", FIRST.format(net=net, gross=gross))
    return text.replace('provisional = "previous"', f"provisional = {key}") + "gross.AP = 17.27\n"


def verdicts(found):
    return [(each["printed"], each["verdict"]) for each in found]


@pytest.mark.parametrize(
    ("net", "gross", "key"),
    [("7.62", "9.07", '"previous"'), ("9.50", "11.31", "[{ on = 2022-01-01, net = 9.50 }]")],
)
def test_the_provisional_sheet_is_no_deviation_and_each_gross_has_its_net(audit, net, gross, key):
    found = audit(both(net, gross, key))
    assert verdicts(found) == [
        *((net, "unverified"), (gross, "matches"), ("14.51", "matches"), ("17.27", "matches"))
    ]
    assert found[0]["reason"].startswith("it is the provisional price")


def test_a_price_that_is_neither_provisional_nor_final_deviates(audit):
    assert verdicts(audit(both("7.63", "9.08")))[0] == ("7.63", "deviates")


def test_a_sheet_that_prints_all_its_inputs_is_the_final_one(audit):
    assert verdicts(audit(WINNENDEN.replace("14.51", "7.62"))) == [("7.62", "deviates")]


def test_a_chain_goes_on_from_the_final_price(audit):
    inputs = "inputs = { IG = 242.6, IFW = 122.0 }"
    found = audit(both() + f"[[printed]]\non = 2023-01-01\n{inputs}\nnet.AP = 14.51")
    assert verdicts(found)[-1] == ("14.51", "matches")
