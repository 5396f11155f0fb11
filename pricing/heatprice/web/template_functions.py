"""The filters and functions that the page's templates can call."""

from functools import cache

from jinja2 import Environment, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from heatprice.calculation import english
from heatprice.calculation.indices import factor_step
from heatprice.calculation.run import PriceKey
from heatprice.core.blocks import Text
from heatprice.core.templating import templates_of
from heatprice.jobs.scheduling.plan import ingestion_dag_id, price_dag_id
from heatprice.present.forecast import forecast_in_brief
from heatprice.present.html import inline, to_html
from heatprice.present.intake import change_table
from heatprice.present.links import with_query
from heatprice.present.prices import price_text
from heatprice.present.run_status import badge
from indexfeed.catalogue.networks import PLATFORM
from indexfeed.core.exact import show
from indexfeed.core.periods import german_time, spans
from indexfeed.intake.arrivals import TYPED


@pass_context
def _inline(context: Context, text: Text) -> Markup:
    return inline(text, context["root"], context["airflow"])


@cache
def environment() -> Environment:
    environment = templates_of("heatprice.web")
    environment.filters |= {
        "figure": show,
        "moment": german_time,
        "badge": badge,
        "counted": english.counted,
        "spans": spans,
        "working": english.working_text,
        "note": english.note_text,
        "dag_id": price_dag_id,
        "ingestion_dag_id": ingestion_dag_id,
        "inline": _inline,
        "query": lambda query, **changes: with_query("", **{**query, **changes}),
    }
    environment.globals |= {
        "change_table": change_table,
        "doubt_text": english.doubt_text,
        "factor_step": factor_step,
        "forecast_in_brief": forecast_in_brief,
        "given_texts": english.GIVEN,
        "platform": PLATFORM,
        "price_key": PriceKey,
        "price_label": english.price_label,
        "price_text": price_text,
        "to_html": to_html,
        "typed_origin": TYPED,
    }
    return environment
