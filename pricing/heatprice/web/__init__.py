"""The page in Airflow's UI: plain HTML and SVG, with nothing from another host."""
