"""The parts of heatprice that import Airflow. They decide nothing themselves."""
