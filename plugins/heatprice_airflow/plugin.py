"""The plugin: the timetable, the page, the check of answers, and what is done at start-up."""

from airflow.plugins_manager import AirflowPlugin

from heatprice_airflow import startup
from heatprice_airflow.answer_guard import AnswerGuard
from heatprice_airflow.timetable import AdjustmentTimetable
from heatprice_airflow.web import PREFIX, AddSlash, app, base_path


class HeatpricePlugin(AirflowPlugin):
    name = "heatprice"
    timetables = [AdjustmentTimetable]
    listeners = [startup]
    fastapi_apps = [{"name": "heatprice", "app": app, "url_prefix": PREFIX}]
    fastapi_root_middlewares = [
        {"name": "heatprice", "middleware": AddSlash},
        {"name": "heatprice answers", "middleware": AnswerGuard},
    ]
    external_views = [
        {
            "name": "Prices",
            "href": f"{base_path()}{PREFIX}/",
            "destination": "nav",
            "url_route": "heatprice",
        }
    ]
