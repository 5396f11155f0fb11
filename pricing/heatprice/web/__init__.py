"""The page in Airflow's UI: plain HTML and SVG, with no script and nothing from another host."""

from heatprice.web.site import PageReply, Site

__all__ = ["PageReply", "Site"]
