"""The page in Airflow's UI: plain HTML and SVG, with nothing from another host."""

from heatprice.web.forms import Submission, Upload
from heatprice.web.replies import PageReply
from heatprice.web.site import Site

__all__ = ["PageReply", "Site", "Submission", "Upload"]
