"""The filters and functions that the page's templates can call."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import cache
from urllib.parse import urlencode

from jinja2 import Environment

from heatprice.forecast.ranges import AIM_PERCENT
from heatprice.pipeline.typed_values import TYPED_ORIGIN, without_typed_place
from heatprice.present.html import prose, to_html
from heatprice.runs import english
from heatprice.runs.indices import factor_step
from heatprice.scheduling.plan import APPROVAL_DAG, ingestion_dag_id, price_dag_id
from heatprice.series.english import action_text, dates_text, earlier_text, enabling_text
from heatprice.series.expectations import expectation
from heatprice.templating import templates_of
from indexfeed.exact import round_half_up, show
from indexfeed.networks import PLATFORM
from indexfeed.periods import BERLIN, spans


def _signed(value: Decimal) -> str:
    return f"{value:+f}".replace("-", "−") if value else f"{abs(value):f}"


def _query(query: Mapping[str, str], **changes: object) -> str:
    """A parameter that is None is left out."""
    given = {name: value for name, value in {**query, **changes}.items() if value is not None}
    return f"?{urlencode(given)}" if given else ""


@cache
def environment() -> Environment:
    environment = templates_of("heatprice.web")
    environment.filters |= {
        "figure": show,
        "signed": _signed,
        "percent": lambda share: f"{round_half_up(100 * share, 1):f} %",
        "moment": lambda moment: f"{moment.astimezone(BERLIN):%Y-%m-%d %H:%M %Z}",
        "counted": english.counted,
        "spans": spans,
        "working": english.working_text,
        "note": english.note_text,
        "dag_id": price_dag_id,
        "ingestion_dag_id": ingestion_dag_id,
        "prose": prose,
        "query": _query,
        "unplaced": without_typed_place,
    }
    functions: list[Callable[..., object]] = [
        english.price_label, english.flag_notes, english.lacking_periods, english.remedy_text,
        action_text, dates_text, earlier_text, enabling_text, expectation, factor_step,
        english.waiver_period, to_html,
    ]  # fmt: skip
    environment.globals |= {each.__name__: each for each in functions}
    environment.globals |= {"range_percent": AIM_PERCENT, "approval_dag": APPROVAL_DAG}
    environment.globals |= {"given_texts": english.GIVEN, "platform": PLATFORM}
    environment.globals["typed_origin"] = TYPED_ORIGIN
    return environment
