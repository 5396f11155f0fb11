"""A made-up workspace around today's date, and the month that completes its next price."""

from datetime import UTC, datetime, timedelta

from indexfeed.core.periods import add_months, german_day
from support.airflow import eventually

TODAY = german_day(datetime.now(UTC))
LAST = add_months(TODAY, -4)
NEXT = add_months(TODAY, 2)
GAS, POWER = "GP19-352224", "GP19-351111"
INBOX, GENESIS = "heatprice_ingest_inbox", "heatprice_ingest_genesis"

# Once a year, so that runs start only when a test starts them, and once at first sight.
SETTINGS = """
    [sources.genesis]
    enabled = true

    [schedule]
    mail_to = ["office@example.org"]
    lead_days = 10
    retry_days = 10
    cron = { inbox = "0 4 1 7 *", genesis = "0 4 1 7 *" }
"""
# 10.00 × 104.25/100 = 10.425, rounded up; 10.43 × 1.19 = 12.4117
GAS_ROW = "/prices/AP) Arbeitspreis | ct/kWh | 10.00 | 10.43 | +0.43 | +4.30 | 11.90 | 12.41 |"


def month(back):
    """Month 1 is the latest whose producer prices can be out."""
    return f"{add_months(TODAY - timedelta(days=10), -back):%Y-%m}"


def tariff(series, *, adjusted=NEXT, name="Made-up tariff"):
    """10.00 ct/kWh from LAST; on `adjusted`, times last month's index over 100."""
    return f"""
        name = '{name}'
        valid_from = {LAST}
        first_adjustment = {adjusted}
        adjust_months = [{adjusted.month}]

        [index.X]
        series = "{series}"
        window = "{month(1)} for {adjusted:%Y-%m}"
        base = 100
        base_year = 2021

        [price.AP]
        name = "Arbeitspreis"
        unit = "ct/kWh"
        base = 10.00
        formula = "AP0 * X/X0"
        decimals = 2
    """


def furnish(home, genesis):
    home.write("heatprice.toml", SETTINGS)
    home.write("tariffs/gas.toml", tariff("ppi.gas_power_plants"))
    home.write("tariffs/power.toml", tariff("ppi.power_resellers"))
    for item in (GAS, POWER):
        genesis.figures |= {(item, month(3)): "100,9", (item, month(2)): "101,5"}


def await_first_runs(airflow):
    for dag in (INBOX, GENESIS, "heatprice_price_gas", "heatprice_price_power"):
        eventually(lambda dag=dag: dag in airflow.dags() and airflow.runs(dag), f"a run of {dag}")
    airflow.settle()


def question_about(airflow, tariff, on):
    def asked():
        return [each for each in airflow.questions(tariff) if str(on) in each["subject"]]

    [question] = eventually(asked, f"the question about {tariff}")
    return question


def check_a_new_month_becomes_an_approved_price(airflow, home, genesis, meanwhile=lambda run: None):
    before = {dag: len(airflow.runs(f"heatprice_price_{dag}")) for dag in ("gas", "power")}
    assert home.sql(f"SELECT net FROM prices WHERE valid_from = '{NEXT}' AND tariff = 'gas'") == []
    genesis.figures[GAS, month(1)] = "104,25"

    run = airflow.trigger(GENESIS)
    meanwhile(run)

    assert airflow.finished(run)["state"] == "success"
    question = question_about(airflow, "gas", NEXT)
    airflow.settle()
    started = {dag: airflow.runs(f"heatprice_price_{dag}")[count:] for dag, count in before.items()}
    assert [(each["run_type"], each["state"]) for each in started["gas"]] == [
        ("asset_triggered", "success")
    ]
    assert started["power"] == []
    assert GAS_ROW in question["body"].replace("\\", "")
    price = f"SELECT net, status FROM prices WHERE tariff = 'gas' AND valid_from = '{NEXT}'"
    assert home.sql(price) == [("10.43", "draft")]
    assert question["task_instance"]["rendered_map_index"] == f"gas, {NEXT}"

    assert airflow.answer(question, "Approve", "Checked against the clause")["state"] == "success"

    assert home.sql(price) == [("10.43", "approved")]
    airflow.settle()
    approvals = "SELECT approved_by, reason FROM approvals WHERE tariff = 'gas'"
    assert home.sql(approvals) == [("admin", "Checked against the clause")]
    return run
