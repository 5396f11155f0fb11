"""The filters and functions that the page's templates can call."""

from collections.abc import Callable
from decimal import Decimal
from functools import cache

from jinja2 import Environment, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from heatprice.calculation import english
from heatprice.calculation.indices import factor_step
from heatprice.core.blocks import Text
from heatprice.core.templating import templates_of
from heatprice.jobs.intake.typed_values import TYPED_ORIGIN, without_typed_place
from heatprice.jobs.scheduling.plan import APPROVAL_DAG, ingestion_dag_id, price_dag_id
from heatprice.present.forecast import forecast_in_brief
from heatprice.present.html import inline, prose, to_html
from heatprice.present.intake import change_table
from heatprice.present.links import with_query, working_path
from heatprice.present.prices import price_text
from heatprice.present.run_status import moment
from indexfeed.catalogue.networks import PLATFORM
from indexfeed.core.exact import round_half_up, show
from indexfeed.core.periods import spans


def _signed(value: Decimal) -> str:
    return f"{value:+f}".replace("-", "−") if value else f"{abs(value):f}"


@pass_context
def _inline(context: Context, text: Text) -> Markup:
    return inline(text, context["root"], context["airflow"])


@cache
def environment() -> Environment:
    environment = templates_of("heatprice.web")
    environment.filters |= {
        "figure": show,
        "signed": _signed,
        "percent": lambda share: f"{round_half_up(100 * share, 1):f} %",
        "moment": moment,
        "counted": english.counted,
        "spans": spans,
        "working": english.working_text,
        "note": english.note_text,
        "dag_id": price_dag_id,
        "ingestion_dag_id": ingestion_dag_id,
        "prose": prose,
        "inline": _inline,
        "query": lambda query, **changes: with_query("", **{**query, **changes}),
        "unplaced": without_typed_place,
    }
    functions: list[Callable[..., object]] = [
        english.price_label, english.flag_notes, english.waiver_period, change_table, factor_step,
        price_text, to_html, working_path,
    ]  # fmt: skip
    environment.globals |= {each.__name__: each for each in functions}
    environment.globals |= {"forecast_in_brief": forecast_in_brief, "approval_dag": APPROVAL_DAG}
    environment.globals |= {"given_texts": english.GIVEN, "platform": PLATFORM}
    environment.globals["typed_origin"] = TYPED_ORIGIN
    return environment
